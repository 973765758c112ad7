"""The names and units under which analyses hold their quantities."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from msys._variables import Array
from msys.io._forcing._lattice import Lattice, Window, refuse

STANDARD_GRAVITY = 9.80665  # m/s2, which defines the geopotential metre

# In lower case, and without NCL's and wgrib2's endings for the kind of level
_NAMES = {
    "temperature": "t ta air temp tmp tmpprs temperature air_temperature",
    "u": "u ua uwnd ugrd u_grd ugrdprs u_component_of_wind eastward_wind x_wind grid_eastward_wind",
    "v": "v va vwnd vgrd v_grd vgrdprs v_component_of_wind northward_wind y_wind grid_northward_wind",
    "height": "z zg gh h hgt hgtprs geopotential geopotential_height",
    "specific_humidity": "q qv hus shum spfh spf_h spfhprs specific_humidity",
    "relative_humidity": "r rh r_h hur rhum rhprs relative_humidity",
    "surface_height": "z orog zs hgtsfc geopotential surface_geopotential surface_altitude",
    "surface_pressure": "sp ps psfc pressfc surface_pressure surface_air_pressure",
}
_ENDING = re.compile(r"(_\d+_isbl.*|_gds\d+_isbl.*|_p\d+_l100_.*|_isobaric\d*)$")
GRID_RELATIVE = ("x_wind", "y_wind", "grid_eastward_wind", "grid_northward_wind")


def _scaled(factor: float, names: str, offset: float = 0.0) -> dict[str, tuple[float, float]]:
    return dict.fromkeys(names.split(), (factor, offset))


_SPEED = _scaled(1, "m/s ms-1 meter/second meters/second") | _scaled(1852 / 3600, "kt kts knot knots")
_HEIGHT = _scaled(1, "m gpm meter meters metre metres") | _scaled(10, "dam gpdm")
_HEIGHT |= _scaled(1 / STANDARD_GRAVITY, "m2/s2 m2s-2 j/kg jkg-1")
_PRESSURE = _scaled(1, "pa pascal pascals") | _scaled(100, "hpa mb mbar millibar millibars hectopascal")
_UNITS = {
    "temperature": _scaled(1, "k kelvin degk degreesk")
    | _scaled(1, "degc c °c celsius degreesc degreecelsius", 273.15),
    "u": _SPEED,
    "v": _SPEED,
    "height": _HEIGHT,
    "surface_height": _HEIGHT,
    "specific_humidity": _scaled(1, "kg/kg kgkg-1 1 g/g") | _scaled(1e-3, "g/kg gkg-1"),
    "relative_humidity": _scaled(0.01, "% percent") | _scaled(1, "1 fraction 0-1"),
    "pressure": _PRESSURE,
    "surface_pressure": _PRESSURE,
    # Only off-line runs name these.
    "surface_rain": _scaled(1, "kg/m2s kg/m2/s kgm-2s-1 mm/s")
    | _scaled(1 / 3600, "mm/h mm/hr mmh-1")
    | _scaled(1 / 86400, "mm/day mm/d mmday-1")
    | _scaled(1000 / 3600, "m/h"),
    "surface_land": _scaled(1, "1 0-1 fraction proportion") | _scaled(0.01, "% percent"),
}
_UNITS["surface_temperature"] = _UNITS["temperature"]


@dataclass(frozen=True)
class Piece:
    """Some levels of one quantity at one time. `read` gives SI values on (level, row, column), or NaN."""

    path: Path
    quantity: str
    time: datetime | None  # None for a field that does not change
    pressures: tuple[float, ...]  # Pa; (0,) for a surface field
    lattice: Lattice
    read: Callable[[Window], Array]
    grid_relative: bool = False


def user_names(entries: Sequence[str]) -> dict[str, tuple[str, str]]:
    """Name and units by quantity, from 'quantity=name [units]'."""
    found = {}
    for entry in entries:
        quantity, _, rest = entry.partition("=")
        name, _, units = rest.partition("[")
        found[quantity.strip().lower()] = (name.strip(), units.strip(" ]"))
    return found


def recognised(on_levels: bool, *names: str) -> str | None:
    """The quantity of the first of the names that is known."""
    for name in names:
        plain = _ENDING.sub("", name.lower()).replace("-", "_")
        for quantity, known in _NAMES.items():
            if plain in known.split() and quantity.startswith("surface") != on_levels:
                return quantity
    return None


def is_unit_of(quantity: str, units: str) -> bool:
    return _plain(units) in _UNITS[quantity]


def conversion(quantity: str, units: str, name: str, path: Path) -> tuple[float, float]:
    """Factor and offset to SI."""
    if not is_unit_of(quantity, units):
        has = f"the units '{units}'" if units else "no units"
        example = f"forcing_names = '{quantity}={name} [{next(iter(_UNITS[quantity]))}]'"
        remedy = f"state them, as {example}; known are {', '.join(_UNITS[quantity])}"
        refuse(f"{path} gives {name} ({quantity}) {has}", remedy)
    return _UNITS[quantity][_plain(units)]


def _plain(units: str) -> str:
    return re.sub(r"[\s*^_.()]", "", units.lower())
