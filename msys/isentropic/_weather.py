"""The preprocessor's fields at any time (Iversen 1987, eq. 4.94), and what a month's analyses decide."""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from msys._variables import Array
from msys.isentropic._analyses import Computed, Stored
from msys.isentropic._ground import estimated_cover, land_fraction
from msys.isentropic._levels import Analysis
from msys.isentropic._map import PolarMap
from msys.isentropic._mass_field import mass_field
from msys.isentropic._preprocessor import diagnose

#: s; times this close count as one, since the clock is a sum of steps
SLACK = 1e-3

_PROFILES = ("theta", "theta_half", "z_theta", "u", "v", "heating", "precipitation_aloft")  # as in layers.f90
_GROUND = ("theta_surface", "exner_surface", "mixing_height", "precipitation", "conductance")
_KEPT_BYTES = 2e8  # of the month's analyses, which need not be read again


class Record(NamedTuple):
    fields: dict[str, Array]
    profiles: Array  # on (quantity, level, j, i)
    ground: Array  # on (quantity, j, i)


class Survey(NamedTuple):
    """Of one month's analyses."""

    warmest: float  # K, theta_A of eq. 4.101
    coldest: float  # K, theta_B: the warmest of the analyses' minima
    air: Array  # K, the mean at 1000 hPa


class Weather:
    """Times are seconds since the start. `maps` are those that the user gives of the ground, by month."""

    def __init__(self, source: Computed | Stored, grid: PolarMap, maps: dict[str, Array]) -> None:
        self.source, self._grid, self._maps = source, grid, maps
        self.land = land_fraction(grid)
        self._analyses: dict[float, Analysis] = {}
        self._records: dict[float, Record] = {}

    def month(self, time: float) -> int:
        """Counted from the year 0."""
        date = self.source.start + timedelta(seconds=time + SLACK)
        return 12 * date.year + date.month - 1

    def beginning(self, month: int) -> float:
        return (datetime(month // 12, month % 12 + 1, 1) - self.source.start).total_seconds()

    def survey(self, month: int) -> Survey:
        """To the month's end however short the run, so that a longer run has the same surfaces."""
        times = [self.source.around(max(self.beginning(month), 0.0))[0]]
        while (
            times[-1] < self.beginning(month + 1) and (later := self.source.around(times[-1])[1]) > times[-1]
        ):
            times.append(later)
        self._analyses = {time: kept for time, kept in self._analyses.items() if time in times}
        warmest, coldest, air = -np.inf, -np.inf, np.zeros(self._grid.shape)
        for time in times:
            mass = mass_field(self._analysis(time).height)
            warmest, coldest = max(warmest, mass.theta_surface.max()), max(coldest, mass.theta_surface.min())
            air += mass.theta[0]
        return Survey(float(warmest), float(coldest), air / len(times))

    def take_cover(self, month: int, air: Array) -> None:
        given = {name: maps[month % len(maps)] for name, maps in self._maps.items()}
        self.cover = estimated_cover(self._grid, self.land, air, month % 12 + 1, given)
        self._records.clear()

    def around(self, time: float) -> tuple[Record, Record, float]:
        """The records before and after, and the weight of the later."""
        earlier, later = self.source.around(time)
        if earlier not in self._records or later not in self._records:
            self._records = {at: self._records.get(at) or self._record(at) for at in {earlier, later}}
        weight = (time - earlier) / (later - earlier) if later > earlier else 0.0
        return self._records[earlier], self._records[later], weight

    def field(self, name: str, time: float) -> Array:
        earlier, later, weight = self.around(time)
        return (1 - weight) * earlier.fields[name] + weight * later.fields[name]

    def _analysis(self, time: float) -> Analysis:
        analysis = self._analyses.get(time) or self.source.read(time)
        if 4 * analysis.height.nbytes * len(self._analyses) < _KEPT_BYTES:
            self._analyses[time] = analysis
        return analysis

    def _record(self, time: float) -> Record:
        fields = diagnose(self._analysis(time), self._grid, self.cover)
        profiles = np.array([fields[name] for name in _PROFILES])
        return Record(fields, profiles, np.array([fields[name] for name in _GROUND]))
