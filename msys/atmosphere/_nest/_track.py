"""Fields at the two forcing times around the present."""

from collections.abc import Callable, Iterator

from msys._variables import Array
from msys.atmosphere._nest._forcing import Forcing

Fields = tuple[Array, ...]


class Track:
    """`early`, `late` and `weight`, that of `late`, follow from the time alone, and need no checkpoint."""

    def __init__(self, forcing: Forcing, load: Callable[[int], Fields]) -> None:
        self._forcing, self._load = forcing, load
        self._record: int | None = None
        self.early: Fields = ()
        self.late: Fields = ()
        self.weight = 0.0

    def move_to(self, time: float) -> None:
        self._forcing.require_time(time)
        self._take(record := self._forcing.record(time))
        self.weight = self._forcing.weight(time, record)

    def changes(self, begin: float, end: float) -> Iterator[tuple[float, float]]:
        """Moves on, and yields weights of `early` and `late` whose sums add up to the change meanwhile."""
        forcing = self._forcing
        forcing.require_time(end)
        for record in range(forcing.record(begin), forcing.record(end) + 1):
            self._take(record)
            self.weight = forcing.weight(end, record)
            if share := self.weight - forcing.weight(begin, record):
                yield -share, share

    def now(self, number: int, part: Callable[[Array], Array]) -> Array:
        """A part of one field at the present time."""
        early = part(self.early[number])
        return early + self.weight * (part(self.late[number]) - early)

    def _take(self, record: int) -> None:
        if record != self._record:
            follows, self._record = self._record == record - 1, None
            self.early = self.late if follows else self._load(record)
            self.late, self._record = self._load(record + 1), record
