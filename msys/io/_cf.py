"""What a netCDF file holds, and the CF attributes of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from importlib.metadata import version
from typing import Any

import numpy as np

from msys._placement import Placement
from msys._variables import Variable

Attributes = dict[str, Any]

_AXES: dict[str, Attributes] = {
    "x": {"axis": "X"},
    "y": {"axis": "Y"},
    "z": {"axis": "Z", "positive": "up"},
    "z_face": {"axis": "Z", "positive": "up"},
    "height": {"axis": "Z", "positive": "up"},
    "altitude": {"positive": "up"},
    "mast_name": {"cf_role": "timeseries_id"},
}


@dataclass(frozen=True)
class Layout:
    """Variables that are not `constant` get a time axis in front."""

    title: str
    start: datetime
    namelist: str
    variables: Sequence[Variable]
    crs: Attributes | None = None  # the grid mapping, for files of maps
    precision: str = "float64"
    cell_methods: str = ""  # of files whose records span a time
    extra: Mapping[str, Attributes] = field(default_factory=dict)  # by variable; "" is the file

    def file_attributes(self) -> Attributes:
        return {
            "Conventions": "CF-1.11",
            "title": self.title,
            **provenance(self.namelist),
            "history": "created by msys",
            **self.extra.get("", {}),
        }

    def time_attributes(self) -> Attributes:
        return {
            "standard_name": "time",
            "long_name": "time",
            "units": f"seconds since {self.start.replace(tzinfo=None).isoformat(' ')}",
            "calendar": "proleptic_gregorian",
            "units_metadata": "leap_seconds: none",
            "axis": "T",
        } | ({"bounds": "time_bounds"} if self.cell_methods else {})

    def attributes(self, variable: Variable) -> Attributes:
        name, dims = variable.name, variable.dims
        found = {
            "long_name": variable.long_name or name,
            "standard_name": variable.standard_name,
            "units": variable.units,
            **_AXES.get(name, {}),
        }
        if variable.units == "K" and variable.standard_name:
            found["units_metadata"] = "temperature: on_scale"
        if self.crs and dims[-2:] == ("y", "x") and name not in ("lat", "lon"):
            found["grid_mapping"] = "crs"
            if any(other.name == "lat" for other in self.variables):  # else y and x are degrees themselves
                found["coordinates"] = "lat lon"
        if not variable.constant:
            found["cell_methods"] = self.cell_methods
        return {key: value for key, value in (found | self.extra.get(name, {})).items() if value != ""}


def provenance(namelist: str) -> Attributes:
    release = version("msys-model")
    return {"source": f"msys {release}", "msys_version": release, "namelist": namelist}


def grid_mapping(placement: Placement) -> Attributes:
    """The coordinate system of x and y.

    CF has no parameter for a turned plane. There `crs_wkt` alone describes x and y, and the other
    attributes claim no more than the datum of `lat` and `lon`.
    """
    if placement.rotation % 360 == 0:
        return placement.crs.to_cf()
    import pyproj

    plane = placement.crs.to_json_dict()
    cos, sin = np.cos(np.radians(placement.rotation)), np.sin(np.radians(placement.rotation))
    affine = {"A0": 0.0, "A1": cos, "A2": sin, "B0": 0.0, "B1": -sin, "B2": cos}
    codes = (8623, 8624, 8625, 8639, 8640, 8641)
    turned = {
        "type": "DerivedProjectedCRS",
        "name": "msys grid",
        "base_crs": plane,
        "conversion": {
            "name": "rotation",
            "method": {"name": "Affine parametric transformation", "id": {"authority": "EPSG", "code": 9624}},
            "parameters": [
                {
                    "name": name,
                    "value": float(value),
                    "unit": "metre" if name.endswith("0") else "unity",
                    "id": {"authority": "EPSG", "code": code},
                }
                for (name, value), code in zip(affine.items(), codes, strict=True)
            ],
        },
        "coordinate_system": plane["coordinate_system"],
    }
    datum: Any = placement.crs.geodetic_crs
    return datum.to_cf() | {"crs_wkt": pyproj.CRS.from_json_dict(turned).to_wkt()}
