"""A mechanism with its solver and the aerosol, on flat arrays of cells."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msys._errors import Fault, InputError, InputWarning
from msys._variables import Array
from msys.chemistry._kinetics import _aerosol, _methods
from msys.chemistry._kinetics._air import sun_at
from msys.chemistry._kinetics._formula import Formula, Graph, Writer
from msys.chemistry._kinetics._mechanism import Mechanism, read_mechanism
from msys.chemistry._kinetics._program import Program
from msys.chemistry._kinetics._reactor import Reactor
from msys.chemistry._kinetics._solver import Cells, Solver
from msys.config._kinetics import KineticsConfig
from msys.transport._meteorology import Columns

_RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE, _QSSA_STEP = 1e-3, 1e-14, 1.0
_MOST_QSSA_STEPS = 1e9
_FASTEST = 1e15  # 1/s, beyond the vibration of any bond


@dataclass(frozen=True)
class Turnover:
    produced: Array  # mol of each species
    lost: Array
    failed: int | None  # a point where the solver gave up; the others are then partly advanced


class Kinetics:
    def __init__(self, config: KineticsConfig) -> None:
        self.config = config
        has_reactions = config.mechanism or config.mechanism_file
        self.mechanism = read_mechanism(config) if has_reactions else Mechanism((), (), Graph(0))
        self.species = self.mechanism.species
        self._aerosol = None
        if config.aerosol:
            self.species, self._aerosol_places = _aerosol.with_aerosol(self.species, self.mechanism.fixed)
            self._aerosol = Solver(_aerosol.equilibrium(), self._aerosol_places)
        if has_reactions:
            if faults := [*self._idle_keys(), *self._senseless_rates()]:
                raise InputError(*faults[:30])
            self._prepare_solver()

    @property
    def follows_sun(self) -> bool:
        """Whether the result depends on the `cos_zenith` that is passed."""
        return self.config.zenith_angle is None and any(r.written.needs_sun for r in self.mechanism.reactions)

    def on(self, columns: Columns, solid: np.ndarray | None = None) -> Reactor:
        """`solid` is true, on (z, y, x), in the cells to skip."""
        return Reactor(self, columns, solid)

    def sun(self, cos_zenith: Array) -> Array:
        """What photolysis sees of the sun at `cos_zenith`."""
        angle = self.config.zenith_angle
        return cos_zenith if angle is None else sun_at(np.array([angle]))

    def advance(self, ratios: Array, cells: Cells, dt: float) -> Turnover:
        """`ratios` is on (species, point), and changes in place."""
        config, sums = self.config, np.zeros((2, len(self.species)))
        failed = None
        if self.mechanism.reactions:
            fixed = 0
            if config.solver == "qssa":
                fixed = max(math.ceil(dt / (config.qssa_step or _QSSA_STEP) - 1e-9), 1)
                if fixed > _MOST_QSSA_STEPS:
                    raise InputError(
                        config.fault("qssa_step", f"cuts {dt:g} s too finely", "give a longer one")
                    )
            tolerance = (
                config.relative_tolerance or _RELATIVE_TOLERANCE,
                config.absolute_tolerance or _ABSOLUTE_TOLERANCE,
            )
            outcome = self._solver.advance(ratios, cells, dt, fixed, tolerance)
            failed = outcome.failed
            np.add.at(sums.reshape(-1), self._sum_places, self._shares * outcome.tallies[self._tally_places])
        if self._aerosol and failed is None:
            outcome = self._aerosol.advance(ratios, cells, dt, 1)
            failed = outcome.failed
            sums[:, self._aerosol_places] += outcome.tallies.reshape(2, -1)
        return Turnover(sums[0], sums[1], failed)

    def coefficients(self, ratios: Array, cells: Cells) -> Array:
        """Of the reactions as the file has them, on (reaction, point); NaN where one is not finite."""
        count = len(self.mechanism.species)
        values = np.zeros((count + 2 * len(self.mechanism.reactions), ratios.shape[1]))
        values[:count] = ratios[:count]
        self._coefficient_solver.advance(values, cells, 1.0, 1)
        size, is_sound = np.split(values[count:], 2)
        return np.where(is_sound > 0, size, np.nan)

    @cached_property
    def _coefficient_solver(self) -> Solver:
        """Hands the coefficients out as further species, which must be finite and not negative."""
        graph, count = self.mechanism.graph, len(self.mechanism.species)
        written = [reaction.written for reaction in self.mechanism.reactions]
        one = graph.constant(1.0)
        sound = [one.where_positive(k + 1e-300).where_positive(-k + 1e300) for k in written]
        results: Sequence[Formula] = [
            *map(graph.species, range(count)),
            *(k.where_positive(is_sound) for k, is_sound in zip(written, sound, strict=True)),
            *sound,
        ]
        program = Program(len(results), 1)
        program.old = program.old[:count]
        Writer(graph, program).assign([*program.new, *program.tallies], [*results, one])
        return Solver(program, range(len(results)))

    def _senseless_rates(self) -> list[Fault]:
        """At noon and at night in mild, moist air."""
        both, one = np.ones(2), np.ones(1)
        numbers, sun = np.array([1, 2], dtype=np.int32), np.array([0.8, 0.0])
        cells = Cells(numbers, 288 * both, 1.2 * both, 0.007 * one, one, self.sun(sun), one)
        values = self.coefficients(np.full((len(self.species), 2), 1e-9), cells)
        for reaction, value in zip(self.mechanism.reactions, values, strict=True):
            if value.max() > _FASTEST:
                remedy = "check its units and the sign of its exponent"
                fault = Fault(
                    "", f"the rate coefficient is {value.max():.3g} at 288 K", remedy, reaction.place
                )
                warnings.warn(str(fault), InputWarning, stacklevel=2)
        problem = "the rate is negative or no finite number at 288 K, by day or by night"
        return [
            Fault("", problem, "check its formula", reaction.place)
            for reaction, value in zip(self.mechanism.reactions, values, strict=True)
            if np.isnan(value).any()
        ]

    def _idle_keys(self) -> list[Fault]:
        config, rates = self.config, [reaction.written for reaction in self.mechanism.reactions]
        idle = {}
        if config.zenith_angle is not None and not any(rate.needs_sun for rate in rates):
            idle["zenith_angle"] = "no rate depends on the sun"
        if not any(rate.needs_light for rate in rates):
            given = {
                "photolysis_factor": config.photolysis_factor != 1,
                "cloud_attenuation": config.cloud_attenuation,
            }
            idle |= {name: "the mechanism has no photolysis" for name, is_given in given.items() if is_given}
        if config.qssa_rescaling and not self._kept_elements():
            idle["qssa_rescaling"] = "by their declared atoms, the reactions keep neither N nor S"
        return [
            config.fault(name, f"has no effect: {reason}", "drop the key") for name, reason in idle.items()
        ]

    def _kept_elements(self) -> list[str]:
        kept = [element for element in ("N", "S") if self.mechanism.keeps(element)]
        shared = any(item.elements.keys() >= {"N", "S"} for item in self.mechanism.species)
        return kept[:1] if shared else kept  # the second rescaling would spoil the first

    def _prepare_solver(self) -> None:
        """Also which share of which tally goes into which species' production or loss."""
        mechanism, count, stride = self.mechanism, len(self.mechanism.species), len(self.species)
        if self.config.solver == "qssa":
            kept = [] if self.config.qssa_rescaling is False else self._kept_elements()
            self._solver = Solver(_methods.qssa(mechanism, kept), range(count))
            links = [(side * count + s, side * stride + s, 1.0) for side in (0, 1) for s in range(count)]
        else:
            changes = [reaction.changes for reaction in mechanism.reactions]
            self._solver = Solver(_methods.rosenbrock(mechanism), range(count), changes)
            links = [
                (number, s + stride * (change < 0), abs(change))
                for number, reaction in enumerate(changes)
                for s, change in reaction.items()
            ]
        table = np.array(links).reshape(-1, 3).T
        self._tally_places, self._sum_places, self._shares = (
            table[0].astype(int),
            table[1].astype(int),
            table[2],
        )
