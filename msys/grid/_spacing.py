"""Cell widths from the &grid keys."""

import warnings

import numpy as np

from msys._errors import Fault, InputError, InputWarning
from msys._variables import Array
from msys.config._grid import GridConfig

_DEFAULT_DZ = 20.0
_DEFAULT_AIR_DEPTH = 6000.0
_DEFAULT_GROWTH = 1.1
_FASTEST_DEFAULT_GROWTH = 1.25
_ABRUPT_RATIO = 1.5
_ROUNDING = 1e-12
_GREATEST_EXTENT = {"dx": 1e8, "dy": 1e8, "dz": 1e6}  # m; far beyond the earth's girth and its air


def horizontal_widths(config: GridConfig) -> tuple[Array, Array]:
    growth = config.horizontal_growth or _DEFAULT_GROWTH
    return (
        _around_core("dx", config.dx, config.nx1, config.nx1_core, growth),
        _around_core("dy", config.dy or (min(config.dx),), config.nx2, config.nx2_core, growth),
    )


def layer_thicknesses(config: GridConfig, highest_ground: float) -> Array:
    given = np.array(config.dz or (_DEFAULT_DZ,), dtype=float)

    def layers(growth: float) -> Array:
        with np.errstate(over="ignore"):  # the limit keeps the sum of many growing layers finite
            return np.minimum(given * growth ** np.arange(config.nx3), config.dz_max or 1e100)

    top = config.top
    if top is None and config.dz is None and config.dz_growth == 1:
        # Few levels start thicker, rather than grow faster.
        given *= max(1.0, (highest_ground + _DEFAULT_AIR_DEPTH) / layers(_FASTEST_DEFAULT_GROWTH).sum())
        top = float(np.clip(highest_ground + _DEFAULT_AIR_DEPTH, layers(1.0).sum(), layers(2.0).sum()))
    if top is None:
        return _checked("dz", layers(config.dz_growth))
    lowest, highest = layers(1.0).sum(), layers(2.0).sum()
    for reach, growth in ((lowest, 1.0), (highest, 2.0)):
        if abs(top - reach) <= _ROUNDING * top:
            return _checked("dz", layers(growth))
    if not lowest < top < highest:
        problem = (
            f"is {top:g} m, but {config.nx3} layers from {given[0]:g} m reach {lowest:g} to {highest:g} m"
        )
        raise InputError(config.fault("top", problem, "change top, nx3, dz or dz_max"))
    from scipy.optimize import bisect

    return _checked("dz", layers(bisect(lambda g: layers(g).sum() - top, 1.0, 2.0, xtol=1e-15)))


def _around_core(name: str, given: tuple[float, ...], cells: int, core: int | None, growth: float) -> Array:
    from_centre = np.abs(np.arange(cells) - (cells - 1) / 2)
    outside = np.maximum(np.ceil(from_centre - (core or cells) / 2), 0)
    with np.errstate(over="ignore"):
        return _checked(name, np.array(given, dtype=float) * growth**outside)


def _checked(name: str, widths: Array) -> Array:
    if (extent := widths.sum()) > _GREATEST_EXTENT[name]:
        remedy = "give fewer or smaller cells, or less growth"
        raise InputError(Fault(f"grid.{name}", f"the cells add up to {extent / 1000:.3g} km", remedy))
    jumps = np.abs(np.diff(np.log(widths)))
    if jumps.size and jumps.max() > np.log(_ABRUPT_RATIO) + _ROUNDING:
        cell = int(jumps.argmax())
        warnings.warn(
            f"grid.{name}: jumps from {widths[cell]:g} to {widths[cell + 1]:g} m after cell {cell + 1}, "
            "which reflects waves and costs accuracy; keep neighbours within about 20 %",
            InputWarning,
            stacklevel=2,
        )
    return widths
