"""Resolved namelists, as the files of earlier runs hold them."""

from msys.config._group import all_groups
from msys.config._writer import group_text


def resolved_keys(namelist: str) -> dict[str, str]:
    """The text of each "group.key" that is set. A resolved namelist starts each key on a line of its own.
    It is not read as a case, because the files that an earlier run named may have moved."""
    found: dict[str, str] = {}
    group = key = ""
    for line in namelist.splitlines():
        if line.startswith("&"):
            group = line[1:]
        elif line.startswith("    "):
            found[key] += f" {line.strip()}"
        elif " = " in line and not line.lstrip().startswith("!"):
            name, value = line.split(" = ", 1)
            found[key := f"{group}.{name.strip()}"] = value
    return found


def changed_keys(before: str, after: str) -> list[str]:
    """Between two resolved namelists."""
    new = resolved_keys(after)
    defaults = resolved_keys("".join(group_text(group()) for group in all_groups().values()))
    # An earlier release ran as if the keys that it lacked had their defaults.
    old = {key: value for key, value in defaults.items() if key in new} | resolved_keys(before)
    if old.get("chemistry.tracers") == "'tracer'":  # which is what a run without the key carries
        new.setdefault("chemistry.tracers", "'tracer'")
    return [
        f"{key} from {_short(old.get(key))} to {_short(new.get(key))}"
        for key in old | new
        if old.get(key) != new.get(key)
    ]


def _short(value: str | None) -> str:
    return "unset" if value is None else value if len(value) <= 80 else f"{value[:77]}..."
