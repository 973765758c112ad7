"""The Chemistry class."""

import math
from collections import Counter
from collections.abc import Mapping
from numbers import Real
from types import MappingProxyType
from typing import Any, Protocol, Self

from msys._errors import Fault, InputError
from msys._variables import Array, Variable
from msys.chemistry import _output
from msys.chemistry._box import Box, as_number
from msys.chemistry._budget import TERMS, Budget
from msys.chemistry._processes import Processes
from msys.chemistry._setup import CHEMICAL_GROUPS, CONFIGS, Setup
from msys.chemistry._site import Site
from msys.chemistry._substances import Substance
from msys.config._case import Case, Overrides, Source
from msys.io._tiles import together
from msys.transport._meteorology import Meteorology

_COORDINATES = ("time", "x", "y", "z", "x_face", "y_face", "z_face", "lat", "lon", "crs")


class Air(Protocol):
    """What supplies the meteorology: an Atmosphere, or one that was stored."""

    @property
    def time(self) -> float: ...
    @property
    def _meteorology(self) -> Meteorology: ...
    def _variables(self) -> list[Variable]: ...


class Chemistry:
    """Tracers and chemical species in an atmosphere. Keywords are the keys of &chemistry, &kinetics,
    &emissions and &deposition. Without an atmosphere it is a box, and also takes `start` and &box's keys.

    `tracers` maps each passive tracer to its mixing ratio in kg/kg, and `species` each species to its own in
    mol/mol. They are live views on [k, j, i] without halo, of this rank's tile. Under MPI every rank must
    make the same calls.
    """

    def __init__(self, atmosphere: Air | None = None, **keys: Any) -> None:
        if atmosphere is None:
            atmosphere, keys = Box.from_keywords(keys, *CONFIGS)
        if "_meteorology" not in dir(atmosphere):  # hasattr would run the start-up
            remedy = "give an Atmosphere or a StoredMeteorology, or none for a box"
            raise InputError(Fault("atmosphere", f"is {atmosphere!r}", remedy))
        self._box = atmosphere if isinstance(atmosphere, Box) else None
        self.atmosphere = atmosphere
        air = atmosphere._meteorology
        site = Site.of(air)
        with together(air.columns.ranks.comm):
            self._setup = setup = Setup(site, air.cover(), **keys)
        if self._box:
            self._box.take(setup)
        # A Simulation writes these into its output.
        self._config, self._kinetics, self._emissions, self._deposition = (
            group if group is setup.config or group.changed() else None for group in setup.groups
        )
        self._taken = {*_COORDINATES, *(variable.name for variable in atmosphere._variables())}
        self._refuse_clashes([one.name for one in setup.substances])
        self._state = state = Processes(setup, air, atmosphere.time)
        self._refuse_clashes([variable.name for variable in self._variables()])
        self.species: Mapping[str, Array] = MappingProxyType(
            {one.name: state.ratios[one.row] for one in setup.substances.species}
        )
        self.tracers: Mapping[str, Array] = MappingProxyType(
            {one.name: state.ratios[one.row] for one in setup.substances.tracers}
        )

    @classmethod
    def from_namelist(cls, atmosphere: Air | None, source: Source, overrides: Overrides = None) -> Self:
        """From the chemical groups of a namelist file or shipped case."""
        case = Case.load(source, overrides)
        with case.located():
            atmosphere = atmosphere or Box(case.group("box"), case.group("run").start)
            return cls(atmosphere, **case.keywords(*CHEMICAL_GROUPS))

    def step(self, dt: float) -> None:
        """Follow the step of `dt` seconds that the atmosphere has just taken. A box just takes it."""
        if not isinstance(dt, Real) or not 0 < dt < math.inf:
            raise InputError(Fault("dt", f"is {dt!r}", "give the step that the atmosphere has just taken"))
        for end, part in self._box.parts(float(dt)) if self._box else [(self.atmosphere.time, float(dt))]:
            self._state.step(end, part)

    def mass(self, name: str) -> float:
        """Kilograms of a tracer or species in the whole domain."""
        one = self._find(name)
        return self._state.amount(one, "content") / one.amount(False, "name")

    def ppb(self, name: str) -> Array:
        """Parts per billion by moles, computed anew; NaN inside buildings."""
        return _output.ppb(self._state, self._find(name))

    def concentration(self, name: str) -> Array:
        """Micrograms in a cubic metre of the air as it is, computed anew; NaN inside buildings."""
        return _output.concentration(self._state, self._find(name))

    def dry_deposition(self, name: str) -> Array:
        """On [j, i] since the start, in kg/m2; in mol/m2 if the molar mass is not known."""
        return _output.deposition(self._state, self._find(name), "dry")

    def wet_deposition(self, name: str) -> Array:
        """The same for washout."""
        return _output.deposition(self._state, self._find(name), "wet")

    def deposition_velocity(self, name: str) -> Array:
        """On [j, i] in m/s, at the lowest centre and in the present weather."""
        return self._state.deposition_velocity(self._find(name), self.atmosphere.time)

    def budget(self, name: str) -> Budget:
        """Of the whole domain since the start."""
        one = self._find(name)
        terms = {term: one.per_amount * self._state.amount(one, term) for term in ("initial", *TERMS)}
        return Budget(one.units, **terms)

    def _find(self, name: str) -> Substance:
        try:
            return self._setup.substances.find(name, "name")
        except InputError as error:
            raise _UnknownNameError(*error.faults) from None

    def _refuse_clashes(self, names: list[str]) -> None:
        config, counts = self._setup.config, Counter(names)
        for name in (name for name in counts if name in self._taken or counts[name] > 1):
            owners = (key for key in ("tracers", "inert_species") if name in (getattr(config, key) or ()))
            key = next((f"chemistry.{key}" for key in owners), "kinetics.mechanism_file")
            raise InputError(Fault(key, f"{name!r} names another field", "rename it"))

    def _variables(self) -> list[Variable]:
        listed = _output.variables(self._state, lambda: self.atmosphere.time)
        return [as_number(variable) for variable in listed] if self._box else listed

    def _require_forcing(self, end: float) -> None:
        self._setup.emissions.require(end)

    def _restore(self) -> None:
        self._state.restore()


class _UnknownNameError(InputError, KeyError):
    """Callers may catch it as they would a mapping's."""
