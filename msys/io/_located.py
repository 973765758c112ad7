"""A raster with the coordinate system that its &grid keys give it."""

import warnings
from typing import Any, NoReturn

import numpy as np
import pyproj

from msys._errors import InputError, InputWarning
from msys._placement import Placement
from msys.io._footprint import Footprint, full_circle, nearest_turn
from msys.io._lengths import axis_metres, metres_in
from msys.io._raster import Raster

WGS84 = "EPSG:4326"
_COARSEST_DEGREES = 0.5  # pixels without a CRS that are this large are taken for metres


class LocatedRaster:
    """`subject` begins the names of the keys, as 'terrain' does for terrain_file and terrain_crs.

    `crs` is the whole system, if there is one; `plane` is its horizontal part, if that lies on the earth.
    """

    def __init__(self, config: Any, raster: Raster, subject: str) -> None:
        self._config, self.raster, self._subject = config, raster, subject
        rows, columns = raster.shape
        x, y = raster.coordinates(np.array([0, columns, 0, columns]), np.array([0, 0, rows, rows]))
        self.west, self.east, self.south, self.north = x.min(), x.max(), y.min(), y.max()
        self.middle = (float(self.west + self.east) / 2, float(self.south + self.north) / 2)
        self.crs = crs = self._crs()
        self.plane = crs.to_2d() if crs is not None and crs.geodetic_crs is not None else None
        self.metres = axis_metres(crs)

    def height_metres(self, insist: bool = True) -> float:
        """To the unit of the values. If it is unnamed beside coordinates in feet, `insist` or warn."""
        key = f"{self._subject}_units"
        remedy = f"give {key} = 'm' or 'ft'"
        if name := getattr(self._config, key) or self.raster.units.strip():
            return metres_in(name) or self.refuse(f"has heights in {name!r}", remedy)
        axes = self.crs.axis_info if self.crs is not None else []
        for axis in axes:
            if axis.direction == "up":
                return axis.unit_conversion_factor
        if any("foot" in axis.unit_name.lower() for axis in axes):
            problem = "has coordinates in feet, and does not name the unit of its heights"
            if insist:
                self.refuse(problem, remedy)
            message = f"{self.raster.name} {problem}; they are taken for metres, so {remedy}"
            warnings.warn(message, InputWarning, stacklevel=2)
        return 1.0

    def to_degrees(self) -> pyproj.Transformer:
        assert self.plane is not None
        try:
            return pyproj.Transformer.from_crs(self.plane, WGS84, always_xy=True)
        except pyproj.exceptions.ProjError:
            remedy = f"give another {self._subject}_crs, or 'local'"
            self.refuse(f"is in {self.plane.name}, which has no place on the earth", remedy)

    def under(self, placement: Placement) -> Footprint:
        """Of a domain on the earth."""
        x, y = self.to_degrees().transform(placement.longitude, placement.latitude, direction="INVERSE")
        with np.errstate(invalid="ignore"):  # a centre beyond the projection's reach is infinite
            x = float(nearest_turn(x, self.middle[0], full_circle(self.plane)))
        return Footprint(self.raster, self.plane, placement, (x, y))

    def around(self, placement: Placement, centre: tuple[float, float]) -> Footprint:
        """Of a domain in local coordinates, whose `centre` is in metres."""
        return Footprint(self.raster, None, placement, centre, self.metres)

    def refuse_pole(self, column: np.ndarray) -> None:
        """`column` holds the pixel coordinates of the domain."""
        if full_circle(self.plane) and np.ptp(column) * abs(self.raster.transform.a) > 270:
            self.refuse("is in degrees, and the domain holds a pole", "reproject it to a polar projection")

    def extent(self) -> str:
        return f"x = {self.west:.8g} to {self.east:.8g}, y = {self.south:.8g} to {self.north:.8g}"

    def refuse(self, problem: str, remedy: str) -> NoReturn:
        key = f"{self._subject}_file"
        self.refuse_key(
            key if getattr(self._config, key) else "terrain_shape", f"{self.raster.name} {problem}", remedy
        )

    def refuse_key(self, key: str, problem: str, remedy: str) -> NoReturn:
        raise InputError(self._config.fault(key, problem, remedy)) from None

    def _crs(self) -> pyproj.CRS | None:
        key, raster = f"{self._subject}_crs", self.raster
        given = getattr(self._config, key)
        if given is None:
            fine = abs(raster.transform.determinant) < _COARSEST_DEGREES**2
            if raster.crs is None and self._fits_degrees() and fine:
                remedy = f"give {key} = '{WGS84}' if they are, or 'local' if they are metres"
                self.refuse(f"names no CRS, and its coordinates ({self.extent()}) look like degrees", remedy)
            crs = raster.crs
        elif given.lower() == "local":
            return None
        else:
            try:
                crs = pyproj.CRS(given)
            except pyproj.exceptions.CRSError:
                self.refuse_key(key, f"is {given!r}, which is no CRS", "give one as 'EPSG:32632', or 'local'")
        if crs is not None and crs.is_geographic and not self._fits_degrees():
            self.refuse(f"should be in degrees, but covers {self.extent()}", f"give the right CRS as {key}")
        return crs

    def _fits_degrees(self) -> bool:
        slack = abs(self.raster.transform.e)
        return max(-self.west, self.east) <= 360 + slack and max(-self.south, self.north) <= 90 + slack
