"""What a Simulation needs of the parts that it steps and records."""

from collections.abc import Callable
from datetime import datetime
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

from msys._variables import Variable

if TYPE_CHECKING:
    from msys.grid._domain import Domain


class Component(Protocol):
    def step(self, dt: float) -> Any: ...

    def _variables(self) -> list[Variable]:
        """Its output, and all that it remembers between steps. Never triggers the start-up."""

    def _restore(self) -> None:
        """Renew what derives from the restart variables, which have just been loaded. Replaces start-up."""


class Leader:
    """The component that owns the clock and the grid, and steps first.

    Its `Group` attributes are written into the output of a run that was built in Python.
    """

    #: "atmosphere" and "sea_ice" become those attributes of the Simulation. Also labels its time.
    _role: ClassVar[str] = "model"
    #: The `run.model` of a run that was built in Python
    _preset: str = "metras"
    start: datetime

    @property
    def time(self) -> float:
        """Seconds since the start."""
        raise NotImplementedError

    def stable_step(self) -> float:
        """The longest step in seconds, which follows from the restart variables alone."""
        raise NotImplementedError

    def step(self, dt: float) -> Any:
        raise NotImplementedError

    def _variables(self) -> list[Variable]:
        raise NotImplementedError

    def _domain(self) -> "Domain":
        raise NotImplementedError

    def _restore(self) -> None:
        pass

    def _start_up(self, progress: Callable[[float, float], None]) -> None:
        """Long work before the clock starts, unless it is done. `progress` takes done and total."""

    def _prepare(self) -> None:
        """Take up, and check, what the user has changed through live views."""

    def _require_forcing(self, end: float) -> None:
        """Refuse to run to `end` seconds if the input stops earlier."""

    def _settings(self) -> list[object]:
        """Groups, or objects whose attributes are groups."""
        return [self]
