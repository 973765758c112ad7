"""The state of the substances, and the order of a step."""

import math
from datetime import timedelta

import numpy as np

from msys._variables import Array
from msys.chemistry._budget import Ledger, content
from msys.chemistry._deposition._dry import Resistances
from msys.chemistry._deposition._wet import Washout
from msys.chemistry._emissions import Cells
from msys.chemistry._ground import Ground, Sun
from msys.chemistry._kinetics import AIR_MOLAR_MASS
from msys.chemistry._setup import Setup
from msys.chemistry._substances import Substance
from msys.transport._meteorology import Meteorology, Tally, Weather

_SLACK = 1e-6  # s; keeps rounding in the clock from putting the reactions off by a step


class Processes:
    """`ratios` lies on (substance, z, y, x), without halo."""

    def __init__(self, setup: Setup, air: Meteorology, time: float) -> None:
        self.setup, self.air = setup, air
        config, substances, choice = setup.config, setup.substances, setup.deposition
        self._hold_mass()
        self.ratios = np.zeros((len(substances), *self.mass.shape))
        for number, one in enumerate(substances.tracers):
            self.ratios[one.row] = config.background[number % len(config.background)]
        self._fill(config.background_ppb)
        units = ["mol mol-1" if one.in_moles else "kg kg-1" for one in substances]
        self.carrier = air.carrier([one.name for one in substances], self.ratios, units)
        self._fill(config.initial_ppb)
        if air.solid is not None:
            self.ratios[:, air.solid] = 0.0

        self.ledger = Ledger(len(substances), air.columns.ranks)
        maps = (len(substances), *air.columns.area.shape)
        self._tally = Tally(self.ledger.sides, self.ledger.nudged, np.zeros(maps))
        self._velocity = np.zeros(maps) if choice.dry else None
        self._sun = Sun(air) if setup.kinetics or setup.needs_ground else None
        self._ground = Ground(config, air, self._sun) if self._sun and setup.needs_ground else None
        self._resistances = (
            Resistances(choice, self._ground) if self._ground and choice.needs_weather else None
        )
        if self._ground:
            setup.emissions.grow_on(self._ground)
        for one, uptake in choice.dry.items():
            if self._velocity is not None:
                self._velocity[one.row] = uptake.velocity or 0.0
        self._washout = Washout(choice, air) if choice.wet else None
        #: Amounts on (y, x), by the names of those that deposit
        self.deposits = {
            "dry": {one.name: self._tally.deposited[one.row] for one in choice.dry},
            "wet": self._washout.deposited if self._washout else {},
        }
        self._reactor = setup.kinetics.on(air.columns, air.solid) if setup.kinetics else None
        self.stepped, self.reacted_at = np.zeros(()), np.array(time)

    def step(self, end: float, dt: float) -> None:
        begin, setup = end - dt, self.setup
        if not self.stepped:
            self.stepped[...] = 1
            self.carrier.begin()
            self.ledger.open(self.ratios, self.mass)
        interval = setup.config.reaction_interval
        reacts = self._reactor and (
            not interval or _tick(end, interval) > _tick(float(self.reacted_at), interval)
        )
        weather = self.air.weather() if reacts or self._ground or self._washout else None
        if self._ground and weather:
            self._renew_ground(end, weather)
            setup.emissions.renew()
        # Half of the emission comes before the transport and half after, which is second order.
        setup.emissions.emit(begin, end - dt / 2, self._cells())
        self.carrier.move(dt, self._velocity, self._tally)
        if self.air.mass_varies:
            np.copyto(self.mass, self.air.air_mass())
        setup.emissions.emit(end - dt / 2, end, self._cells())
        if self._washout and weather:
            self._washout.step(dt, weather, self.mass, self.ratios)
        if reacts and weather:
            self._react(end, end - float(self.reacted_at) if interval else dt, weather)
        self.ledger.close_step()

    def restore(self) -> None:
        self._hold_mass()
        if not self.setup.records_budget:
            self.ledger.open(self.ratios, self.mass)
            for one in self.setup.substances:  # the maps go on, so their past belongs to the start
                self.ledger.totals[one.row, 0] += self.amount(one, "dry") + self.amount(one, "wet")

    def amount(self, one: Substance, term: str) -> float:
        """A term of the budget, or the present 'content'. All ranks must ask together."""
        ranks = self.air.columns.ranks
        if term in self.deposits:
            return (
                float(ranks.sum(self.deposits[term][one.name].sum()))
                if one.name in self.deposits[term]
                else 0.0
            )
        if term == "content" or (term == "initial" and not self.stepped):
            return float(ranks.sum(content(self.ratios[one.row], self.mass)))
        if term == "stored":
            return self.amount(one, "content") - self.amount(one, "initial")
        return self.ledger.term(one, term)

    def deposition_velocity(self, one: Substance, time: float) -> Array:
        if self._velocity is None:
            return np.zeros(self.air.columns.area.shape)
        if self._resistances:
            self._renew_ground(time, self.air.weather(), one.row)
        return self._velocity[one.row].copy()

    def _hold_mass(self) -> None:
        """The air to which the ratios belong, which the leader has already left behind when a step begins."""
        self.mass = self.air.air_mass().copy() if self.air.mass_varies else self.air.air_mass()

    def _fill(self, ppb: tuple[float, ...]) -> None:
        config, faces = self.setup.config, self.air.face_height()
        heights = config.background_heights or (0.0,)
        for name, profile in zip(
            config.background_species, np.reshape(ppb, (-1, len(heights))), strict=False
        ):
            for k, level in enumerate(self.ratios[self.setup.substances.find(name, "").row]):
                level[...] = 1e-9 * np.interp((faces[k] + faces[k + 1]) / 2, heights, profile)

    def _cells(self) -> Cells:
        count = self.air.columns.area.size
        mass, faces = self.mass.reshape(-1, count), self.air.face_height().reshape(-1, count)
        return Cells(mass, faces, self.ratios.reshape(-1, *mass.shape), self.ledger.emitted)

    def _renew_ground(self, time: float, weather: Weather, only: int | None = None) -> None:
        if self._ground:
            self._ground.renew(time, weather)
        if self._resistances and self._velocity is not None:
            self._resistances.velocities(self.air.start + timedelta(seconds=time), self._velocity, only)

    def _react(self, end: float, span: float, weather: Weather) -> None:
        if not (self._reactor and self._sun and self.setup.kinetics):
            return
        produced, lost = self._reactor.react(
            self.ratios[: len(self.setup.kinetics.species)],
            span,
            time=end,
            temperature=weather.temperature,
            density=weather.density,
            air_mass=self.mass,
            cos_zenith=self._sun.cos_zenith,
            humidity=weather.vapour,
            cloud_water=weather.cloud,
            face_height=self.air.face_height(),
        )
        self.ledger.add_reactions(AIR_MOLAR_MASS * produced, AIR_MOLAR_MASS * lost)
        self.reacted_at[...] = end


def _tick(time: float, interval: float) -> int:
    return math.floor((time + _SLACK) / interval)
