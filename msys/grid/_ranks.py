"""The processes of a run: one, or MPI's."""

import os
from functools import cache
from typing import Any

import numpy as np

from msys._errors import Fault, InputError
from msys._variables import Array

_LAUNCHER_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")


class Ranks:
    """Collective operations, which every rank must call in the same order."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm  # an mpi4py communicator, or None for a single process
        self.rank: int = comm.rank if comm else 0
        self.size: int = comm.size if comm else 1

    def gather(self, value: Any) -> list[Any]:
        """Every rank's small Python object, on every rank."""
        return self.comm.allgather(value) if self.comm else [value]

    def sum(self, values: Any) -> Any:
        """Of a number or a small array, in rank order, so that all ranks hold the same bits."""
        return self._stacked(values).sum(axis=0) if self.comm else values

    def max(self, values: Any) -> Any:
        return self._stacked(values).max(axis=0) if self.comm else values

    def _stacked(self, values: Any) -> Array:
        own = np.array(values, dtype=float, order="C")
        everyone = np.empty((self.size, *own.shape))
        self.comm.Allgather(own, everyone)
        return everyone


@cache
def world() -> Ranks:
    """All processes that the launcher started. MPI is loaded only when there are several."""
    if all(int(os.environ.get(name, "1")) == 1 for name in _LAUNCHER_SIZES):
        return Ranks()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        problem = f"msys was started on several ranks, but MPI does not load ({error})"
        raise InputError(Fault("", problem, "install mpi4py for this MPI, or run without mpiexec")) from error
    if MPI.COMM_WORLD.size == 1:
        problem = "msys was started on several ranks, but each finds itself alone"
        raise InputError(Fault("", problem, "start it with the mpiexec of the MPI that mpi4py uses"))
    return Ranks(MPI.COMM_WORLD)
