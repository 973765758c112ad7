"""Cells between meridians and parallels."""

import numpy as np

from msys._variables import Array
from msys.atmodata._quantities import EARTH_RADIUS
from msys.config._offline import OfflineConfig
from msys.io._forcing._lattice import Lattice
from msys.io._stored._files import refuse

_MOST_COLUMNS = 2e7


class Sphere:
    """By default the cells lie between the points of the analyses, so that the poles are edges."""

    def __init__(self, config: OfflineConfig, lattice: Lattice) -> None:
        keys = ("longitudes", "latitudes", "resolution")
        if lattice.crs is not None and (missing := [name for name in keys if not getattr(config, name)]):
            problem = "is needed, since the analyses lie on a map projection"
            refuse(problem, f"give {', '.join(missing)}", missing[0])
        if min(lattice.x.size, lattice.y.size) < 2:
            refuse("have a single row or column of points", "give an area")
        x, y = lattice._x.values, lattice._y.values
        steps = config.resolution or (float(np.median(np.diff(x))), float(np.median(np.diff(y))))
        west = x[0] - 360 * (x[0] >= 180)
        if x[-1] - x[0] > 360 - 1e-6:
            west = ((x + 180) % 360).min() - 180
        south, north = (
            np.copysign(90, end) if abs(reach) >= 90 else end
            for end, reach in ((y[0], lattice._y.low), (y[-1], lattice._y.high))
        )
        spans = config.longitudes or (west, west + x[-1] - x[0]), config.latitudes or (south, north)
        counts = [
            max(round((high - low) / step), 1)
            for (low, high), step in zip(spans, (steps[0], steps[-1]), strict=True)
        ]
        if counts[0] * counts[1] > _MOST_COLUMNS:
            refuse(f"gives {counts[0]} x {counts[1]} columns", "coarsen it", "resolution")
        self.x_face, self.y_face = (
            np.linspace(low, high, count + 1) for (low, high), count in zip(spans, counts, strict=True)
        )
        self.x, self.y = ((faces[1:] + faces[:-1]) / 2 for faces in (self.x_face, self.y_face))
        self.cyclic = bool(self.x_face[-1] - self.x_face[0] > 360 - 1e-6)
        self.poles = (bool(self.y_face[0] == -90), bool(self.y_face[-1] == 90))

        along = EARTH_RADIUS * np.radians(np.diff(self.x_face))
        self.area: Array = EARTH_RADIUS * np.diff(np.sin(np.radians(self.y_face)))[:, None] * along
        #: m: each row's extent from south to north, and the lengths of the faces between the rows
        self.meridians: Array = EARTH_RADIUS * np.radians(np.diff(self.y_face))[:, None]
        self.parallels: Array = (np.cos(np.radians(self.y_face)) * (np.abs(self.y_face) < 90))[
            :, None
        ] * along

    def points(self) -> tuple[Array, Array]:
        """Longitudes and latitudes of the corners, faces and centres, on a lattice twice as fine."""
        x, y = (np.linspace(faces[0], faces[-1], 2 * faces.size - 1) for faces in (self.x_face, self.y_face))
        longitude, latitude = np.meshgrid(x, y)
        return longitude, latitude
