"""A user's function, and when a run calls it."""

from collections.abc import Callable
from math import inf
from numbers import Integral, Real
from typing import Any

from msys._errors import Fault, InputError
from msys.config._run import SHORTEST_TIME
from msys.simulation._clock import has_reached, next_multiple


class Callback:
    def __init__(self, function: Callable[[Any], object], interval: float | None, steps: int | None) -> None:
        faults = []
        if not callable(function):
            faults.append(Fault("function", f"is {function!r}", "give a function of the simulation"))
        if interval is not None and not (isinstance(interval, Real) and SHORTEST_TIME <= interval < inf):
            faults.append(Fault("interval", f"is {interval!r}", "give a positive number of seconds"))
        if steps is not None and not (isinstance(steps, Integral) and steps > 0):
            faults.append(Fault("steps", f"is {steps!r}", "give a positive whole number"))
        if interval is not None and steps is not None:
            faults.append(Fault("steps", "and interval are both given", "drop one of them"))
        if faults:
            raise InputError(*faults)
        self.function, self.interval, self._steps = function, float(interval or 0), int(steps or 1)

    def is_due(self, step: int, begin: float, end: float) -> bool:
        """After the step of this number, which has led from `begin` to `end`."""
        if self.interval:
            return has_reached(end, next_multiple(begin, self.interval))
        return step % self._steps == 0
