"""The values, attributes and projections of netCDF files that others wrote."""

from typing import TYPE_CHECKING, Any

import numpy as np

from msys._variables import Array
from msys.io._lengths import metres_in

if TYPE_CHECKING:
    import pyproj

_PROJ = ("proj4text", "proj4_string", "proj4", "proj_params")
_FALSE_ORIGIN = ("false_easting", "false_northing")
_FARTHEST_ORIGIN = 7e7  # m; eastings that begin with the number of their zone stay below it


def numbers(values: Any) -> Array:
    return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)


def text(variable: Any, attribute: str) -> str:
    return str(getattr(variable, attribute, "")).strip()


def projection(file: Any, variable: Any, units: str) -> "pyproj.CRS | None":
    """Of a variable whose x is in `units`, if the file states it.

    PROJ's text comes first: NSIDC's CF attributes turn its plane by 180 degrees.
    """
    import pyproj

    mapping = file.variables.get(text(variable, "grid_mapping"))
    attributes = {} if mapping is None else {name: mapping.getncattr(name) for name in mapping.ncattrs()}
    try:
        if stated := next(filter(None, map(attributes.get, _PROJ)), ""):
            return pyproj.CRS(stated)
        # CF gives the false origin in the units of x, and pyproj expects metres. Some files with x in km
        # keep to metres too, which shows in an origin far off the earth.
        metres = metres_in(units) or 1.0
        origin = {name: metres * float(attributes[name]) for name in _FALSE_ORIGIN if name in attributes}
        if all(abs(value) < _FARTHEST_ORIGIN for value in origin.values()):
            attributes |= origin
        return pyproj.CRS.from_cf(attributes)
    except (pyproj.exceptions.CRSError, KeyError, ValueError):
        return None
