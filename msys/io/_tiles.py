"""Moves fields between the ranks' tiles and rank 0, which alone touches files."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from msys._variables import Array, Variable

Index = tuple[slice, ...]
_TAG = 77  # apart from the halo exchange's


@contextmanager
def together(comm: Any) -> Iterator[None]:
    """Around code that does not communicate: an error on any rank is raised on all."""
    try:
        yield
    except Exception as error:
        _agree(comm, error)
    else:
        _agree(comm, None)


def _agree(comm: Any, failure: Exception | None) -> None:
    failures = comm.allgather(failure) if comm else []
    if first := failure or next((error for error in failures if error), None):
        raise first


class Tiles:
    """Rank 0 holds one foreign tile at a time. All methods are collective, and if one rank fails
    in them, every rank raises its error."""

    def __init__(
        self, comm: Any, index: Callable[[tuple[str, ...]], Index], sizes: Mapping[str, int]
    ) -> None:
        self._comm = comm
        self._index = index
        self._sizes = dict(sizes)
        self.root = not comm or comm.rank == 0

    def on_root(self, action: Callable[[], Any]) -> Any:
        """Call on rank 0, and return its small result everywhere."""
        with together(self._comm):
            result = action() if self.root else None
        return self._comm.bcast(result) if self._comm else result

    def sizes(self, variables: Sequence[Variable]) -> dict[str, int]:
        """The whole length of each dimension of the variables."""
        own: dict[str, int] = {}
        for variable in variables:
            if not self._sizes.keys() >= set(variable.dims) and (values := variable.values()) is not None:
                own.update(zip(variable.dims, values.shape, strict=True))
        for theirs in self._comm.allgather(own) if self._comm else ():
            own.update(theirs)
        used = (dim for variable in variables for dim in variable.dims)
        return {dim: (own | self._sizes)[dim] for dim in used}

    def collect(self, variable: Variable, store: Callable[[Index, Array], None]) -> None:
        """Rank 0 calls `store` with each tile's place and values."""
        values = variable.values()
        parts = self._parts(variable.dims, values)
        failure = None
        for rank, (index, shape) in parts.items():
            if self.root:
                tile: Any = values
                if rank:
                    self._comm.Recv(tile := np.empty(shape), rank, _TAG)
                try:
                    store(index, tile)
                except Exception as error:  # the other ranks still wait to send
                    failure = failure or error
            elif rank == self._comm.rank:
                self._comm.Ssend(np.ascontiguousarray(values, dtype=float), 0, _TAG)
        _agree(self._comm, failure)

    def deal(self, variable: Variable, fetch: Callable[[Index], Array]) -> None:
        """Fill each rank's live view with what `fetch` returns on rank 0 for its place."""
        values: Any = variable.values()
        failure = None
        for rank, (index, shape) in self._parts(variable.dims, values, everyone=True).items():
            tile = np.zeros(shape) if self.root or rank == self._comm.rank else None
            if self.root:
                try:
                    tile = np.array(fetch(index), dtype=float, order="C", copy=None)
                except Exception as error:  # the other ranks still wait to receive
                    failure = failure or error
                if rank:
                    self._comm.Send(tile, rank, _TAG)
                else:
                    values[...] = tile
            elif rank == self._comm.rank:
                self._comm.Recv(tile, 0, _TAG)
                values[...] = tile
        _agree(self._comm, failure)

    def _parts(
        self, dims: tuple[str, ...], values: Array | None, everyone: bool = False
    ) -> dict[int, tuple[Index, tuple[int, ...]]]:
        """By rank. Of ranks that hold the same part only the first is listed, unless `everyone` is."""
        own = None if values is None else (self._index(dims), np.shape(values))
        parts: dict[int, tuple[Index, tuple[int, ...]]] = {}
        seen = set()
        for rank, part in enumerate(self._comm.allgather(own) if self._comm else [own]):
            if part is not None and (everyone or repr(part) not in seen):
                parts[rank] = part
                seen.add(repr(part))
        return parts
