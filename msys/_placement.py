"""Where the model's x and y lie on the earth."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from msys._variables import Array

if TYPE_CHECKING:
    import pyproj


@dataclass(frozen=True)
class Placement:
    """A stereographic plane that touches the domain's centre, with axes turned counter-clockwise."""

    latitude: float = 53.5
    longitude: float = 10.0
    rotation: float = 0.0  # degrees

    @classmethod
    def with_defaults(cls, latitude: float | None, longitude: float | None, rotation: float) -> Self:
        """Hamburg's coordinates stand in for those that are None."""
        return cls(
            cls.latitude if latitude is None else latitude,
            cls.longitude if longitude is None else longitude,
            rotation,
        )

    @cached_property
    def crs(self) -> "pyproj.CRS":
        """The plane before the turn."""
        import pyproj

        return pyproj.CRS(proj="stere", lat_0=self.latitude, lon_0=self.longitude, datum="WGS84")

    def unturned(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Eastward and northward parts, at the centre, of a position or vector on the model's axes."""
        cos, sin = np.cos(np.radians(self.rotation)), np.sin(np.radians(self.rotation))
        return x * cos - y * sin, x * sin + y * cos

    def geographic(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Longitude and latitude in degrees."""
        import pyproj

        return pyproj.Proj(self.crs)(*self.unturned(x, y), inverse=True)

    def on_plane(self, longitude: Array, latitude: Array) -> tuple[Array, Array]:
        """x and y of points in degrees."""
        import pyproj

        east, north = map(np.asarray, pyproj.Proj(self.crs)(longitude, latitude))
        return replace(self, rotation=-self.rotation).unturned(east, north)

    def local_rotation(self, x: Array, y: Array) -> Array:
        """Degrees counter-clockwise from the local east to the x axis (M-SYS eq. A.21)."""
        import pyproj

        azimuth, _, _ = pyproj.Geod(ellps="WGS84").inv(*self.geographic(x, y), *self.geographic(x, y + 1.0))
        return -np.asarray(azimuth)
