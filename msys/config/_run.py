"""The &run group."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from msys._errors import Fault
from msys.config._group import Group, key
from msys.config._presets import PRESETS

SHORTEST_TIME = 1e-6  # s; the clock cannot tell shorter spans from round-off


@dataclass(frozen=True)
class RunConfig(Group):
    """The model and its clock."""

    name = "run"

    model: str = key("metras", "the model, and its preset of defaults", choices=tuple(PRESETS))
    start: datetime = key(datetime(2020, 6, 21, 4), "date and time in UTC")
    duration: float = key(3600.0, "model time to run", "s", at_least=0, at_most=1e10)
    dt: float = key(0.0, "time step; 0 follows the stability limits", "s", at_least=0, at_most=1e10)

    def faults(self) -> Iterator[Fault]:
        if 0 < self.dt < SHORTEST_TIME:
            yield self.fault("dt", f"is {self.dt:g} s", f"give at least {SHORTEST_TIME:g}, or 0")
