"""The output folder: its log, its lock, and the care of earlier results."""

import errno
import fcntl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TextIO

import netCDF4

from msys._errors import Fault, InputError

CHECKPOINT = "checkpoint.nc"
LOG = "run.log"
SAVED = "checkpoint at"  # begins a line of the log
_RESULTS = ("output.nc", "means.nc", "profiles.nc", "masts.nc", "series.nc", CHECKPOINT)


class Folder:
    """Used by rank 0 alone. Nothing is written before `acquire`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._log: TextIO | None = None  # also carries the lock, which ends with the process
        self._lines: list[str] = []
        self._written = 0
        self._seen: list[tuple[str, int, int]] = []

    def check(self, resume: bool, overwrite: bool) -> None:
        """Refuse what can be refused before any work."""
        try:
            if self.path.exists() and not self.path.is_dir():
                raise self._refusal("is a file, not a folder", "choose another --output")
            if (self.path / LOG).exists():
                self._locked_log().close()
            self._seen = self._results()
        except OSError as error:
            raise self._unwritable(error) from error
        names = [name for name, *_ in self._seen]
        if resume and CHECKPOINT not in names and not self.lacks_first_checkpoint():
            remedy = "start again with --overwrite" if names else "check --output, or run without --resume"
            raise self._refusal("holds no checkpoint to resume from", remedy)
        if names and not (resume or overwrite):
            remedy = "continue them with --resume, replace them with --overwrite, or choose another --output"
            raise self._refusal(f"already holds results ({', '.join(names)})", remedy)

    def lacks_first_checkpoint(self) -> bool:
        """Whether a run began here and ended before it had saved any."""
        log = self.path / LOG
        return (
            log.exists()
            and not (self.path / CHECKPOINT).exists()
            and SAVED not in log.read_text("utf-8", "replace")
        )

    def first_namelist(self) -> str | None:
        """Of the results, or None if there are none."""
        return _namelist_of(self.path / _RESULTS[0])

    def acquire(self) -> None:
        if self._log:
            return
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            log = self._locked_log()
        except OSError as error:
            raise self._unwritable(error) from error
        if self._results() != self._seen:
            log.close()
            raise self._refusal("has been changed by another run meanwhile", "choose another --output")
        self._log = log
        self._flush()

    def release(self) -> None:
        if self._log:
            self._seen = self._results()
            log, self._log = self._log, None
            with suppress(OSError):  # a line that found no room has been reported
                log.close()

    def clear(self, needed: list[str]) -> None:
        """Remove the earlier results: the files that this run will write, and others that msys wrote."""
        assert self._log
        for name in reversed(_RESULTS):
            if name in needed or _namelist_of(self.path / name) is not None:
                (self.path / name).unlink(missing_ok=True)
            (self.path / f"{name}.partial").unlink(missing_ok=True)
        self._log.truncate(0)
        self._written = 0
        self._flush()

    def log(self, text: str) -> None:
        now = f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S}"
        self._lines.extend(f"{now}  {line}\n" for line in text.splitlines())
        self._flush()

    def _flush(self) -> None:
        if self._log:
            with writing(self.path / LOG):
                self._log.writelines(self._lines[self._written :])
                self._written = len(self._lines)
                self._log.flush()

    def _results(self) -> list[tuple[str, int, int]]:
        found = {name: (self.path / name).stat() for name in _RESULTS if (self.path / name).exists()}
        return [(name, status.st_size, status.st_mtime_ns) for name, status in found.items()]

    def _locked_log(self) -> TextIO:
        log = (self.path / LOG).open("a", encoding="utf-8", errors="replace")
        try:
            fcntl.flock(log, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):  # other errors: a file system without locks
                log.close()
                raise self._refusal(
                    "is in use by another run", "wait for it, or choose another --output"
                ) from None
        return log

    def _unwritable(self, error: OSError) -> InputError:
        return self._refusal(f"cannot be written to ({error.strerror})", "choose another --output")

    def _refusal(self, problem: str, remedy: str) -> InputError:
        return InputError(Fault("", problem, remedy, str(self.path)))


def _namelist_of(path: Path) -> str | None:
    """None, unless msys wrote the file."""
    try:
        with netCDF4.Dataset(path) as file:
            return str(file.namelist) if "msys_version" in file.ncattrs() else None
    except OSError:
        return None


@contextmanager
def writing(path: Path | None) -> Iterator[None]:
    """netCDF's own errors name neither the file nor a remedy."""
    try:
        yield
    except (OSError, RuntimeError) as error:
        if not path or isinstance(error, FileNotFoundError):
            raise
        reason = getattr(error, "strerror", None) or error
        raise OSError(f"{path}: cannot be written ({reason}); if the disk is full, make room") from error
