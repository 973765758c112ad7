"""Ending all ranks when one has failed, although the others may be waiting for it in a message."""

import sys
import time
from collections.abc import Callable
from functools import cache
from typing import Any

from msys.grid._ranks import world

_PATIENCE = 3.0  # s


@cache
def _channel() -> Any:
    comm = world().comm
    return comm and comm.Dup()


def guard_ranks() -> None:
    """Make an uncaught exception end all ranks. Collective, the first time."""
    if _channel() and sys.excepthook is sys.__excepthook__:
        sys.excepthook = lambda *error: fail(1, lambda: sys.__excepthook__(*error))


def fail(status: int, report: Callable[[], None]) -> None:
    """Of the ranks that call this, the first reports. Returns if all have called it, and else aborts them."""
    comm = _channel() if _channel.cache_info().currsize else None
    if not comm:
        report()
        return
    everyone = comm.Ibarrier()
    if _comes_true(everyone.Test, _PATIENCE):
        if comm.rank == 0:
            report()
        return
    notices = [comm.isend(None, rank) for rank in range(comm.rank + 1, comm.size)]
    if _comes_true(comm.iprobe, _PATIENCE / 3):
        time.sleep(_PATIENCE)  # an earlier rank is about to report and abort
    report()
    sys.stderr.flush()
    time.sleep(0.1)  # the launcher forwards the message
    del notices
    comm.Abort(status)


def _comes_true(condition: Callable[[], bool], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.005)
    return True
