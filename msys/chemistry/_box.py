"""A box: one well-mixed cell, in the place of an atmosphere."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any, Self

import numpy as np

from msys._component import Leader
from msys._errors import Fault, InputError
from msys._placement import Placement
from msys._variables import CELLS, SURFACE, Array, Variable
from msys.chemistry._kinetics._air import density_of, humidity_of
from msys.chemistry._setup import Setup
from msys.config._box import BoxConfig
from msys.config._group import Group, keys_of, split_keywords
from msys.config._run import RunConfig
from msys.grid._domain import Domain
from msys.grid._ranks import world
from msys.transport._meteorology import Columns, SurfaceWeather, Tally, Weather

#: s. The sun and the sources stand still for this long, which keeps RADM2 within about 0.1 %.
LONGEST_STEP = 10.0


class Box(Leader):
    """Both the Leader and its Meteorology."""

    _role = "box"
    _preset = "box"
    solid = None
    mass_varies = False

    def __init__(self, config: BoxConfig, start: datetime) -> None:
        if world().size > 1:
            raise InputError(
                Fault("run.model", "a box cannot be shared among ranks", "run it without mpiexec")
            )
        self._config, self.start = config, start
        self._time, self._followed = np.zeros(()), 0.0
        self._is_steady = False
        faces, place = np.array([-0.5, 0.5]) * config.width, Placement(config.latitude, config.longitude)
        self.columns = Columns(faces, faces, place, np.full((1, 1), config.width**2))
        temperature, pressure = np.full((1, 1, 1), config.temperature), np.full((1, 1, 1), config.pressure)
        humidity = humidity_of(np.array(config.relative_humidity), temperature, pressure)
        self._weather = Weather(temperature, pressure, density_of(temperature, pressure), humidity)
        self._faces = np.array([0.0, config.mixing_height]).reshape(2, 1, 1)

    @classmethod
    def from_keywords(cls, keys: dict[str, Any], *others: type[Group]) -> tuple[Self, dict[str, Any]]:
        """The box, and the keywords that belong to the other groups."""
        run = RunConfig.from_keywords(**({"start": keys.pop("start")} if "start" in keys else {}))
        config = split_keywords(keys, BoxConfig, *others)[0]
        return cls(config, run.start), {name: keys[name] for name in keys if name not in keys_of(BoxConfig)}

    def __repr__(self) -> str:
        return f"<box of air at {self._config.temperature:g} K and {self._config.pressure:g} Pa>"

    @property
    def time(self) -> float:
        return float(self._time)

    def stable_step(self) -> float:
        return 3600.0  # `parts` cuts it further

    def step(self, dt: float) -> None:
        self._time += dt

    def take(self, setup: Setup) -> None:
        """Refuses what needs weather that a box does not have."""
        _, kinetics, emissions, deposition = setup.groups
        asked = (
            (setup.deposition.needs_weather, deposition, "dry_deposition", "surface layer"),
            (setup.deposition.wet or deposition.washout not in (None, "none"), deposition, "washout", "rain"),
            (emissions.biogenic, emissions, "biogenic", "plants"),
            (kinetics.cloud_attenuation, kinetics, "cloud_attenuation", "clouds"),
        )
        remedy = "drop it, or give deposition_velocity, area_rate or photolysis_factor instead"
        if faults := [
            group.fault(name, f"a box has no {what}", remedy) for on, group, name, what in asked if on
        ]:
            raise InputError(*faults)
        has_sources = setup.config.source_count or emissions.changed()
        exchanges = has_sources or setup.deposition.dry or self._config.ventilation
        splits = setup.kinetics and (setup.kinetics.follows_sun or setup.kinetics.config.aerosol)
        self._is_steady = not (exchanges or splits)

    def parts(self, dt: float) -> Iterator[tuple[float, float]]:
        """The end and length of each part of a step. Moves the clock on, unless a Simulation has done so."""
        if self.time == self._followed:
            self.step(dt)
        self._followed = end = self.time
        count = 1 if self._is_steady else max(math.ceil(dt / LONGEST_STEP - 1e-9), 1)
        return ((end - later * dt / count, dt / count) for later in reversed(range(count)))

    def _variables(self) -> list[Variable]:
        return [Variable("box_time", (), self._time, "s", restart=True)]

    def _restore(self) -> None:
        self._followed = self.time

    def _domain(self) -> Domain:
        return Domain(identity={"box": np.array([self._config.width, self._config.mixing_height])})

    @property
    def _meteorology(self) -> Self:
        return self

    def air_mass(self) -> Array:
        return self._weather.density * self.columns.area * self._config.mixing_height

    def face_height(self) -> Array:
        return self._faces

    def weather(self) -> Weather:
        return self._weather

    def surface_weather(self) -> SurfaceWeather:
        raise NotImplementedError  # `take` has refused all that would ask

    def cover(self) -> Mapping[str, Array]:
        return {"land": np.ones((1, 1))}

    def carrier(self, names: Sequence[str], ratios: Array, units: Sequence[str]) -> "_Exchange":
        return _Exchange(ratios.reshape(-1), self._config, self.air_mass().item())


class _Exchange:
    """Deposition and ventilation, solved exactly over a step."""

    def __init__(self, ratios: Array, config: BoxConfig, air_mass: float) -> None:
        self._ratios, self._outside, self._config, self._air_mass = ratios, ratios.copy(), config, air_mass

    def begin(self) -> None:
        pass

    def move(self, dt: float, deposition_velocity: Array | None, tally: Tally) -> None:
        if deposition_velocity is None and not self._config.ventilation:
            return
        velocity = np.zeros_like(self._ratios) if deposition_velocity is None else deposition_velocity.ravel()
        deposits, vents = velocity * (dt / self._config.mixing_height), self._config.ventilation * dt
        both = np.maximum(deposits + vents, 1e-100)
        final = self._outside * (vents / both)
        mean = final - (self._ratios - final) * np.expm1(-both) / both
        self._ratios[:] = self._ratios * np.exp(-both) - final * np.expm1(-both)
        tally.deposited[:, 0, 0] += self._air_mass * deposits * mean
        tally.sides[:] += self._air_mass * vents * (mean - self._outside)

    def variables(self) -> list[Variable]:
        return []


def as_number(variable: Variable) -> Variable:
    """A field of the one cell without its dimensions, so that its records are a plain time series."""
    if variable.dims not in (CELLS, SURFACE) or variable.data is None:
        return variable
    data = partial(_number, variable) if callable(variable.data) else variable.data.reshape(())
    return replace(variable, dims=(), data=data)


def _number(variable: Variable) -> Array:
    return np.asarray(variable.values()).reshape(())
