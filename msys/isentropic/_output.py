"""What is written of the sulphur: its fields, its budget, and the shares of the source regions."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from msys._variables import SURFACE, Array, Variable, constant
from msys.isentropic._concentrations import at_heights, on_isentropes, surface_heights
from msys.isentropic._sulphur import LEDGER, SPECIES, TRANSFERS, Sulphur

_HEIGHTS = np.array([1.0, 40.0, 1000.0, 2000.0, 3000.0, 4000.0, 5000.0])  # m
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


def variables(sulphur: Sulphur, field: Callable[[str], Array]) -> Iterator[Variable]:
    numbers = np.arange(1.0, sulphur.surfaces.size + 1)
    on_surfaces = ("surface", *SURFACE)
    yield constant("height", ("height",), _HEIGHTS, "m", "height above the ground", "height")
    yield constant(
        "surface", ("surface",), numbers, "1", "isentropic surface, from below", "model_level_number"
    )
    yield written(
        "surface_theta", ("surface",), sulphur.surfaces, "K", "potential temperature of the surface"
    )
    altitudes = partial(surface_heights, sulphur, field)
    yield written("surface_height", on_surfaces, altitudes, "m", "height of the isentropic surface")
    for index, name in enumerate(SPECIES):
        heights = partial(at_heights, sulphur, index, _HEIGHTS)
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
