"""Maps of surface type, sea ice and sea temperature for the isentropic model, from a netCDF file."""

from pathlib import Path
from typing import Any, NoReturn

import netCDF4
import numpy as np

from msys._errors import Fault, InputError
from msys._variables import Array
from msys.io._cf_input import numbers, text
from msys.io._forcing._lattice import Lattice
from msys.io._lengths import metres_in

_NAMES = {
    "surface_type": ("surface_type",),
    "sea_ice": ("sea_ice_area_fraction", "sea_ice_cover", "siconc", "ci", "icec"),
    "sea_temperature": ("sea_surface_temperature", "sst", "tos"),
}
_AXES = (("lat", "latitude"), ("lon", "longitude"))
_UNITS = {
    "sea_ice": dict.fromkeys(("", "1", "(0-1)", "0-1", "fraction"), (1.0, 0.0))
    | dict.fromkeys(("%", "percent"), (0.01, 0.0)),
    "sea_temperature": dict.fromkeys(("k", "kelvin", "degk"), (1.0, 0.0))
    | dict.fromkeys(("degc", "c", "celsius", "degreec", "degreesc", "degreecelsius"), (1.0, 273.15)),
}
_RANGES = {"surface_type": (1, 6), "sea_ice": (-0.01, 1.01), "sea_temperature": (220, 320)}


def read_ground_maps(path: Path, longitude: Array, latitude: Array) -> dict[str, Array]:
    """Those that the file has, on (month, ...) with one month or twelve, from the nearest point; or NaN."""
    try:
        with netCDF4.Dataset(path) as file:
            found = {
                quantity: _map(path, file, variable, quantity, longitude, latitude)
                for quantity, names in _NAMES.items()
                for name, variable in file.variables.items()
                if name.lower() in names or text(variable, "standard_name") in names
            }
    except (OSError, RuntimeError) as error:
        _refuse(path, f"cannot be read as netCDF ({error})", "check that it is whole")
    if not found:
        _refuse(path, "has no map of the ground", f"name one {' or '.join(n[0] for n in _NAMES.values())}")
    return found


def _map(path: Path, file: Any, variable: Any, quantity: str, longitude: Array, latitude: Array) -> Array:
    axes = [
        dim
        for names in _AXES
        for dim in variable.dimensions
        if dim.lower() in names and dim in file.variables
    ]
    if len(axes) != 2:
        _refuse(path, f"has {variable.name} on {variable.dimensions}", "give it on latitude and longitude")
    for dim in axes:
        if metres_in(units := text(file[dim], "units")):
            _refuse(path, f"gives {dim} in {units!r}", "remap it to degrees of latitude and longitude")
    values = np.moveaxis(numbers(variable[...]), [variable.dimensions.index(dim) for dim in axes], (-2, -1))
    values = values.reshape(-1, *values.shape[-2:])
    if len(values) not in (1, 12):
        _refuse(path, f"has {len(values)} maps of {variable.name}", "give one, or twelve months")
    if len(values) == 12:
        values = values[_calendar_order(path, file, variable)]
    if known := _UNITS.get(quantity):
        units = text(variable, "units")
        if (plain := units.lower().replace(" ", "").replace("_", "")) not in known:
            _refuse(path, f"gives {variable.name} the units {units!r}", "use K or degC, and 1 or %")
        values = values * known[plain][0] + known[plain][1]
    low, high = _RANGES[quantity]
    if (odd := (values < low) | (values > high) | ((values % 1 > 0) & (quantity == "surface_type"))).any():
        remedy = f"give {low:.0f} to {high:.0f}, or declare the fill value".replace("-0", "0")
        _refuse(path, f"has a {variable.name} of {values[odd][0]:g}", remedy)
    y, x = (numbers(file[dim][:]) for dim in axes)
    try:
        stencil = Lattice(x, y).locate(longitude, latitude)
    except InputError as error:
        _refuse(path, f"has maps that {error.faults[0].problem}", error.faults[0].remedy)
    row = np.where(stencil.up < 0.5, *stencil.rows) + stencil.window.rows.start
    return values[:, row, stencil.window.columns[np.where(stencil.right < 0.5, *stencil.columns)]]


def _calendar_order(path: Path, file: Any, variable: Any) -> Any:
    """Maps without dates begin with January."""
    for dim in variable.dimensions:
        if " since " in (units := getattr(clock := file.variables.get(dim), "units", "")):
            try:
                dates = netCDF4.num2date(clock[:], units, getattr(clock, "calendar", "standard"))
                months = [date.month for date in np.ravel(np.asarray(dates))]
            except ValueError:
                months = []
            if sorted(months) != list(range(1, 13)):
                _refuse(path, f"has times of {variable.name} that are not twelve months", "give one a month")
            return np.argsort(months)
    return np.arange(12)


def _refuse(path: Path, problem: str, remedy: str) -> NoReturn:
    raise InputError(Fault("isentropic.ground_file", f"{path} {problem}", remedy))
