"""The Variables of the substances."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from msys._variables import CELLS, SURFACE, Array, Variable
from msys.chemistry._budget import TERMS
from msys.chemistry._kinetics import AIR_MOLAR_MASS
from msys.chemistry._processes import Processes
from msys.chemistry._substances import Substance

_DEPOSITED = {"dry": "dry deposition", "wet": "wet deposition"}


def ppb(state: Processes, one: Substance) -> Array:
    """Parts per billion by moles."""
    per_ratio = 1.0 if one.in_moles else AIR_MOLAR_MASS / one.amount(True, "name")
    return _in_air(state, 1e9 * per_ratio * state.ratios[one.row])


def concentration(state: Processes, one: Substance) -> Array:
    """Micrograms in a cubic metre of the air as it is."""
    return _in_air(
        state, 1e9 / one.amount(False, "name") * state.ratios[one.row] * state.air.weather().density
    )


def deposition(state: Processes, one: Substance, kind: str) -> Array:
    """In kg/m2, or mol/m2 if the molar mass is not known."""
    per_amount = 1 / one.amount(False, "name") if one.can_be_weighed else one.per_amount
    return per_amount * state.deposits[kind].get(one.name, 0.0) / state.air.columns.area


def variables(state: Processes, clock: Callable[[], float]) -> list[Variable]:
    setup = state.setup
    listed = [Variable("chemistry_has_stepped", (), state.stepped, restart=True), *state.carrier.variables()]
    if setup.config.reaction_interval:
        listed.append(Variable("chemistry_reacted_at", (), state.reacted_at, "s", restart=True))
    for one in setup.substances:
        listed += _fields(state, one)
        listed += _maps(state, one, clock)
    for one in setup.substances if setup.records_budget else ():
        listed += _budget(state, one)
    return listed


def _fields(state: Processes, one: Substance) -> Iterator[Variable]:
    name, ratios = one.name, state.ratios[one.row]
    if one.in_moles:
        yield Variable(name, CELLS, partial(ppb, state, one), "ppb", f"mole fraction of {name}", output=True)
        yield Variable(f"{name}_mole_fraction", CELLS, ratios, "mol mol-1", restart=True)
    else:
        yield Variable(name, CELLS, ratios, "kg kg-1", f"mass fraction of {name}", output=True, restart=True)
    if state.setup.records_concentrations and one.can_be_weighed:
        weighed, meaning = partial(concentration, state, one), f"mass concentration of {name}"
        yield Variable(f"{name}_concentration", CELLS, weighed, "ug m-3", meaning, output=True)


def _maps(state: Processes, one: Substance, clock: Callable[[], float]) -> Iterator[Variable]:
    name, units = one.name, "kg m-2" if one.can_be_weighed else "mol m-2"
    for kind, words in _DEPOSITED.items():
        if name in state.deposits[kind]:
            values, meaning = partial(deposition, state, one, kind), f"{words} of {name} since the start"
            yield Variable(f"{name}_{kind}_deposition", SURFACE, values, units, meaning, output=True)
            yield Variable(f"{name}_{kind}_amount", SURFACE, state.deposits[kind][name], restart=True)
    if name in state.deposits["dry"]:
        yield Variable(
            f"{name}_deposition_velocity", SURFACE, lambda: state.deposition_velocity(one, clock()), "m s-1",
            f"dry deposition velocity of {name}", output=True,
        )  # fmt: skip


def _budget(state: Processes, one: Substance) -> Iterator[Variable]:
    def total(term: str) -> Array:
        return np.array(one.per_amount * state.amount(one, term))

    yield Variable(f"{one.name}_ledger", ("ledger_term",), state.ledger.totals[one.row], restart=True)
    for term, words in TERMS.items():
        meaning = f"{one.name} {words} since the start"
        yield Variable(f"{one.name}_budget_{term}", (), partial(total, term), one.units, meaning, output=True)


def _in_air(state: Processes, values: Array) -> Array:
    if state.air.solid is not None:
        values[state.air.solid] = np.nan
    return values
