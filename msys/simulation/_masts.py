"""Series at fixed points, interpolated linearly in space and between steps."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from msys._errors import InputError
from msys._variables import CELLS, SURFACE, U_FACES, V_FACES, W_FACES, Array, Variable, constant
from msys.atmosphere import Atmosphere
from msys.config._output import OutputConfig
from msys.grid import Grid
from msys.grid._mesh import inside
from msys.simulation._averages import Sample, summed
from msys.simulation._fields import is_at_hand

_SAMPLED = (CELLS, W_FACES, SURFACE)
_Stencil = tuple[tuple[np.ndarray, ...], Array]


def mast_positions(config: OutputConfig, grid: Grid) -> tuple[Array, Array]:
    """x and y of the masts. Refuses those outside the domain."""
    x, y = np.array(config.mast_x or ()), np.array(config.mast_y or ())
    if config.mast_latitude:
        x, y = grid._placement.on_plane(np.array(config.mast_longitude), np.array(config.mast_latitude))
    reach_x, reach_y = grid.x_face[-1], grid.y_face[-1]
    faults = [
        config.fault(
            "mast_latitude" if config.mast_latitude else "mast_x" if abs(at_x) > reach_x else "mast_y",
            f"puts mast '{name}' outside the domain, at x = {at_x:.0f} m and y = {at_y:.0f} m",
            f"keep within {reach_x:g} m of the centre along x and {reach_y:g} m along y",
        )
        for name, at_x, at_y in zip(config.mast_names or (), x, y, strict=True)
        if not (abs(at_x) <= reach_x and abs(at_y) <= reach_y)
    ]
    if faults:
        raise InputError(*faults)
    return x, y


class Masts:
    """`variables` describes what `sample` returns, which is the same on all ranks."""

    def __init__(self, config: OutputConfig, atmosphere: Atmosphere, fields: Sequence[Variable]) -> None:
        self._mesh = atmosphere._mesh
        grid = self._grid = self._mesh.grid
        self._x, self._y = mast_positions(config, grid)
        (rows, columns), weights = self._corners(SURFACE)
        ground = (grid.surface_altitude[rows, columns] * weights).sum(axis=-1)
        squeeze = grid._squeeze(ground)
        lowest, highest = grid.z[0] * squeeze.max(), grid.z[-1] * squeeze.min()
        heights = np.array(config.mast_heights or (lowest,))
        if heights[0] < lowest * (1 - 1e-9) or heights[-1] > highest * (1 + 1e-9):
            problem = (
                f"reach beyond the cell centres, {lowest:.4g} to {highest:.4g} m above the masts' ground"
            )
            raise InputError(config.fault("mast_heights", problem, "keep within these, or change the layers"))
        self._eta = heights / squeeze[:, None]

        air = atmosphere._model.air
        staggered = {"u": (U_FACES, air.u), "v": (V_FACES, air.v), "w": (W_FACES, air.w)}
        if not config.mast_variables:
            fields = [field for field in fields if is_at_hand(field) or field.name in staggered]
            fields = [field for field in fields if field.dims in _SAMPLED]
        elif others := [field.name for field in fields if field.dims not in _SAMPLED]:
            problem = f"names {', '.join(others)}, which a mast cannot sample"
            raise InputError(config.fault("mast_variables", problem, "name fields of the air or the surface"))
        self._fields = [
            _on_faces(field, *staggered[field.name]) if field.name in staggered else field for field in fields
        ]
        self._indoors = self._in_buildings(self._eta)
        self._built_over = self._in_buildings(grid.z[:1])[:, 0]
        self._stencils = {field.dims: self._stencil(field.dims) for field in self._fields}
        self.variables = [
            replace(field, dims=("mast", "height")[: len(field.dims) - 1], data=None)
            for field in self._fields
        ]
        self._rotation = None
        if {"u", "v"} <= {field.name for field in fields}:
            self._rotation = grid._placement.local_rotation(self._x, self._y)[:, None]
            dims = ("mast", "height")
            self.variables += [
                Variable("wind_speed", dims, None, "m s-1", "horizontal wind speed", "wind_speed"),
                Variable(
                    "wind_direction", dims, None, "degree", "whence the wind blows", "wind_from_direction"
                ),
            ]
        longitude, latitude = grid._placement.geographic(self._x, self._y)
        self.constants = [
            constant("height", ("height",), heights, "m", "height above ground", "height"),
            constant("mast_name", ("mast",), np.array(config.mast_names), "", "name of the mast"),
            constant("mast_x", ("mast",), self._x, "m", "distance from the domain's centre along x"),
            constant("mast_y", ("mast",), self._y, "m", "distance from the domain's centre along y"),
            constant("lat", ("mast",), latitude, "degrees_north", "latitude", "latitude"),
            constant("lon", ("mast",), longitude, "degrees_east", "longitude", "longitude"),
            constant(
                "surface_altitude", ("mast",), ground, "m", "altitude of the ground", "surface_altitude"
            ),
        ]

    def sample(self) -> Sample:
        own = {}
        for field in self._fields:
            points, weights = self._stencils[field.dims]
            values: Any = field.values()
            own[field.name] = np.where(weights > 0, values[points] * weights, 0.0).sum(axis=-1)
            own[field.name][self._indoors if len(field.dims) == 3 else self._built_over] = np.nan
        return summed(own, self._mesh.ranks) if own else own

    def completed(self, sample: Sample) -> Sample:
        if self._rotation is not None:
            u, v = sample["u"], sample["v"]
            direction = (270 - np.degrees(np.arctan2(v, u)) - self._rotation) % 360
            sample = sample | {"wind_speed": np.hypot(u, v), "wind_direction": direction}
        return sample

    def _corners(self, dims: tuple[str, ...]) -> _Stencil:
        """Whole-domain rows and columns of the four points around each mast, on (mast, 4)."""
        rows, along_y = _neighbours(getattr(self._grid, dims[-2]), self._y)
        columns, along_x = _neighbours(getattr(self._grid, dims[-1]), self._x)
        weights = np.repeat(along_y, 2, axis=-1) * np.tile(along_x, 2)
        return (np.repeat(rows, 2, axis=-1), np.tile(columns, 2)), weights

    def _stencil(self, dims: tuple[str, ...]) -> _Stencil:
        """Indices into the tile and weights, which are 0 for points that another rank counts."""
        corners, weights = self._corners(dims)
        levels: tuple[np.ndarray, ...] = ()
        if len(dims) == 3:
            around, upward = _neighbours(getattr(self._grid, dims[0]), self._eta)
            levels = (np.repeat(around, 4, axis=-1),)
            corners = tuple(np.tile(part, 2)[:, None] for part in corners)
            weights = np.repeat(upward, 4, axis=-1) * np.tile(weights, 2)[:, None]
        if self._mesh.mask:
            weights = weights * ~self._buried(dims, *(levels or (np.zeros((), dtype=int),)), *corners)
            weights /= np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)
        tile, points = self._mesh.tile, []
        for whole, own, is_last in zip(
            corners, (tile.y, tile.x), (tile.at_side[3], tile.at_side[1]), strict=True
        ):
            is_own = (whole >= own.start) & ((whole < own.stop) | is_last)
            points.append(np.where(is_own, whole - own.start, 0))
            weights = weights * is_own
        return (*levels, *points), weights

    def _buried(self, dims: tuple[str, ...], *point: np.ndarray) -> np.ndarray:
        """Whether points of the whole domain lie within a building, rather than in the air or on a wall."""
        assert self._mesh.mask
        whole = self._mesh.mask.whole
        behind = [index - dim.endswith("_face") for index, dim in zip(point, ("z", *dims)[-3:], strict=True)]
        one, other = (np.ravel_multi_index(tuple(cell), whole.shape, mode="clip") for cell in (point, behind))
        return np.asarray(whole.take(one) & whole.take(other))

    def _in_buildings(self, eta: Array) -> np.ndarray:
        """On (mast, height)."""
        if not self._mesh.mask:
            return np.zeros((self._x.size, eta.shape[-1]), dtype=bool)
        grid = self._grid
        places = ((grid.z_face, eta), (grid.y_face, self._y[:, None]), (grid.x_face, self._x[:, None]))
        return self._buried(CELLS, *(np.searchsorted(faces, at) - 1 for faces, at in places))


def _on_faces(field: Variable, dims: tuple[str, ...], with_halo: Array) -> Variable:
    return replace(field, dims=dims, data=inside(with_halo, dims))


def _neighbours(axis: Array, places: Array) -> tuple[np.ndarray, Array]:
    """The two points of an axis around each place, and their weights, along a new last axis."""
    position = np.interp(places, axis, np.arange(axis.size))
    lower = position.astype(int)
    upper, share = np.minimum(lower + 1, axis.size - 1), position - lower
    return np.stack([lower, upper], axis=-1), np.stack([1 - share, share], axis=-1)
