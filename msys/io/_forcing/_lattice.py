"""The horizontal grid of a file, and bilinear interpolation from it (M-SYS section 8.2)."""

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from msys._errors import Fault, InputError
from msys._variables import Array, Indices
from msys.io._lengths import axis_metres

Edges = tuple[float, float]

_ROUND_OFF = 1e-3  # of a spacing
_SAME_PLACE = 5e-3  # of the earth's radius; more than the choice of its figure explains


def refuse(problem: str, remedy: str, key: str = "forcing_files") -> NoReturn:
    raise InputError(Fault(f"nesting.{key}", problem, remedy))


@dataclass(frozen=True)
class Window:
    """Rows and columns of a file, both rising. Columns lie in two runs where they cross its seam."""

    rows: slice
    columns: Indices

    def runs(self) -> list[slice]:
        parts = np.split(self.columns, np.flatnonzero(np.diff(self.columns) > 1) + 1)
        return [slice(int(part[0]), int(part[-1]) + 1) for part in parts]


@dataclass(frozen=True)
class Stencil:
    """The four neighbours of some points, within a window."""

    window: Window
    rows: Indices  # on (2, points...)
    columns: Indices
    up: Array  # weight of the second row
    right: Array
    turn: Any  # complex factor that takes u + iv from the file's axes to east and north

    def __call__(self, values: Array) -> Array:
        """From (..., row, column) of the window to (..., points)."""
        lower, upper = (
            _between(values[..., row, self.columns[0]], values[..., row, self.columns[1]], self.right)
            for row in self.rows
        )
        return _between(lower, upper, self.up)


class _Axis:
    def __init__(self, values: Array, order: Indices, edges: Edges | None = None) -> None:
        self.values, self.order = values, order
        slack = _ROUND_OFF * np.diff(values).min() if values.size > 1 else 1e-6
        low, high = edges or (values[0], values[-1])
        self.low, self.high = low - slack, high + slack

    def neighbours(self, points: Array) -> tuple[Indices, Array]:
        place = np.interp(points, self.values, np.arange(self.values.size))
        first = place.astype(np.intp)
        return self.order[np.array([first, np.ceil(place).astype(np.intp)])], place - first


class Lattice:
    """Rows and columns along `y` and `x`, in any order: degrees, or metres in `crs`, whatever its unit.

    `edges` of x and y reach beyond the outermost points, whose values then hold.
    """

    def __init__(self, x: Array, y: Array, crs: Any = None, edges: tuple[Edges, Edges] | None = None) -> None:
        self.x, self.y, self.crs = x, y, crs
        rows, columns = np.argsort(y), np.argsort(x)
        if crs is None:
            self._x = _longitudes(x)
            round_the_world = self._x.high - self._x.low >= 360 and y.size > 1
            reach = (
                np.diff(y[rows]).max() if round_the_world else 0.0
            )  # Gaussian grids stop short of the poles
            south, north = y.min(), y.max()
            polar = (-90.0 if south - reach <= -90 else south, 90.0 if north + reach >= 90 else north)
            self._y = _Axis(y[rows], rows, polar)
        else:
            self._x = _Axis(x[columns], columns, edges and edges[0])
            self._y = _Axis(y[rows], rows, edges and edges[1])

    def matches(self, other: "Lattice") -> bool:
        pairs = ((self.x, other.x), (self.y, other.y))
        if not all(a.shape == b.shape and np.allclose(a, b, rtol=0, atol=1e-3) for a, b in pairs):
            return False
        # Places are compared, as one projection has many spellings.
        return self.crs == other.crs or bool(np.abs(self._corners() - other._corners()).max() < _SAME_PLACE)

    def _corners(self) -> Array:
        """Two opposite ones, as unit vectors from the earth's centre."""
        x, y = self.x[[0, -1]], self.y[[0, -1]]
        if self.crs is not None:
            import pyproj

            unproject = pyproj.Transformer.from_crs(self.crs, "EPSG:4326", always_xy=True).transform
            x, y = unproject(*np.array([x, y]) / axis_metres(self.crs))
        x, y = np.radians([x, y])
        return np.array([np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y)])

    def locate(self, longitude: Array, latitude: Array) -> Stencil:
        turn: Any = 1.0
        if self.crs is None:
            x, y = (longitude - self._x.low) % 360 + self._x.low, latitude
        else:
            import pyproj

            project = pyproj.Transformer.from_crs("EPSG:4326", self.crs, always_xy=True).transform
            x, y = project(longitude, latitude)
            step = np.where(latitude > 0, -1e-4, 1e-4)
            beside = project(longitude, latitude + step)
            north = (beside[0] - x + 1j * (beside[1] - y)) / step
            turn = 1j * np.abs(north) / north
            x, y = axis_metres(self.crs) * np.array([x, y])
        if not ((x >= self._x.low) & (x <= self._x.high) & (y >= self._y.low) & (y <= self._y.high)).all():
            if self.crs is None:
                x = longitude.flat[0] + (longitude - longitude.flat[0] + 180) % 360 - 180
            has = self._extent(self._x.values, self._y.values)
            refuse(
                f"cover {has}, and the domain needs {self._extent(x, y)}",
                "give a larger area, or move the domain",
            )
        (rows, up), (columns, right) = self._y.neighbours(y), self._x.neighbours(x)
        window = Window(slice(int(rows.min()), int(rows.max()) + 1), np.unique(columns))
        return Stencil(window, rows - rows.min(), np.searchsorted(window.columns, columns), up, right, turn)

    def _extent(self, x: Array, y: Array) -> str:
        if self.crs is not None:
            return (
                f"x = {x.min():.0f} to {x.max():.0f} m and y = {y.min():.0f} to {y.max():.0f} m of their grid"
            )
        shift = 360 * (x.min() >= 180)
        return f"{x.min() - shift:.2f} to {x.max() - shift:.2f} E and {y.min():.2f} to {y.max():.2f} N"


def _longitudes(given: Array) -> _Axis:
    """Rising from the widest gap, whichever seam the file has."""
    values, order = np.unique(given % 360, return_index=True)
    gaps = np.diff(values, append=values[0] + 360)
    if values.size > 2 and gaps.max() < 1.5 * gaps.min():
        return _Axis(np.append(values, values[0] + 360), np.append(order, order[0]))
    first = (int(gaps.argmax()) + 1) % values.size
    return _Axis(np.append(values[first:], values[:first] + 360), np.roll(order, -first))


def _between(first: Array, second: Array, weight: Array) -> Array:
    return first + weight * (second - first)
