"""The output folder as all ranks see it: results, log and checkpoints."""

import warnings
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from msys._errors import Fault, InputError, InputWarning
from msys._variables import Variable
from msys.config._group import all_groups
from msys.config._writer import group_text
from msys.grid._domain import Domain
from msys.io._checkpoint import Checkpoint, Header
from msys.io._folder import CHECKPOINT, Folder
from msys.io._tiles import Tiles
from msys.simulation._averages import Averages
from msys.simulation._records import Records


class Store:
    """Nothing in the folder changes before `open`, and no result before `begin`."""

    def __init__(self, path: Path, tiles: Tiles, domain: Domain, start: datetime, namelist: str) -> None:
        self.folder = Folder(path)
        self._tiles, self._start, self._namelist = tiles, start.isoformat(), namelist
        self._checkpoint = Checkpoint(path / CHECKPOINT, tiles, domain.identity)
        self._restored: list[Averages] = []
        self.resumed = False
        self.reached = 0.0  # s, the end of the earlier run
        self.changes: list[str] = []

    def check(self, resume: bool, overwrite: bool) -> None:
        self._tiles.on_root(lambda: self.folder.check(resume, overwrite))

    def can_resume(self) -> bool:
        """A run that ended before its first checkpoint begins again instead, if it is the same run."""
        if not self._tiles.on_root(self.folder.lacks_first_checkpoint):
            return True
        first = self._tiles.on_root(self.folder.first_namelist) or self._namelist
        if others := _beyond_duration(changed_keys(first, self._namelist)):
            problem = f"holds no checkpoint, and results of other keys ({others})"
            raise InputError(Fault("", problem, "start again with --overwrite", str(self.folder.path)))
        return False

    def load(self, state: Sequence[Variable], records: Records) -> None:
        header, stored = self._checkpoint.header()
        if header.start != self._start:
            problem = f"is {self._start}, but the run to be resumed started at {header.start}"
            raise InputError(Fault("run.start", problem, "restore it, or start again with --overwrite"))
        # Averages that the first run did not keep begin now.
        self._restored = [part for part in records.averages if stored >= {v.name for v in part.state()}]
        state = [
            v for v in state if v.name in stored or not v.name.startswith("steady.")
        ]  # so does that search
        self._checkpoint.load([*state, *(variable for part in self._restored for variable in part.state())])
        for series in records.series.values():
            series.check_resumable()
        self.resumed, self.reached = True, header.reached
        self.changes = changed_keys(header.namelist, self._namelist)
        if others := _beyond_duration(self.changes):
            warnings.warn(f"resuming with changed keys: {others}", InputWarning, stacklevel=2)

    def open(self) -> None:
        self._tiles.on_root(self.folder.acquire)

    def close(self, records: Records) -> None:
        records.close()
        self._checkpoint.discard()
        self.folder.release()

    def log(self, text: str) -> None:
        if self._tiles.root:
            self.folder.log(text)

    def begin(self, time: float, records: Records) -> None:
        if self.resumed:
            records.rewind(time, self.reached, self._restored)
        else:
            self._tiles.on_root(
                lambda: self.folder.clear([f"{name}.nc" for name in records.series] + [CHECKPOINT])
            )
            records.begin(time)

    def prepare_checkpoint(self, reached: float, state: Sequence[Variable], records: Records) -> None:
        header = Header(self._namelist, self._start, max(reached, self.reached))
        self._checkpoint.prepare(header, [*state, *(v for part in records.averages for v in part.state())])

    def commit_checkpoint(self, records: Records) -> None:
        records.flush()
        self._checkpoint.commit([self.folder.path / f"{name}.nc" for name in records.series])


def changed_keys(before: str, after: str) -> list[str]:
    """Between two resolved namelists."""
    new, defaults = (
        _settings(after),
        _settings("".join(group_text(group()) for group in all_groups().values())),
    )
    # An earlier release ran as if the keys that it lacked had their defaults.
    old = {key: value for key, value in defaults.items() if key in new} | _settings(before)
    if old.get("chemistry.tracers") == "'tracer'":  # which is what a run without the key carries
        new.setdefault("chemistry.tracers", "'tracer'")
    return [
        f"{key} from {_short(old.get(key))} to {_short(new.get(key))}"
        for key in old | new
        if old.get(key) != new.get(key)
    ]


def _beyond_duration(changes: list[str]) -> str:
    return "; ".join(change for change in changes if not change.startswith("run.duration "))


def _settings(namelist: str) -> dict[str, str]:
    """A resolved namelist starts each key on a line of its own. It is not read as a case, because the
    files that an earlier run named may have moved."""
    found: dict[str, str] = {}
    group = key = ""
    for line in namelist.splitlines():
        if line.startswith("&"):
            group = line[1:]
        elif line.startswith("    "):
            found[key] += f" {line.strip()}"
        elif " = " in line and not line.lstrip().startswith("!"):
            name, value = line.split(" = ", 1)
            found[key := f"{group}.{name.strip()}"] = value
    return found


def _short(value: str | None) -> str:
    return "unset" if value is None else value if len(value) <= 80 else f"{value[:77]}..."
