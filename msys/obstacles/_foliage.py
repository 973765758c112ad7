"""Leaf-area density from the keys of &trees. The leaf area of each crown is kept on any grid."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from msys._errors import Fault, InputError, InputWarning
from msys._variables import Array, Indices
from msys.config._trees import CROWN_BASE, LEAF_AREA_INDEX, Crown, TreesConfig
from msys.grid import Grid
from msys.grid._buildings import cells_of
from msys.io._obstacles._prisms import some

_FEWEST_SAMPLES, _MOST_SAMPLES, _SAMPLES_A_CELL = 16, 1000, 6  # across a round crown
_ARGUMENT = "leaf_area_density"


class _Stems(NamedTuple):
    """Upright pieces of crowns, each within one column."""

    rows: Indices
    columns: Indices
    leaf_area: Array  # m2
    bottom: Array  # m above the ground
    top: Array


def leaf_area_density(config: TreesConfig, grid: Grid, given: ArrayLike | None) -> Array | None:
    """In m2/m3 on (z, y, x) of the whole domain, up to the highest leaves; None without trees."""
    pieces = {f"tree {n}": _crown(config, grid, n, crown) for n, crown in enumerate(config.crowns(), start=1)}
    if config.canopy_file:
        pieces[config.canopy_file.name] = _raster(config, grid)
    if not pieces and given is None:
        for name in ("leaf_drag", "leaf_extinction"):
            if getattr(config, name) is not None:
                raise InputError(
                    config.fault(name, "describes trees, and none is given", "give one, or drop it")
                )
        return None
    _check_extent(config, grid, pieces)
    layers = [] if given is None else [_checked(grid, given)]
    if pieces:
        stems = _Stems(*map(np.concatenate, zip(*pieces.values(), strict=True)))
        layers.append(_on_levels(grid, stems, config.tree_profile or (1.0,)))
    density = np.zeros((max(map(len, layers)), grid.nx2, grid.nx1))
    for layer in layers:
        density[: len(layer)] += layer
    if grid._solid_spans is not None:
        density[cells_of(grid._solid_spans, np.arange(len(density)))] = 0.0
    return density


def _checked(grid: Grid, given: ArrayLike) -> Array:
    try:
        density: Array = np.broadcast_to(np.ma.filled(np.ma.array(given, dtype=float), np.nan), grid.shape)
        fits = np.ndim(given) == 3
    except (TypeError, ValueError):
        fits = False
    if not fits:
        remedy = f"give m2/m3 on (nx3, nx2, nx1) = {grid.shape}; a profile has the shape ({grid.nx3}, 1, 1)"
        raise InputError(Fault(_ARGUMENT, "is no array on the grid", remedy))
    if not (np.isfinite(density).all() and density.min() >= 0):
        raise InputError(
            Fault(_ARGUMENT, "has negative or missing values", "give 0 where there are no leaves")
        )
    if density[-1].any():
        raise InputError(
            Fault(_ARGUMENT, "reaches the top of the domain", "raise the top; the ground is first")
        )
    return density[: np.flatnonzero(density.any(axis=(1, 2))).max(initial=0) + 1]


def _crown(config: TreesConfig, grid: Grid, number: int, crown: Crown) -> _Stems:
    stems = _box(grid, crown) if crown.shape == "box" else _ellipsoid(grid, crown)
    if not stems.rows.size:
        remedy = (
            f"move it; x and y count from the centre, up to {grid.x_face[-1]:g} and {grid.y_face[-1]:g} m"
        )
        raise InputError(config.fault("tree_x", f"puts tree {number} outside the domain", remedy))
    return stems


def _box(grid: Grid, crown: Crown) -> _Stems:
    along_x = np.diff(grid.x_face.clip(crown.x - crown.length / 2, crown.x + crown.length / 2))
    along_y = np.diff(grid.y_face.clip(crown.y - crown.width / 2, crown.y + crown.width / 2))
    rows, columns = (part.ravel() for part in np.meshgrid(np.flatnonzero(along_y), np.flatnonzero(along_x)))
    area = along_y[rows] * along_x[columns]
    ends = (np.full(area.size, height) for height in (crown.crown_base, crown.height))
    return _Stems(rows, columns, crown.leaf_area_index * area, *ends)


def _ellipsoid(grid: Grid, crown: Crown) -> _Stems:
    """What passes a cyclic side comes back at the other."""
    cells = max(crown.length / grid.dx.min(), crown.width / grid.dy.min())
    count = 2 * int(np.clip(_SAMPLES_A_CELL * cells, _FEWEST_SAMPLES, _MOST_SAMPLES) / 2)
    a, b = (part.ravel() for part in np.meshgrid(*[(2 * np.arange(count) + 1) / count - 1] * 2))
    chord = np.sqrt(np.maximum(1 - a**2 - b**2, 0))
    leaf_area = crown.leaf_area_index * np.pi / 4 * crown.length * crown.width * chord / chord.sum()
    kept, found = chord > 0, []
    for faces, centre, offsets, cyclic in (
        (grid.y_face, crown.y, b * crown.width / 2, grid._cyclic[1]),
        (grid.x_face, crown.x, a * crown.length / 2, grid._cyclic[0]),
    ):
        at = centre + offsets
        if cyclic and abs(centre) <= faces[-1]:
            at = (at - faces[0]) % (2 * faces[-1]) + faces[0]
        found.append(np.searchsorted(faces, at, side="right") - 1)
        kept &= (found[-1] >= 0) & (found[-1] < faces.size - 1)
    middle, half = (crown.height + crown.crown_base) / 2, chord * (crown.height - crown.crown_base) / 2
    rows, columns = (index[kept] for index in found)
    return _Stems(rows, columns, leaf_area[kept], middle - half[kept], middle + half[kept])


def _raster(config: TreesConfig, grid: Grid) -> _Stems:
    from msys.io._obstacles._height_raster import read_heights

    site = grid._site
    if site is None and not grid._config.landcover_file:
        placed, share, height = read_heights(grid._config, config, "canopy", None, grid.x_face, grid.y_face)
        if placed.placement != grid._placement:
            place = (
                f"latitude = {placed.placement.latitude:.6f}, longitude = {placed.placement.longitude:.6f}"
            )
            problem = "lies on the earth, and &grid does not say where the domain is"
            raise InputError(config.fault("canopy_file", problem, f"give {place} for its centre"))
    else:
        from msys.io._obstacles._site import Site

        site = site or Site(grid._placement, grid._placement.crs, (0.0, 0.0))
        _, share, height = read_heights(grid._config, config, "canopy", site, grid.x_face, grid.y_face)
    rows, columns = np.nonzero((share > 0) & (height > 0))
    index = LEAF_AREA_INDEX if config.canopy_leaf_area_index is None else config.canopy_leaf_area_index
    area, top = share[rows, columns] * grid.dy[rows] * grid.dx[columns], height[rows, columns]
    return _Stems(rows, columns, index * area, CROWN_BASE * top, top)


def _check_extent(config: TreesConfig, grid: Grid, pieces: dict[str, _Stems]) -> None:
    high, outer = [], []
    for name, stems in pieces.items():
        squeeze = grid._squeeze(grid.surface_altitude[stems.rows, stems.columns])
        high += [name] * bool((stems.top > grid.z_face[-2] * squeeze).any())
        for cyclic, index, count in zip(grid._cyclic, stems[1::-1], (grid.nx1, grid.nx2), strict=True):
            outer += [name] * (
                not cyclic and name not in outer and bool(np.isin(index, (0, count - 1)).any())
            )
    key = "tree_height" if config.tree_height else "canopy_file"
    if high:
        problem = f"the top of the domain is reached by {some(high)}"
        raise InputError(config.fault(key, problem, "raise it to about five times the trees' height"))
    if outer:
        problem = f"an open side of the domain is touched by {some(outer)}"
        remedy = (
            "the wind enters as over open ground, so leave room for it to adjust, or make the side cyclic"
        )
        warnings.warn(str(config.fault(key, problem, remedy)), InputWarning, stacklevel=2)


def _on_levels(grid: Grid, stems: _Stems, profile: tuple[float, ...]) -> Array:
    squeeze = grid._squeeze()
    own = squeeze[stems.rows, stems.columns]
    bottom, top, column = stems.bottom / own, stems.top / own, stems.rows * grid.nx1 + stems.columns
    density = np.zeros((np.searchsorted(grid.z_face, top.max()), grid.nx2, grid.nx1))
    steps, below = np.linspace(0, 1, len(profile) + 1), np.cumsum([0, *profile]) / sum(profile)
    lower = np.zeros(column.size)
    for level, plane in enumerate(density):
        upper = np.interp((grid.z_face[level + 1] - bottom) / (top - bottom), steps, below)
        area = np.bincount(column, stems.leaf_area * (upper - lower), plane.size).reshape(plane.shape)
        plane[...], lower = area / (grid.dz[level] * squeeze * np.outer(grid.dy, grid.dx)), upper
    return density
