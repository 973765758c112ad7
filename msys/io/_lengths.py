"""Units of length, as files name them."""

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pyproj

FOOT = 0.3048  # m
_METRES = {
    r"m|met(er|re).*|m ?a\.?s\.?l\.?": 1.0,
    r"ft|feet|foot|international[ _](foot|feet)": FOOT,
    r"us[ _-]?(survey[ _])?(ft|foot|feet)|(ft|foot)[ _-]?us": 1200 / 3937,
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"km|kilomet(er|re)s?": 1000.0,
}
_MULTIPLE = re.compile(r"(\d+\.?\d*(?:e[+-]?\d+)?) *(\D.*)")


def metres_in(units: str) -> float | None:
    """Of a unit such as 'km', 'US_survey_foot' or '0.3048 metre'; None if it is no known length."""
    name, count = units.strip().lower(), 1.0
    if multiple := _MULTIPLE.fullmatch(name):
        count, name = float(multiple[1]), multiple[2]
    return next((count * metres for pattern, metres in _METRES.items() if re.fullmatch(pattern, name)), None)


def axis_metres(crs: "pyproj.CRS | None") -> float:
    """To the unit of x and y. It is 1 for angles, and for plain metres without a CRS."""
    return 1.0 if crs is None or crs.is_geographic else crs.axis_info[0].unit_conversion_factor
