"""Buildings on the grid: for each column, the spans of levels that are solid (M-SYS section 5.1)."""

import warnings
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from msys._errors import Fault, InputError, InputWarning
from msys._variables import Array, Indices
from msys.config._grid import GridConfig
from msys.io._obstacles._prisms import ROUNDING, Prisms, some

if TYPE_CHECKING:
    from msys.grid._grid import Grid

#: On (span, 2, y, x): the first solid level, and the next one of air. The spans of a column may overlap.
Spans = NDArray[np.int32]

_MARGIN_CELLS = 4  # that are cleared at open sides by default
_FREE_CELLS = 1  # that must be air at open sides
_FREE_LEVELS = 2  # and under the lid


def boxes(config: GridConfig, x: Array, y: Array, dx: Array, dy: Array) -> Prisms:
    found, thin = [], []
    for number, (east, north, length, width, height, base, rotation) in enumerate(config.boxes(), start=1):
        cos, sin = np.cos(np.radians(rotation)), np.sin(np.radians(rotation))
        from_x, from_y = x - east, y[:, None] - north
        rows, columns = np.nonzero(
            (abs(from_x * cos + from_y * sin) <= length / 2 + ROUNDING)
            & (abs(from_y * cos - from_x * sin) <= width / 2 + ROUNDING)
        )
        if not rows.size:
            problem = f"building {number} covers no cell's centre: it is thinner than a cell, or outside"
            remedy = "widen or move it, or refine the grid; x and y count from the domain's centre"
            raise InputError(config.fault("building_x", problem, remedy))
        found.append((f"building {number}", base, height, rows, columns))
        cell_x, cell_y = dx[columns].min() * (x.size > 1), dy[rows].min() * (y.size > 1)
        cell = np.hypot(cell_x * cos, cell_y * sin), np.hypot(cell_x * sin, cell_y * cos)
        thin += [f"building {number}"] * bool(min(length - cell[0], width - cell[1]) < -ROUNDING)
    if thin:
        problem = f"makes {some(thin)} thinner than a cell, so it becomes a cell wide"
        _warn(config.fault("building_length", problem, "a finer grid suits it"))
    return Prisms.of(found)


def solid_spans(grid: "Grid") -> Spans | None:
    """None if no cell is solid."""
    parts = []
    for key, prisms in grid._prisms.items():
        levels, kept = _levels(grid, prisms), _kept(grid, key, prisms)
        kept &= levels[1] > levels[0]
        parts.append(np.vstack([levels, prisms.rows, prisms.columns])[:, kept])
    if not any(part.size for part in parts):
        return None
    first, after, rows, columns = np.hstack(parts)
    # All that stands on the ground shares span 0; each raised part of a column takes one more.
    raised = np.flatnonzero(first > 0)
    column = (rows * grid.nx1 + columns)[raised]
    order = np.argsort(column, kind="stable")
    slot = np.zeros_like(first)
    slot[raised[order]] = 1 + np.arange(order.size) - np.searchsorted(column[order], column[order])
    spans = np.zeros((slot.max() + 1, 2, grid.nx2, grid.nx1), dtype=np.int32)
    spans[slot, 0, rows, columns] = first
    np.maximum.at(spans[:, 1], (slot, rows, columns), after)
    return spans


def cells_of(spans: np.ndarray, levels: Indices) -> NDArray[np.bool_]:
    """On (level, y, x): whether the cell is solid."""
    level = levels[:, None, None]
    solid = np.zeros((levels.size, *spans.shape[2:]), dtype=bool)
    for first, after in spans:
        solid |= (level >= first) & (level < after)
    return solid


def check_buildings(grid: "Grid") -> None:
    """Of a grid that knows its sides. Warns of what was left out, and raises for what cannot run."""
    config, faults = grid._config, []
    if config.buildings_margin is not None and all(grid._cyclic):
        faults.append(config.fault("buildings_margin", "clears open sides, and all are cyclic", "drop it"))
    for key, prisms in grid._prisms.items():
        (first, after), kept = _levels(grid, prisms), _kept(grid, key, prisms)
        solid, from_file = kept & (after > first), key == "buildings_file"
        high = solid & (after > grid.nx3 - _FREE_LEVELS)
        if high.any():
            roof = prisms.height[prisms.owner[high]].max()
            problem = f"the top of the domain is reached by {_named(prisms, high)}"
            problem += f": roofs are up to {roof:g} m high, and the lid is at {grid.top:.0f} m"
            remedy = f"leave at least {_FREE_LEVELS} levels of air, and better four times the height"
            faults.append(config.fault(key, problem, remedy))
        if (outer := solid & _near_open_side(grid, prisms, _FREE_CELLS, 0.0)).any():
            remedy = "raise buildings_margin" if from_file else "move it, or make the side cyclic"
            problem = f"an open side of the domain is touched by {_named(prisms, outer)}"
            faults.append(config.fault(key, problem, f"{remedy}, or enlarge the domain"))
        if not kept.all() and config.buildings_margin is None:
            problem = (
                f"the {_MARGIN_CELLS} cells along the open sides are cleared of {_named(prisms, ~kept)}, "
                "since the wind must pass there freely"
            )
            _warn(config.fault(key, problem, "enlarge the domain, or choose the width as buildings_margin"))
        if (flat := kept & ~np.isin(prisms.owner, prisms.owner[solid])).any():
            problem = (
                f"no level's centre lies inside {_named(prisms, flat)}: thinner than a cell, it vanishes"
            )
            fault = config.fault(key, problem, "reduce dz to keep it")
            if from_file:
                _warn(fault)
            else:
                faults.append(fault)
        if from_file and not solid.any():
            remedy = "enlarge the domain, reduce buildings_margin, or refine the grid"
            faults.append(config.fault(key, "leaves no building on the grid", remedy))
    if faults:
        raise InputError(*faults)


def _levels(grid: "Grid", prisms: Prisms) -> Indices:
    """Of each of the prisms' cells: the first solid level, and the next one of air."""
    under, owner = grid.surface_altitude[prisms.rows, prisms.columns], prisms.owner
    floor = np.bincount(owner, under) / np.bincount(owner)
    ends = np.array([floor + prisms.base - ROUNDING, floor + prisms.height + ROUNDING])[:, owner]
    levels = np.searchsorted(grid.z, (ends - under) / grid._squeeze(under))
    levels[0, prisms.base[owner] == 0] = 0
    return levels


def _kept(grid: "Grid", key: str, prisms: Prisms) -> NDArray[np.bool_]:
    """A file's buildings are cut off at the margin. Boxes stand where they were put."""
    margin = grid._config.buildings_margin
    if key != "buildings_file":
        return np.ones(prisms.owner.size, dtype=bool)
    return ~_near_open_side(grid, prisms, _MARGIN_CELLS if margin is None else 0, margin or 0.0)


def _near_open_side(grid: "Grid", prisms: Prisms, cells: int, metres: float) -> NDArray[np.bool_]:
    near = np.zeros(prisms.owner.size, dtype=bool)
    axes = (prisms.columns, grid.x, grid.x_face[-1]), (prisms.rows, grid.y, grid.y_face[-1])
    for cyclic, (index, centres, edge) in zip(grid._cyclic, axes, strict=True):
        if not cyclic:
            near |= (np.minimum(index, centres.size - 1 - index) < cells) | (
                edge - abs(centres[index]) < metres
            )
    return near


def _named(prisms: Prisms, cells: NDArray[np.bool_]) -> str:
    return some([prisms.names[owner] for owner in np.unique(prisms.owner[cells])])


def _warn(fault: Fault) -> None:
    warnings.warn(str(fault), InputWarning, stacklevel=3)
