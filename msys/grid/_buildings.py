"""Buildings on the grid: for each column, the spans of levels that are solid (M-SYS section 5.1)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from msys._errors import InputError
from msys._variables import Array
from msys.config._grid import GridConfig

Indices = NDArray[np.intp]
_ROUNDING = 1e-6  # m; a wall or a roof through a cell's centre takes the cell, on every side alike


@dataclass(frozen=True)
class Prism:
    """A building, or a part of one. Heights count from the mean ground under it, so its roof is level."""

    name: str
    rows: Indices
    columns: Indices
    base: float
    height: float


def boxes(config: GridConfig, x: Array, y: Array) -> list[Prism]:
    found = []
    for number, (east, north, length, width, height, base, rotation) in enumerate(config.boxes(), start=1):
        cos, sin = np.cos(np.radians(rotation)), np.sin(np.radians(rotation))
        from_x, from_y = x - east, y[:, None] - north
        rows, columns = np.nonzero(
            (abs(from_x * cos + from_y * sin) <= length / 2 + _ROUNDING)
            & (abs(from_y * cos - from_x * sin) <= width / 2 + _ROUNDING)
        )
        if not rows.size:
            problem = f"building {number} covers no cell's centre: it is thinner than a cell, or outside"
            remedy = "widen or move it, or refine the grid; x and y count from the domain's centre"
            raise InputError(config.fault("building_x", problem, remedy))
        found.append(Prism(f"building {number}", rows, columns, base, height))
    return found


def solid_spans(prisms: list[Prism], ground: Array, eta: Array, top: float) -> NDArray[np.int32] | None:
    """On (span, 2, y, x): the first solid level and the next one of air. Spans of a column may overlap."""
    layers: list[NDArray[np.int32]] = []
    used = np.zeros(ground.shape, dtype=int)
    for prism in prisms:
        under = ground[prism.rows, prism.columns]
        ends = under.mean() + np.array([[prism.base - _ROUNDING], [prism.height + _ROUNDING]])
        span = np.searchsorted(eta, (ends - under) / (1 - under / top))
        if prism.base == 0:
            span[0] = 0
        slots = used[prism.rows, prism.columns]
        for slot in np.unique(slots):
            if slot == len(layers):
                layers.append(np.zeros((2, *ground.shape), dtype=np.int32))
            here = slots == slot
            layers[slot][:, prism.rows[here], prism.columns[here]] = span[:, here]
        used[prism.rows, prism.columns] += 1
    return np.array(layers) if any((layer[1] > layer[0]).any() for layer in layers) else None


def cells_of(spans: np.ndarray, levels: Indices) -> NDArray[np.bool_]:
    """On (level, y, x): whether the cell is solid."""
    level = levels[:, None, None]
    solid = np.zeros((levels.size, *spans.shape[2:]), dtype=bool)
    for first, after in spans:
        solid |= (level >= first) & (level < after)
    return solid
