"""Deposition velocities from resistances. All schemes share the model's own r_a (M-SYS eq. 4.14)."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from math import sqrt

import numpy as np

from msys._fortran import Extension
from msys._variables import Array
from msys.atmodata._deposition import _WATER_DIFFUSIVITY, _sublayer
from msys.atmodata._quantities import WATER_MOLAR_MASS
from msys.atmodata._tables import table_rows
from msys.atmodata._wesely import WESELY_CLASSES, Wesely, wesely
from msys.atmodata._zhang import Zhang
from msys.chemistry._deposition._choice import DepositionChoice, Uptake
from msys.chemistry._ground import Ground

_SURFACES = {"plants": 0, "water": 1, "town": 2}
_SEASON_OF_MONTH = np.array([3, 3, 5, 5, 5, 1, 1, 1, 2, 2, 3, 3])  # in the north
_SEASON_TEMPERATURES = 273.15 + np.array([25.0, 10.0, 2.0, 0.0, 20.0])  # K, as in Wesely's table 3
_FULL_SUN = 800.0  # W/m2
_TROPICS = 23.5  # degrees
_NITRATE_SUBLAYER = 0.5  # of sulphate's (M-SYS section 4.2)

_kernels = Extension("chemistry")
_atmodata = Extension("atmodata")


class Resistances:
    """Substances that deposit alike share one calculation."""

    def __init__(self, choice: DepositionChoice, ground: Ground) -> None:
        self._ground, self._scheme, self._season = ground, choice.scheme, choice.config.deposition_season
        self._surfaces = np.array([_SURFACES[row["surface"]] for row in ground.classes], dtype=np.int32)
        self._first_row = np.ones(ground.shares.shape, dtype=np.int32)
        self._month, self._row = 0, self._first_row
        self._result = np.empty(ground.shares.shape[1])
        alike: dict[tuple[Uptake, float], list[int]] = {}
        for one, uptake in choice.dry.items():
            if uptake.velocity is None:
                mass = one.molar_mass if uptake.resistances and not uptake.gas else None
                alike.setdefault((uptake, mass or 0.064), []).append(one.row)
        self._methods = [(self._method(*kind), numbers) for kind, numbers in alike.items()]

    def velocities(self, date: datetime, out: Array, only: int | None = None) -> None:
        """Into the rows of `out`, on (substance, y, x), from the ground's present weather."""
        if date.month != self._month:
            self._month, self._row = date.month, self._rows(date.month)
        for method, numbers in self._methods:
            if only is None or only in numbers:
                method()
                out[numbers] = self._result[: self._ground.count].reshape(out.shape[1:])

    def _rows(self, month: int) -> np.ndarray:
        latitude, by_month = self._ground.latitude, self._scheme == "zhang"
        column = "zhang" if by_month else "wesely"
        land = np.array([[float(row[column]) - 1] for row in self._ground.classes]) + 0 * latitude
        period = (month - 1 + 6 * (latitude < 0)) % 12 + 1
        if not by_month:
            period = np.where(abs(latitude) < _TROPICS, 1, _SEASON_OF_MONTH[period - 1])
            period = np.full_like(period, self._season) if self._season else period
        return table_rows(land, period.astype(float), (Zhang if by_month else Wesely).periods)

    def _method(self, uptake: Uptake, molar_mass: float) -> Callable[[], None]:
        if uptake.particle and not uptake.resistances:
            return partial(self._of_particle, _NITRATE_SUBLAYER if uptake.particle == "nitrate" else 1.0)
        scheme = None
        if uptake.gas:
            scheme = (
                Zhang(uptake.gas) if self._scheme == "zhang" else Wesely(uptake.gas, cold_correction=True)
            )
        ratio = scheme.diffusivity_ratio if scheme else sqrt(molar_mass / WATER_MOLAR_MASS)
        diffusivity = 0.0 if uptake.particle else _WATER_DIFFUSIVITY / ratio
        if uptake.resistances or not scheme:
            return partial(self._in_series, np.array([uptake.resistances], dtype=float), diffusivity)
        if self._scheme == "metras":
            return partial(self._in_series, _limits(uptake.gas), diffusivity)
        return partial(self._of_atmodata, scheme, _sublayer(diffusivity) * (1 + scheme.vegetation))

    def _of_particle(self, share: float) -> None:
        now = self._ground.planes
        self._result[...] = 1 / (now.aerodynamic + share * now.particle)

    def _in_series(self, limits: Array, diffusivity: float) -> None:
        now, row = self._ground.planes, self._row if len(limits) > 1 else self._first_row
        _kernels.series_velocity(
            self._surfaces, limits, row, self._ground.shares, diffusivity,
            now.aerodynamic, now.u_star, now.roughness, now.radiation, now.dew, now.rain, self._result,
        )  # fmt: skip

    def _of_atmodata(self, scheme: Wesely | Zhang, laminar: Array) -> None:
        now, shares = self._ground.planes, self._ground.shares
        aerodynamic, u_star = (np.tile(plane, (len(shares), 1)) for plane in (now.aerodynamic, now.u_star))
        weather = self._ground.table[: 7 if isinstance(scheme, Zhang) else 4]
        surface = scheme.resistance(self._row, shares, u_star, weather)
        _atmodata.mean_velocity(laminar, self._row, shares, aerodynamic, u_star, surface, self._result)


def _limits(gas: str) -> Array:
    """r_s,min, r_s,max and r_s,wet by class and season. Wesely's scheme stands in for METRAS's table."""
    land, season = np.divmod(np.arange(len(WESELY_CLASSES) * Wesely.periods), Wesely.periods)
    surface = partial(wesely, gas, land + 1, season + 1, _SEASON_TEMPERATURES[season])
    return np.column_stack([surface(_FULL_SUN), surface(0.0), surface(0.0, dew=True)])
