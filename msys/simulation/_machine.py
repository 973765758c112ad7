"""The memory and the cores that this process may use."""

import os
import resource
import socket
from collections.abc import Iterator
from math import ceil, inf
from pathlib import Path

import psutil

from msys._errors import Fault, InputError
from msys._fortran import get_threads, set_threads
from msys.config._grid import GridConfig
from msys.grid._ranks import Ranks
from msys.grid._tile import HALO, layout

_CGROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
_BYTES_PER_COLUMN = 48  # each rank holds a few surface fields of the whole domain


def points_with_halo(grid: GridConfig, ranks: int) -> int:
    """Of the largest tile."""
    along_x, along_y = layout(grid.nx1, grid.nx2, ranks)
    return (ceil(grid.nx1 / along_x) + 2 * HALO) * (ceil(grid.nx2 / along_y) + 2 * HALO) * (grid.nx3 + 2)


def memory_needed(grid: GridConfig, bytes_per_point: float, ranks: int) -> float:
    """Bytes on one rank."""
    return points_with_halo(grid, ranks) * bytes_per_point + _BYTES_PER_COLUMN * grid.nx1 * grid.nx2


def memory_limit(neighbours: int) -> float:
    """Bytes for each of so many ranks on this machine."""
    shared = min(
        [psutil.virtual_memory().total, *_cgroup_limits("memory.max", "memory", "memory.limit_in_bytes")]
    )
    address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
    return min(shared / neighbours, inf if address_space == resource.RLIM_INFINITY else address_space)


def refuse_too_large(grid: GridConfig, needed: float, limit: float) -> None:
    if needed + psutil.Process().memory_info().rss > limit:
        problem = (
            f"{grid.nx1} x {grid.nx2} x {grid.nx3} cells need at least {size_text(needed)} of memory, "
            f"and this process may use {size_text(limit)} in all"
        )
        raise InputError(Fault("grid.nx1", problem, "use fewer cells, or more machines with mpiexec"))


def size_text(size: float) -> str:
    unit, scale = ("TB", 1e12) if size >= 1e12 else ("GB", 1e9) if size >= 1e9 else ("MB", 1e6)
    return f"{size / scale:,.{0 if size >= 10 * scale else 1}f} {unit}"


def neighbours(ranks: Ranks) -> int:
    """The number of ranks on this machine. Collective."""
    return ranks.gather(socket.gethostname()).count(socket.gethostname())


def share_cores(ranks: Ranks) -> None:
    """Unless the user has chosen the threads, take this rank's share of the usable cores. Collective."""
    own = set(os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1))
    here = [
        cores for host, cores in ranks.gather((socket.gethostname(), own)) if host == socket.gethostname()
    ]
    if "OMP_NUM_THREADS" not in os.environ and get_threads() == len(own):
        rivals = sum(not own.isdisjoint(cores) for cores in here)
        set_threads(max(1, int(min(len(own) / rivals, _cpu_quota() / len(here)))))


def _cpu_quota() -> float:
    quotas = [inf]
    for folder in _cgroup_folders(""):
        if len(numbers := _numbers(folder / "cpu.max")) == 2:
            quotas.append(numbers[0] / numbers[1])
    for folder in _cgroup_folders("cpu"):
        if (
            len(numbers := _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us"))
            == 2
        ):
            quotas.append(numbers[0] / numbers[1])
    return min(quotas)


def _cgroup_limits(unified_file: str, controller: str, controller_file: str) -> Iterator[int]:
    for name, file in (("", unified_file), (controller, controller_file)):
        for folder in _cgroup_folders(name):
            yield from _numbers(folder / file)


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """This process's control group and those above it. "" stands for version 2's single hierarchy."""
    for line in _text(_MEMBERSHIP).splitlines():
        _, controllers, group = line.split(":", 2)
        if controller in controllers.split(","):
            own = Path(group.lstrip("/"))
            yield from (_CGROUPS / controller / part for part in (own, *own.parents))


def _numbers(path: Path) -> list[int]:
    return [int(word) for word in _text(path).split() if word.isdecimal()]


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
