"""Idealized terrain, and the treatment of any terrain at the sides."""

import warnings

import numpy as np

from msys._errors import InputWarning
from msys._variables import Array
from msys.config._grid import GridConfig

_LEVEL_CELLS = 3
_SEAM_CELLS = 8


def idealized(config: GridConfig, x: Array, y: Array, extent: float) -> Array:
    """Heights on (y, x). Ridges and the valley run along y."""
    form, _, kind = config.terrain_shape.partition("_")
    if x.size == 1 < y.size and (kind == "ridge" or form == "valley"):
        problem = "runs along y, so the ground of a slice along y is level"
        remedy = "choose a hill, or a slice along x with rotation = 90"
        warnings.warn(str(config.fault("terrain_shape", problem, remedy)), InputWarning, stacklevel=2)
    if x.size == 1 < y.size and kind == "hill" and config.terrain_width is None:
        problem = f"is a tenth of the one cell along x, {extent / 10:g} m, which leaves a spike or nothing"
        warnings.warn(str(config.fault("terrain_width", problem, "give it")), InputWarning, stacklevel=2)
    height = 100.0 if config.terrain_height is None else config.terrain_height
    along_y = y[:, None] if kind == "hill" else np.zeros((y.size, 1))
    distance = np.hypot(x, along_y) / (config.terrain_width or extent / 10)
    if form == "agnesi":
        return height / (1 + distance**2) ** (1.5 if kind == "hill" else 1.0)
    if form == "gaussian":
        return height * np.exp(-(distance**2))
    if form == "valley":
        return height * np.sin(np.pi / 2 * np.minimum(distance / 2, 1)) ** 2
    return np.zeros_like(distance)


def smoothed(heights: Array, passes: int) -> Array:
    for _ in range(passes):
        padded = np.pad(heights, 1, mode="edge")
        rows = (padded[:, :-2] + 2 * padded[:, 1:-1] + padded[:, 2:]) / 4
        heights = (rows[:-2] + 2 * rows[1:-1] + rows[2:]) / 4
    return heights


def fitted_to_sides(heights: Array, cyclic: tuple[bool, bool], close_seams: bool) -> Array:
    """Level the ground across open sides (M-SYS chapter 7).

    Real terrain does not repeat, so `close_seams` bends its opposite cyclic sides to meet.
    """
    fitted = heights.copy()
    for rows, wraps in ((fitted, cyclic[0]), (fitted.T, cyclic[1])):
        cells = rows.shape[1]
        if not wraps:
            level = min(_LEVEL_CELLS, (cells + 1) // 2)
            rows[:, :level] = rows[:, [level - 1]]
            rows[:, -level:] = rows[:, [-level]]
        elif close_seams and (reach := min(_SEAM_CELLS, cells // 2)):
            half_step = (rows[:, [-1]] - rows[:, [0]]) / 2
            weight = np.cos(np.pi / 2 * np.arange(reach) / reach) ** 2
            rows[:, :reach] += half_step * weight
            rows[:, -reach:] -= half_step * weight[::-1]
    return fitted
