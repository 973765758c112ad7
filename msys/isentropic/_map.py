"""The polar-stereographic grid (Iversen 1987, sections 3.1 and 4.1)."""

from typing import Any

import numpy as np

from msys._errors import InputError
from msys._variables import SURFACE, Array, Variable, constant
from msys.atmodata._quantities import EARTH_RADIUS
from msys.config._isentropic import IsentropicConfig

_REPORT_RADIUS = 39.5  # grid lengths from the pole to the equator
_SOUTHERN_LIMIT = -40.0  # degrees; the coasts end soon after


class PolarMap:
    """Fields are on [j, i]. `x` and `y` are metres on the map, from the pole."""

    def __init__(self, config: IsentropicConfig) -> None:
        self.true_latitude, self.central_longitude = config.true_latitude, config.central_longitude
        self._scale = 1 + np.sin(np.radians(config.true_latitude))
        self.equator = EARTH_RADIUS * self._scale
        self.spacing = config.spacing or self.equator / _REPORT_RADIUS
        self.x = self._axis(config.nx1, config.pole_i)
        self.y = self._axis(config.nx2, config.pole_j)
        self.shape = (config.nx2, config.nx1)
        self.longitude, self.latitude = self.geographic(self.x, self.y[:, None])
        if (south := self.latitude.min()) < _SOUTHERN_LIMIT:
            problem = f"takes {config.nx1} x {config.nx2} points as far as {-south:.0f} S"
            remedy = f"stay north of {-_SOUTHERN_LIMIT:g} S with smaller nx1 and nx2, or a smaller spacing"
            raise InputError(config.fault("spacing", problem, remedy))
        self.map_factor = self._scale / (1 + np.sin(np.radians(self.latitude)))  # eq. 2.9
        self.side = self.spacing / self.map_factor
        self.area = self.side**2  # eq. 2.8
        #: r / R of eq. 2.10, which stays 1 beyond the equator
        self.southing = np.minimum(np.hypot(self.x, self.y[:, None]) / self.equator, 1.0)

    def _axis(self, count: int, pole: int | None) -> Array:
        return self.spacing * (np.arange(1.0, count + 1) - ((count + 1) // 2 if pole is None else pole))

    def geographic(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Longitude and latitude in degrees (eqs. 4.2, 4.3). The pole has the central longitude."""
        longitude = self.central_longitude + np.degrees(np.arctan2(x, 0.0 - y))
        return (longitude + 180) % 360 - 180, 90 - 2 * np.degrees(np.arctan(np.hypot(x, y) / self.equator))

    def projected(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        radius = self.equator * np.tan(np.radians(90 - latitude) / 2)
        angle = np.radians(longitude - self.central_longitude)
        return radius * np.sin(angle), -radius * np.cos(angle)

    def corners(self) -> tuple[Array, Array]:
        """Longitude and latitude on (nx2 + 1, nx1 + 1)."""
        x, y = (np.append(axis, axis[-1] + self.spacing) - self.spacing / 2 for axis in (self.x, self.y))
        return self.geographic(x, y[:, None])

    def turned(self, east: Array, north: Array, longitude: Array) -> tuple[Array, Array]:
        """A wind at these longitudes, along x and y (eq. 4.4)."""
        angle = np.radians(longitude - self.central_longitude)
        cos, sin = np.cos(angle), np.sin(angle)
        return east * cos - north * sin, east * sin + north * cos

    def divergence(self, u: Array, v: Array) -> Array:
        """1/s, of a wind on (..., j, i)."""
        return (np.gradient(u * self.side, axis=-1) + np.gradient(v * self.side, axis=-2)) / self.area

    def coordinates(self) -> list[Variable]:
        return [
            constant("x", ("x",), self.x, "m", "map distance from the pole", "projection_x_coordinate"),
            constant("y", ("y",), self.y, "m", "map distance from the pole", "projection_y_coordinate"),
            constant("lat", SURFACE, self.latitude, "degrees_north", "latitude", "latitude"),
            constant("lon", SURFACE, self.longitude, "degrees_east", "longitude", "longitude"),
            constant("map_factor", SURFACE, self.map_factor, "1", "length on the map by true length"),
            constant("surface_altitude", SURFACE, 0 * self.area, "m", "flat ground", "surface_altitude"),
            constant("cell_area", SURFACE, self.area, "m2", "true area of a grid square", "cell_area"),
        ]

    def grid_mapping(self) -> dict[str, Any]:
        import pyproj

        centre = (self.central_longitude + 180) % 360 - 180
        crs = pyproj.CRS(proj="stere", lat_0=90, lat_ts=self.true_latitude, lon_0=centre, R=EARTH_RADIUS)
        return crs.to_cf() | {"latitude_of_projection_origin": 90.0}
