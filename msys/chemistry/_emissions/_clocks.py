"""Time factors by sector and time zone (AtmoData section 4.1)."""

import math
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from msys._errors import Fault, InputError
from msys._variables import Array
from msys.atmodata import GNFR_SECTORS, time_factor
from msys.chemistry._emissions._release import Source
from msys.chemistry._site import Site
from msys.config._emissions import EmissionsConfig

_QUARTER = 900.0  # s; a factor holds for a quarter of an hour at least
_QUARTERS_A_DAY = 96
_OWN_KEYS = {"monthly": "monthly_factors", "weekday": "weekday_factors", "hourly": "hourly_factors"}


class TimeFactor:
    def __init__(self, start: datetime, **arguments: Any) -> None:
        midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
        self._midnight, self._lead = np.datetime64(midnight, "s"), (start - midnight).total_seconds()
        self._arguments = arguments
        self._days: dict[int, Array] = {}
        self._of_quarter(0)

    def __call__(self, begin: float, end: float) -> float:
        """The exact mean, so that the total does not depend on the steps."""
        first, last = (self._lead + begin) / _QUARTER, (self._lead + end) / _QUARTER
        quarters = range(math.floor(first), math.ceil(last))
        if len(quarters) < 2:
            return self._of_quarter(quarters.start)
        return sum(self._of_quarter(n) * (min(last, n + 1) - max(first, n)) for n in quarters) / (
            last - first
        )

    def _of_quarter(self, number: int) -> float:
        day, quarter = divmod(number, _QUARTERS_A_DAY)
        if day not in self._days:
            quarters = day * _QUARTERS_A_DAY + np.arange(_QUARTERS_A_DAY)
            times = self._midnight + quarters * np.timedelta64(int(_QUARTER), "s")
            self._days = {day: time_factor(times, **self._arguments)}
        return float(self._days[day][quarter])


class Clocks:
    """Gives sources their time factors. Those of one sector and zone share them."""

    def __init__(self, config: EmissionsConfig, site: Site) -> None:
        self._config, self._site = config, site
        self._made: dict[tuple[str, str | float, str], TimeFactor] = {}

    def timed(self, source: Source, sector: str, key: str, resolution: str = "year") -> list[Source]:
        """The source, split where it spans several time zones. It varies by `resolution` itself."""
        if (sector := sector_name(sector, key)) == "none":
            return [source]
        if (zone := self._config.time_zone or "solar").lower() != "solar":
            return [replace(source, clock=self._clock(sector, zone, resolution))]
        hours = np.round(((self._site.longitude[source.columns] + 180) % 360 - 180) / 15)
        return [
            replace(
                source,
                columns=source.columns[hours == ahead],
                weights=source.weights[hours == ahead],
                clock=self._clock(sector, float(ahead), resolution),
            )
            for ahead in np.unique(hours)
        ]

    def unused_keys(self) -> list[Fault]:
        config, sectors = self._config, {sector for sector, _, _ in self._made}
        own = [name for name in _OWN_KEYS.values() if getattr(config, name)]
        faults = [
            config.fault(n, "has no effect", "give a source the sector 'own'")
            for n in own
            if "own" not in sectors
        ]
        if "own" in sectors and not own:
            faults.append(
                config.fault("hourly_factors", "is missing for the sector 'own'", "give its factors")
            )
        if config.time_zone and not sectors:
            faults.append(config.fault("time_zone", "has no effect", "give a source a sector"))
        return faults

    def _clock(self, sector: str, zone: str | float, resolution: str) -> TimeFactor:
        if (sector, zone, resolution) not in self._made:
            factors: dict[str, Any] = {"sector": sector}
            if sector == "own":
                factors = {
                    argument: getattr(self._config, name) or None for argument, name in _OWN_KEYS.items()
                }
            factors |= {} if resolution == "year" else {"monthly": np.ones(12)}
            factors |= {"weekday": np.ones(7)} if resolution == "day" else {}
            try:
                self._made[sector, zone, resolution] = TimeFactor(self._site.start, time_zone=zone, **factors)
            except InputError:
                remedy = "give a name such as 'Europe/Berlin', 'UTC' or 'solar'"
                raise InputError(self._config.fault("time_zone", f"is {zone!r}", remedy)) from None
        return self._made[sector, zone, resolution]


def sector_name(given: str, key: str) -> str:
    """'none', 'own' or the letter of a GNFR sector."""
    if given.lower() in ("none", "own"):
        return given.lower()
    for letter, name in GNFR_SECTORS.items():
        if given.lower() in (letter.lower(), name.lower()):
            return letter
    listed = ", ".join(f"'{letter}' ({name})" for letter, name in GNFR_SECTORS.items())
    raise InputError(Fault(key, f"{given!r} is no sector", f"choose 'none', 'own' or from {listed}"))
