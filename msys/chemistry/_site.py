"""The whole domain as a map, on which sources are placed. It is the same on every rank."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from msys._variables import Array, Indices
from msys.atmodata._quantities import EARTH_RADIUS
from msys.transport._meteorology import Columns, GroundConditions, Meteorology

_DEGREE = EARTH_RADIUS * np.pi / 180  # m


@dataclass(frozen=True)
class Site:
    """Positions are in the coordinates of the columns' edges. Columns are numbered row by row."""

    columns: Columns
    start: datetime
    area: Array  # m2, on (y, x)
    lid: Array  # m above the ground
    roof: Array  # m above the ground at which the air begins; 0 without a building
    ground: GroundConditions = field(default_factory=GroundConditions)

    @classmethod
    def of(cls, air: Meteorology) -> Self:
        """All ranks must call this."""
        columns, faces = air.columns, air.face_height()
        whole = np.zeros((3, columns.y_face.size - 1, columns.x_face.size - 1))
        whole[(slice(None), *columns.own)] = columns.area, faces[-1], roof_height(faces, air.solid)
        area, lid, roof = columns.ranks.sum(whole)
        return cls(columns, air.start, area, lid, roof, getattr(air, "ground", GroundConditions()))

    @property
    def units(self) -> str:
        return "m" if self.columns.placement else "degrees"

    @cached_property
    def own_number(self) -> Indices:
        """Of each column among this rank's, or -1."""
        numbers = np.full(self.area.shape, -1)
        own = numbers[self.columns.own]
        own[...] = np.arange(own.size).reshape(own.shape)
        return numbers.ravel()

    @cached_property
    def corners(self) -> tuple[Array, Array]:
        """Longitude and latitude: 1-D edges, or else corners on (y + 1, x + 1)."""
        x, y = self.columns.x_face, self.columns.y_face
        return self.columns.geographic(*np.meshgrid(x, y)) if self.columns.placement else (x, y)

    @cached_property
    def longitude(self) -> Array:
        """Of each column."""
        return replace(self.columns, own=(slice(None), slice(None))).centres[0].ravel()

    def located(self, east: Array, north: Array) -> tuple[Array, Array]:
        """From degrees. Several points are a path, which takes the shorter way round the earth."""
        if placement := self.columns.placement:
            return placement.on_plane(east, north)
        east = east - 360 * self._turns(east)
        is_ring = east.size == 2 and np.ptp(east) == 360
        return east if is_ring or not east.ndim else np.unwrap(east, period=360), north

    def metres(self, y: float) -> tuple[float, float]:
        """In one unit of x and of y."""
        return (1.0, 1.0) if self.columns.placement else (_DEGREE * np.cos(np.radians(y)), _DEGREE)

    def length(self, x: Array, y: Array) -> float:
        """Metres between two ends."""
        along_x, along_y = self.metres(y.mean())
        return float(np.hypot((x[1] - x[0]) * along_x, (y[1] - y[0]) * along_y))

    def column_at(self, x: ArrayLike, y: ArrayLike) -> Indices:
        """-1 outside the domain."""
        i, j = _interval(self.columns.x_face, x), _interval(self.columns.y_face, y)
        return np.where((i < 0) | (j < 0), -1, j * self.area.shape[1] + i)

    def crossed(self, x: Array, y: Array) -> tuple[Indices, Array, Array]:
        """The columns on a line between two ends, and the shares of it at which it enters and leaves."""
        cuts = [np.array([0.0, 1.0])]
        x_face = np.concatenate([self.columns.x_face + 360 * turn for turn in np.unique(self._turns(x))])
        for ends, faces in ((x, x_face), (y, self.columns.y_face)):
            if ends[0] != ends[1]:
                cuts.append(np.clip((faces - ends[0]) / (ends[1] - ends[0]), 0, 1))
        shares = np.unique(np.concatenate(cuts))
        middle = (shares[1:] + shares[:-1]) / 2
        east, north = (ends[0] + middle * (ends[1] - ends[0]) for ends in (x, y))
        column = self.column_at(east - 360 * self._turns(east), north)
        return column[column >= 0], shares[:-1][column >= 0], shares[1:][column >= 0]

    def covered(self, x: Array, y: Array) -> Array:
        """The m2 of each column inside a rectangle."""
        x_face, y_face = self.columns.x_face, self.columns.y_face
        if not self.columns.placement:
            y, y_face = np.sin(np.radians(np.clip(y, -90, 90))), np.sin(np.radians(y_face))
        along_x, along_y = (
            np.diff(faces.clip(*ends)) / np.diff(faces) for ends, faces in ((x, x_face), (y, y_face))
        )
        return (self.area * np.outer(along_y, along_x)).ravel()

    def extent(self) -> str:
        x, y = self.columns.x_face, self.columns.y_face
        return f"the domain spans {x[0]:g} to {x[-1]:g} and {y[0]:g} to {y[-1]:g} {self.units}"

    def _turns(self, x: Array) -> Array:
        """Whole turns round the earth from the domain's middle; none on a plane."""
        return np.round((x - self.columns.x_face[[0, -1]].mean()) / 360) * (not self.columns.placement)


def roof_height(faces: Array, solid: NDArray[np.bool_] | None) -> Array:
    """The face below each column's lowest cell of air."""
    return faces[0] if solid is None else np.take_along_axis(faces, solid.argmin(0)[None], 0)[0]


def _interval(faces: Array, points: ArrayLike) -> Indices:
    """A point on a face belongs to the cell beyond it, except on the last."""
    points = np.asarray(points)
    found = np.minimum(np.searchsorted(faces, points, side="right"), faces.size - 1) - 1
    return np.where((points >= faces[0]) & (points <= faces[-1]), found, -1)
