"""Groups back to namelist text, which reads back equal."""

from datetime import datetime
from itertools import groupby
from typing import Any

from msys.config._group import Group, keys_of

_WIDTH = 100


def spelled(value: Any) -> str:
    """A single value as a namelist writes it."""
    if isinstance(value, bool):
        return ".true." if value else ".false."
    if isinstance(value, int | float):
        return repr(value)
    text = value.isoformat() if isinstance(value, datetime) else str(value)
    return "'" + text.replace("'", "''") + "'"


def group_text(group: Group) -> str:
    """Every key of `group`. Those without a value stand as comments."""
    lines = [f"&{group.name}"]
    for name in keys_of(type(group)):
        value = getattr(group, name)
        items = _items(value if isinstance(value, tuple) else (value,))
        if not items:
            lines.append(f"  ! {name} is not set")
            continue
        lines.append(f"  {name} = {items[0]}")
        for item in items[1:]:
            if len(lines[-1]) + len(item) > _WIDTH:
                lines[-1] += ","
                lines.append(f"    {item}")
            else:
                lines[-1] += f", {item}"
    return "\n".join([*lines, "/", ""])


def _items(values: tuple[Any, ...]) -> list[str]:
    texts = ["" if value is None else spelled(value) for value in values]
    while texts and not texts[-1]:
        texts.pop()
    items = []
    for text, run in groupby(texts):
        count = len(list(run))
        items += [f"{count}*{text}"] if count > 2 and text else [text] * count
    return items
