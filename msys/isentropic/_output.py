"""Concentrations at heights and on the surfaces, the budget, and the shares of the source regions."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from msys._variables import SURFACE, Array, Variable, constant
from msys.isentropic._layers import CLEARANCE, Layers
from msys.isentropic._sulphur import LEDGER, SPECIES, TRANSFERS, Sulphur

HEIGHTS = np.array([1.0, 40.0, 1000.0, 2000.0, 3000.0, 4000.0, 5000.0])  # m
SURFACE_LAYER = 40.0  # m, eq. 4.108
_SLAB = 1000.0  # m; also the depth over which sulphur fades above the highest surface
_ARCTIC_CIRCLE = 66.56  # degrees

_GAINS = {
    "emitted": "sulphur emitted",
    "added": "sulphur put in by a script",
    "created": "sulphur created by the printed equations, or by dropping the divergence",
}
_LOSSES = {
    "local_deposition": "sulphur deposited within its source's grid square",
    **{
        f"{name}_{kind}_deposition": f"{kind} deposition of {name}, as sulphur"
        for name in SPECIES
        for kind in ("dry", "wet")
    },
    "side_outflow": "sulphur carried out through the sides",
    "top_outflow": "sulphur carried out through the top",
}
_STOCKS = {f"{name}_airborne": f"airborne {name}, as sulphur" for name in SPECIES}
_BUDGET = {
    **_GAINS,
    **_LOSSES,
    **_STOCKS,
    "oxidised": "sulphur turned from SO2 into sulphate",
    "residual": "gains less losses less airborne sulphur",
}


def budget(sulphur: Sulphur) -> dict[str, float]:
    """In kg since the start; lifetimes in s."""
    area = sulphur.grid.area
    terms = dict(zip(LEDGER, (sulphur.ledger * area).sum(axis=(1, 2)), strict=True))
    terms |= zip(TRANSFERS, sulphur.transfers, strict=True)
    terms |= zip(_STOCKS, (sulphur.burden[:, 0].sum(axis=1) * area).sum(axis=(1, 2)), strict=True)
    terms["residual"] = sum(terms[name] for name in _GAINS) - sum(terms[name] for name in _LOSSES | _STOCKS)
    found = {name: float(terms[name]) for name in _BUDGET}
    for name, converted in zip(SPECIES, (terms["oxidised"], 0.0), strict=True):
        removed = converted + terms[f"{name}_dry_deposition"] + terms[f"{name}_wet_deposition"]
        found[f"{name}_lifetime"] = float(terms[f"{name}_exposure"] / removed) if removed else np.nan
    return found


def in_cells(sulphur: Sulphur, species: int) -> Array:
    """kg/m3. A cell without depth has the value of the ground's (section 3.6)."""
    burden, depth = sulphur.burden[species, 0], sulphur.layers.depth
    return np.divide(burden, depth, out=np.repeat(burden[:1] / depth[0], len(depth), axis=0), where=depth > 0)


def above_ground(sulphur: Sulphur, values: Array) -> Array:
    """With NaN at the extraordinary points (eq. 3.1)."""
    return np.where(
        sulphur.surfaces[:, None, None] >= sulphur.layers.theta_surface + CLEARANCE, values, np.nan
    )


def at_heights(sulphur: Sulphur, species: int, heights: Array) -> Array:
    """kg/m3. Between 1 m and 40 m (eqs. 4.107, 4.108) it is linear in the logarithm of the height."""
    values = in_cells(sulphur, species)
    aloft = (
        _between_levels if sulphur.printed else partial(_slab_mean, _amounts(sulphur.layers.depth, values))
    )
    loss = 1 - sulphur.ground_share()[species]
    return np.array(
        [
            aloft(sulphur.layers, values, height)
            if height > SURFACE_LAYER
            else values[0] * (1 - loss * np.log(SURFACE_LAYER / height) / np.log(SURFACE_LAYER))
            for height in heights
        ]
    )


def _between_levels(layers: Layers, values: Array, height: float) -> Array:
    """The report's c(z). Cells that do not exist lie at the ground."""
    levels = np.concatenate([layers.height, layers.height[-1:] + _SLAB])
    values = np.concatenate([values, np.zeros_like(values[:1])])
    lower = np.minimum((levels <= height).sum(axis=0) - 1, len(levels) - 2)
    (z0, z1), (c0, c1) = (np.take_along_axis(a, np.array([lower, lower + 1]), 0) for a in (levels, values))
    share = np.minimum((height - z0) / (z1 - z0), 1.0)
    return (1 - share) * c0 + share * c1


def _slab_mean(slab: Callable[[Array, Array], Array], layers: Layers, values: Array, height: float) -> Array:
    """The mean of a slab above the mixed layer, and linear from there to that layer's middle.

    The cell that rests on the mixed layer may have any depth, so its own value would stripe a map.
    """
    lid = layers.depth[0]
    base = np.maximum(height - _SLAB / 2, lid)
    share = np.clip((2 * height - lid) / (lid + _SLAB), 0, 1)
    return (1 - share) * values[0] + share * slab(base, base + _SLAB) / _SLAB


def _amounts(depth: Array, values: Array) -> Callable[[Array, Array], Array]:
    """The kg/m2 between two heights, from a profile that keeps each cell's amount and is nowhere negative.

    It is a parabola in each cell, through harmonic means at the faces (Fritsch and Butland 1984).
    Uniform cells would band a map wherever its height passes from one into the next.
    """
    depths = np.where(depth > 0, depth, depth[0])  # a cell without depth stands for the ground's
    lower, upper = 2 * depths[1:] + depths[:-1], depths[1:] + 2 * depths[:-1]
    faces = (lower + upper) * values[:-1] * values[1:] / (lower * values[1:] + upper * values[:-1] + 1e-300)
    at_base, at_top = np.concatenate([values[:1], faces]), np.concatenate([faces, values[-1:]])
    bases, per_depth = np.cumsum(depth, axis=0) - depth, 1 / depths
    square, cube = 3 * values - 2 * at_base - at_top, at_base + at_top - 2 * values

    def between(low: Array, high: Array) -> Array:
        a, b = (np.clip((height - bases) * per_depth, 0, 1) for height in (low, high))
        mean = at_base + square * (a + b) + cube * (a * a + a * b + b * b)
        return (depth * (b - a) * np.maximum(mean, 0.0)).sum(axis=0)  # rounding may pass a parabola's zero

    return between


def variables(sulphur: Sulphur, field: Callable[[str], Array]) -> Iterator[Variable]:
    numbers = np.arange(1.0, sulphur.surfaces.size + 1)
    on_surfaces = ("surface", *SURFACE)
    yield constant("height", ("height",), HEIGHTS, "m", "height above the ground", "height")
    yield constant(
        "surface", ("surface",), numbers, "1", "isentropic surface, from below", "model_level_number"
    )
    yield written(
        "surface_theta", ("surface",), sulphur.surfaces, "K", "potential temperature of the surface"
    )
    altitudes = partial(surface_heights, sulphur, field)
    yield written("surface_height", on_surfaces, altitudes, "m", "height of the isentropic surface")
    for index, name in enumerate(SPECIES):
        heights = partial(at_heights, sulphur, index, HEIGHTS)
        yield written(name, ("height", *SURFACE), heights, "kg m-3", f"{name} as sulphur")
        surfaces = partial(on_isentropes, sulphur, index)
        yield written(f"{name}_isentropic", on_surfaces, surfaces, "kg m-3", f"{name} as sulphur")
        column = partial(sulphur.burden[index, 0].sum, axis=0)
        yield written(f"{name}_column", SURFACE, column, "kg m-2", f"column of {name} as sulphur")
    for index, kind in enumerate(("dry", "wet")):
        meaning, total = f"{kind} deposition of sulphur", partial(_item, sulphur.deposition, index)
        yield written(f"{kind}_deposition", SURFACE, total, "kg m-2", f"{meaning} since the start")
        daily = sulphur.days[1, index]
        yield written(
            f"daily_{kind}_deposition", SURFACE, daily, "kg m-2", f"{meaning} in the last whole day"
        )

    terms = partial(budget, sulphur)
    for name, meaning in _BUDGET.items():
        yield written(f"budget_{name}", (), partial(_item, terms, name), "kg", meaning)
    for name in SPECIES:
        meaning = f"mean lifetime of {name} since the start, without outflow"
        yield written(f"{name}_lifetime", (), partial(_item, terms, f"{name}_lifetime"), "s", meaning)
    yield from _shares(sulphur)


def on_isentropes(sulphur: Sulphur, species: int) -> Array:
    return above_ground(sulphur, in_cells(sulphur, species)[1:])


def surface_heights(sulphur: Sulphur, field: Callable[[str], Array]) -> Array:
    """In m (eq. 4.96): each layer between the pressure levels adds its part."""
    knots = np.concatenate([field("theta_surface")[None], field("theta")[1:]])
    rises = np.maximum(sulphur.surfaces[:, None, None, None] - knots, 0.0)
    rises[:, :-1] = np.minimum(rises[:, :-1], np.diff(knots, axis=0))
    return above_ground(sulphur, (rises * field("z_theta")).sum(axis=1))


def written(name: str, dims: tuple[str, ...], data: Array | Callable[[], Array], *labels: str) -> Variable:
    units, long_name, standard_name = (*labels, "")[:3]
    return Variable(name, dims, data, units, long_name, standard_name, output=True)


def _shares(sulphur: Sulphur) -> Iterator[Variable]:
    arctic = sulphur.grid.area * (sulphur.grid.latitude >= _ARCTIC_CIRCLE)
    amounts = {
        "column": (lambda part: sulphur.burden[:, part].sum(axis=(0, 1)), "airborne sulphur"),
        "deposition": (lambda part: sulphur.deposited[part], "deposition since the start"),
    }

    def share(amount: Callable[[int], Array], part: int, summed: bool) -> Array:
        own, whole = (np.asarray((amount(p) * arctic).sum() if summed else amount(p)) for p in (part, 0))
        return np.divide(own, whole, out=np.full_like(whole, np.nan), where=whole > 1e-30)

    for part, region in enumerate(sulphur.sources.regions if sulphur.sources.parts > 1 else (), start=1):
        for kind, (amount, what) in amounts.items():
            name, meaning = f"{kind}_share_{region}", f"share of {region} in the {what}"
            yield written(name, SURFACE, partial(share, amount, part, False), "1", meaning)
            meaning += ", north of the Arctic Circle"
            yield written(f"arctic_{name}", (), partial(share, amount, part, True), "1", meaning)


def _item(whole: Callable[[], Any], key: int | str) -> Array:
    return np.asarray(whole()[key])
