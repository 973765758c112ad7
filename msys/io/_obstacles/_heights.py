"""A building's height and base from its attributes."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from msys.config._grid import GridConfig
from msys.io._lengths import FOOT

HEIGHTS = ("height", "building:height", "building_height", "render_height", "measuredheight", "hoehe")
STOREYS = (
    "building:levels",
    "building_levels",
    "levels",
    "storeys",
    "stories",
    "floors",
    "num_floors",
    "floor",
)
_BASES = ("min_height", "building:min_height", "render_min_height")
_STOREYS_BELOW = ("building:min_level", "building_min_level", "min_level", "min_floor")
_STOREY = 3.0  # m

_NUMBER = r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?"
_LENGTH = re.compile(
    rf"(?P<number>{_NUMBER}) ?(?:(?P<metres>m|met(?:er|re)s?)\.?"
    rf"|(?P<feet>ft\.?|feet|foot|'|\N{{PRIME}})"
    rf"(?: ?(?P<inches>{_NUMBER}) ?(?:in|\"|''|\N{{DOUBLE PRIME}}))?)?"
)
_BLANKS = ("", "nan", "none", "null", "n/a", "na", "unknown", "-")


class HeightError(ValueError):
    """Says which attribute cannot be read."""


def base_and_height(attributes: Mapping[str, Any], config: GridConfig) -> tuple[float, float | None]:
    """In metres. Data sets mark an unknown height by 0 or a negative number, so those give None."""
    unit = FOOT if config.buildings_units == "ft" else 1.0
    storey = config.buildings_storey_height or _STOREY
    named = (config.buildings_height_field or "").lower()
    if named in STOREYS:
        height = storey * _first(attributes, (named,), None)
    else:
        height = _first(attributes, (named,) if named else HEIGHTS, unit)
    base = _first(attributes, _BASES, unit) or storey * _first(attributes, _STOREYS_BELOW, None)
    return base, height or storey * _first(attributes, STOREYS, None) or None


def _first(attributes: Mapping[str, Any], names: Sequence[str], unit: float | None) -> float:
    """The first positive value, or 0. Without a `unit` it is a count."""
    for name in names:
        text = " ".join(str(attributes.get(name)).lower().split())
        if text in _BLANKS:
            continue
        match = _LENGTH.fullmatch(text)
        # In feet, 1,250 may be a tower.
        in_feet = match and (match["feet"] or (unit == FOOT and not match["metres"]))
        if (
            not match
            or (unit is None and text != match["number"])
            or (in_feet and re.search(r",\d{3}\b", text))
        ):
            raise HeightError(f"{name} = {str(attributes[name])[:30]!r}")
        number, inches = (float((match[part] or "0").replace(",", ".")) for part in ("number", "inches"))
        value = (number + inches / 12) * (FOOT if in_feet else 1.0)
        if 0 < value < math.inf:
            return value
    return 0.0
