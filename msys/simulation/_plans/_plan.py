"""What the plans of all models share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from msys._component import Leader
from msys._errors import Fault, InputError
from msys.config._case import Case
from msys.config._group import all_groups
from msys.grid._ranks import world
from msys.io._tiles import together
from msys.simulation import _machine


class Components(NamedTuple):
    leader: Leader
    chemistry: Any = None
    sea_ice: Any = None


class Plan:
    """Raises InputError with the faults of all parts that can be checked independently.

    A subclass names its `groups`, and writes `_check`, `_build` and `_rows`.
    """

    #: Those that this kind of run reads, beside &run and &output. Any other is refused.
    groups: ClassVar[tuple[str, ...]] = ()

    def __init__(self, case: Case) -> None:
        self.case = case
        self.memory = 0.0  # bytes on each rank; `_check` sets it
        self._faults: list[Fault] = []
        self._used = ("run", "output", *self.groups)
        self._memory_limit = _machine.memory_limit(_machine.neighbours(world()))
        with case.located(), together(world().comm):
            self._refuse_unused_groups()
            self._attempt(lambda: case.group("output").refuse_too_many_records(case.group("run").duration))
            self._check()
            self._raise_faults()

    def build(self) -> Components:
        with self.case.located():
            return self._build()

    def namelist(self) -> str:
        return self.case.resolved_text(self._used)

    def summary(self) -> str:
        run = self.case.group("run")
        rows = {
            "case": str(self.case.path),
            **self._rows(),
            "time": f"{run.duration:g} s from {run.start:%Y-%m-%d %H:%M:%S} UTC",
            "memory": f"about {_machine.size_text(max(self.memory, 1e5))}"
            + (" on each rank" if world().size > 1 else ""),
        }
        return "\n".join(f"{label:<10} {text}" for label, text in rows.items())

    def plot(self, path: Path) -> None:
        remedy = "run it with --set run.duration=0, and give its output to msys plot"
        raise InputError(Fault("--plot", "cannot draw the domain of this kind of run", remedy))

    def _check(self) -> None:
        """Must not communicate among the ranks."""
        raise NotImplementedError

    def _build(self) -> Components:
        raise NotImplementedError

    def _rows(self) -> dict[str, str]:
        """Of the summary, by label: the grid and the time step at least."""
        raise NotImplementedError

    def _attempt(self, action: Callable[[], Any]) -> Any:
        """None if the action refuses its input, whose faults are then kept for later."""
        try:
            return action()
        except InputError as error:
            self._faults += error.faults
            return None

    def _raise_faults(self) -> None:
        if self._faults:
            raise InputError(*self._faults)

    def _refuse_unused_groups(self) -> None:
        problem = f"has no effect in this run of '{self.case.group('run').model}'"
        remedy = f"drop it; this run reads &{', &'.join(self._used)}"
        self._faults += [
            Fault(f"&{name}", problem, remedy, self.case.place_of(name))
            for name in all_groups()
            if self.case.has(name) and name not in self._used
        ]


def span(values: Any) -> str:
    lowest, highest = (f"{value + 0.0:.5g}" for value in (values.min(), values.max()))
    return lowest if lowest == highest else f"{lowest} to {highest}"
