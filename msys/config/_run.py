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
    until_steady: bool = key(False, "stop before the duration is over, once the fields no longer change")
    steady_tolerance: float | None = key(
        None, "relative change in an interval that counts as none; default 0.005", above=0, at_most=0.5
    )
    steady_interval: float | None = key(
        None,
        "between those comparisons; default: the time that the wind takes to cross the domain",
        "s",
        above=0,
    )
    steady_courant: float | None = key(
        None,
        "Courant number of the long steps that wind and turbulence then take at the scale of obstacles; "
        "default 20; 0 keeps them to the clock",
        at_least=0,
        at_most=50,
    )

    def faults(self) -> Iterator[Fault]:
        for name in ("steady_tolerance", "steady_interval", "steady_courant"):
            if getattr(self, name) is not None and not self.until_steady:
                yield self.fault(name, "has no effect", "set until_steady = .true., or drop it")
        if 0 < self.dt < SHORTEST_TIME:
            yield self.fault("dt", f"is {self.dt:g} s", f"give at least {SHORTEST_TIME:g}, or 0")
