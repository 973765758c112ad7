"""Rewrite the reference of keys in docs/namelist.md from their declarations; --check only compares."""

import sys
from datetime import datetime
from pathlib import Path

from msys.config._group import all_groups, keys_of
from msys.config._key import Key
from msys.config._writer import spelled

PAGE = Path(__file__).parents[1] / "docs" / "namelist.md"
MARK = "<!-- `make docs` writes everything below from the declarations in msys/config. -->\n"
KINDS = {bool: "logical", int: "integer", float: "real", str: "text", Path: "path", datetime: "time"}


def _row(key: Key) -> str:
    defaults = key.default if isinstance(key.default, tuple) else (key.default,)
    default = ", ".join(spelled(value) for value in defaults if value is not None)
    accepts = ", ".join(f"`{choice}`" for choice in key.choices) or KINDS[key.kind]
    if key.bounds:
        accepts += f", {key.bounds}"
    if key.is_list:
        accepts = f"{key.length} values: {accepts}" if key.length else f"list: {accepts}"
    cells = (f"`{key.name}`", default and f"`{default}`", key.units, key.doc, accepts)
    return "| " + " | ".join(cell.replace("|", r"\|").replace("*", r"\*") for cell in cells) + " |"


def reference() -> str:
    lines = ["", " · ".join(f"[&{name}](#{name})" for name in all_groups())]
    for name, group in all_groups().items():
        lines += ["", f"### &{name}", "", (group.__doc__ or "").split("\n\n")[0], ""]
        lines += ["| Key | Default | Unit | Meaning | Accepts |", "|---|---|---|---|---|"]
        lines += map(_row, keys_of(group).values())
    return "\n".join([*lines, ""])


def main(arguments: list[str]) -> None:
    text = PAGE.read_text(encoding="utf-8")
    current = text[: text.index(MARK)] + MARK + reference()
    if "--check" not in arguments:
        PAGE.write_text(current, encoding="utf-8")
    elif current != text:
        sys.exit("docs/namelist.md does not match the declared keys; run `make docs`")


if __name__ == "__main__":
    main(sys.argv[1:])
