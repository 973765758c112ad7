"""Where a run's records go: into memory, or into a folder with a log and checkpoints."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from math import inf
from pathlib import Path

from msys._errors import Fault, InputError, InputWarning
from msys._variables import Variable
from msys.config._resolved import changed_keys
from msys.grid._domain import Domain
from msys.io._cf import Layout
from msys.io._checkpoint import Checkpoint, Header
from msys.io._folder import CHECKPOINT, SAVED, Folder
from msys.io._tiles import Tiles
from msys.simulation._averages import Averages
from msys.simulation._records import Records


class Store:
    """Of a run without a folder, which keeps neither log nor checkpoints."""

    reached = 0.0  # s, the end of the run that is resumed

    def __init__(self, records: Records) -> None:
        self._records = records

    @contextmanager
    def opened(self) -> Iterator[None]:
        """Around all that writes. Unless that fails, the store stays open until `close`."""
        yield

    def close(self) -> None:
        pass

    def log(self, text: str) -> None:
        pass

    def begin(self, time: float) -> None:
        self._records.begin(time)

    def save(self, time: float) -> None:
        """A checkpoint, unless this time has one."""

    def prepare_checkpoint(self, reached: float) -> None:
        """Of the present state. It counts only after `commit_checkpoint`."""

    def commit_checkpoint(self, time: float) -> None:
        pass


class FolderStore(Store):
    """As all ranks see it. Nothing in the folder changes before `opened`, and no result before `begin`."""

    def __init__(
        self,
        records: Records,
        path: Path,
        tiles: Tiles,
        domain: Domain,
        heading: Layout,
        state: Sequence[Variable],
    ) -> None:
        super().__init__(records)
        self._folder, self._tiles, self._state = Folder(path), tiles, state
        self._start, self._namelist = heading.start.isoformat(), heading.namelist
        self._checkpoint = Checkpoint(path / CHECKPOINT, tiles, domain.identity)
        self._restored: list[Averages] = []
        self._resumed = False
        self._saved_at = -inf

    def check(self, resume: bool, overwrite: bool) -> None:
        self._tiles.on_root(lambda: self._folder.check(resume, overwrite))

    def can_resume(self) -> bool:
        """A run that ended before its first checkpoint begins again instead, if it is the same run."""
        if not self._tiles.on_root(self._folder.lacks_first_checkpoint):
            return True
        first = self._tiles.on_root(self._folder.first_namelist) or self._namelist
        if others := _beyond_duration(changed_keys(first, self._namelist)):
            problem = f"holds no checkpoint, and results of other keys ({others})"
            raise InputError(Fault("", problem, "start again with --overwrite", str(self._folder.path)))
        return False

    def load(self) -> list[str]:
        """Fills the state from the checkpoint, and returns the keys that have changed since."""
        header, stored = self._checkpoint.header()
        if header.start != self._start:
            problem = f"is {self._start}, but the run to be resumed started at {header.start}"
            raise InputError(Fault("run.start", problem, "restore it, or start again with --overwrite"))
        # Averages, and a search for the steady state, begin now if the first run had none.
        self._restored = [part for part in self._records.averages if stored >= {v.name for v in part.state()}]
        state = [v for v in self._state if v.name in stored or not v.name.startswith("steady.")]
        self._checkpoint.load([*state, *(variable for part in self._restored for variable in part.state())])
        for series in self._records.series.values():
            series.check_resumable()
        self._resumed, self.reached = True, header.reached
        changes = changed_keys(header.namelist, self._namelist)
        if others := _beyond_duration(changes):
            warnings.warn(f"resuming with changed keys: {others}", InputWarning, stacklevel=2)
        return changes

    @contextmanager
    def opened(self) -> Iterator[None]:
        self._tiles.on_root(self._folder.acquire)
        try:
            yield
        except BaseException as error:
            try:
                if isinstance(error, Exception):
                    with suppress(OSError):
                        self.log(f"error: {error}")
                        self._records.flush()
            finally:
                self.close()
            raise

    def close(self) -> None:
        self._records.close()
        self._checkpoint.discard()
        self._folder.release()

    def log(self, text: str) -> None:
        if self._tiles.root:
            self._folder.log(text)

    def begin(self, time: float) -> None:
        if self._resumed:
            self._records.rewind(time, self.reached, self._restored)
            self._saved_at = time
        else:
            self._tiles.on_root(lambda: self._folder.clear([*self._file_names(), CHECKPOINT]))
            self._records.begin(time)

    def save(self, time: float) -> None:
        if self._saved_at != time:
            self.prepare_checkpoint(time)
            self.commit_checkpoint(time)

    def prepare_checkpoint(self, reached: float) -> None:
        header = Header(self._namelist, self._start, max(reached, self.reached))
        averages = [variable for part in self._records.averages for variable in part.state()]
        self._checkpoint.prepare(header, [*self._state, *averages])

    def commit_checkpoint(self, time: float) -> None:
        self._records.flush()
        self._checkpoint.commit([self._folder.path / name for name in self._file_names()])
        self._saved_at = time
        self.log(f"{SAVED} {time:g} s")

    def _file_names(self) -> list[str]:
        return [f"{name}.nc" for name in self._records.series]


def _beyond_duration(changes: list[str]) -> str:
    return "; ".join(change for change in changes if not change.startswith("run.duration "))
