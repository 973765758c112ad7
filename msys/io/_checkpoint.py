"""Checkpoints: netCDF-4 files with checksums, which hold whole fields whatever the number of ranks."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from msys._errors import Fault, InputError
from msys._variables import Array, Variable
from msys.io._cf import provenance
from msys.io._folder import writing
from msys.io._tiles import Index, Tiles

FORMAT = 1
_CHUNK_EDGE = 256
_CACHE_BYTES = 2**21
_AFRESH = "restore a copy of it, or start again with --overwrite"


@dataclass(frozen=True)
class Header:
    namelist: str
    start: str  # ISO date
    reached: float  # s; the state is one step earlier if the last step was cut to end the run


class Checkpoint:
    """`grid` holds the whole arrays that must be equal for a state to fit. All methods are collective."""

    def __init__(self, path: Path, tiles: Tiles, grid: Mapping[str, Array]) -> None:
        self.path = path
        self._unfinished = path.with_name(path.name + ".partial")
        self._tiles, self._grid = tiles, grid
        self._file: Any = None

    def prepare(self, header: Header, variables: Sequence[Variable]) -> None:
        """Write beside the last checkpoint, which stays in place until `commit`."""
        sizes = self._tiles.sizes(variables)
        with writing(self.path):
            try:
                self._tiles.on_root(partial(self._define, header, variables, sizes))
                for variable in variables:
                    self._tiles.collect(variable, partial(self._store, variable.name))
                    self._tiles.on_root(partial(self._release, variable))
                self._tiles.on_root(self._close)
            finally:
                self._close()

    def commit(self, first: Sequence[Path]) -> None:
        """Replace the last checkpoint, once the files `first` are safely on disk too."""

        def replace() -> None:
            for path in (*first, self._unfinished):
                if path.exists():
                    with path.open("r+b") as file:
                        os.fsync(file.fileno())
            self._unfinished.replace(self.path)

        with writing(self.path):
            self._tiles.on_root(replace)

    def discard(self) -> None:
        if self._tiles.root:
            self._unfinished.unlink(missing_ok=True)

    def header(self) -> tuple[Header, set[str]]:
        """With the names of the variables. Refuses a damaged file, or one of another grid."""
        return self._tiles.on_root(self._read_header)

    def load(self, variables: Sequence[Variable]) -> None:
        sizes = self._tiles.sizes(variables)
        try:
            self._tiles.on_root(partial(self._open_for, variables, sizes))
            for variable in variables:
                self._tiles.deal(variable, partial(self._fetch, variable.name))
                self._tiles.on_root(partial(self._release, variable))
        finally:
            self._close()

    def _define(self, header: Header, variables: Sequence[Variable], sizes: dict[str, int]) -> None:
        file = self._file = netCDF4.Dataset(self._unfinished, "w", format="NETCDF4", keepweakref=True)
        file.setncatts({"msys_checkpoint_format": FORMAT, **vars(header), **provenance(header.namelist)})
        grid = file.createGroup("grid")
        for name, values in self._grid.items():
            dims = [
                grid.createDimension(f"{name}_{axis}", size).name for axis, size in enumerate(values.shape)
            ]
            grid.createVariable(name, "f8", dims, fletcher32=True)[...] = values
        for dim, size in sizes.items():
            file.createDimension(dim, size)
        for variable in variables:
            shape = [sizes[dim] for dim in variable.dims]
            chunks = [min(size, _CHUNK_EDGE) for size in shape[-2:]]
            for size in reversed(shape[:-2]):
                chunks.insert(0, max(1, min(size, _CHUNK_EDGE**2 // max(int(np.prod(chunks)), 1))))
            storage: Any = {"fletcher32": True, "chunksizes": chunks, "chunk_cache": _CACHE_BYTES}
            stored = file.createVariable(
                variable.name, "f8", variable.dims, **(storage if all(chunks) and shape else {})
            )
            stored.units = variable.units
        file.set_auto_maskandscale(False)

    def _store(self, name: str, index: Index, values: Array) -> None:
        self._file.variables[name][index or ...] = values

    def _release(self, variable: Variable) -> None:
        """Each field has a cache of its own, and a mechanism has sixty fields."""
        if len(variable.dims) > 2:
            self._file.variables[variable.name].set_var_chunk_cache(size=1)

    def _close(self) -> None:
        if self._file is not None:
            file, self._file = self._file, None
            file.close()
            file.groups.clear()  # the last cycle, which would leave all to the garbage collector

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError, AttributeError, IndexError, KeyError) as error:
            reason = getattr(error, "strerror", None) or error
            raise self._refusal(f"is truncated, damaged or no checkpoint ({reason})", _AFRESH) from error

    def _refusal(self, problem: str, remedy: str) -> InputError:
        return InputError(Fault("", problem, remedy, str(self.path)))

    def _read_header(self) -> tuple[Header, set[str]]:
        with self._reading(), netCDF4.Dataset(self.path) as file:
            if file.msys_checkpoint_format > FORMAT:
                raise self._refusal(f"was written by the newer {file.source}", "upgrade msys")
            file.set_auto_maskandscale(False)
            for name in dict.fromkeys([*self._grid, *file["grid"].variables]):
                values = self._grid.get(name, np.empty(0))
                stored = file["grid"][name][...] if name in file["grid"].variables else np.empty(0)
                if stored.shape != values.shape or not np.allclose(stored, values, rtol=1e-10, atol=1e-7):
                    remedy = "restore the keys of &grid and the terrain, or start again with --overwrite"
                    raise self._refusal(f"belongs to another grid (it differs in {name})", remedy)
            return Header(file.namelist, file.start, float(file.reached)), set(file.variables)

    def _open_for(self, variables: Sequence[Variable], sizes: dict[str, int]) -> None:
        with self._reading():
            file = self._file = netCDF4.Dataset(self.path)
            file.set_auto_maskandscale(False)
            unfit = [
                variable.name
                for variable in variables
                if variable.name not in file.variables
                or file.variables[variable.name].shape != tuple(sizes[dim] for dim in variable.dims)
            ]
        if unfit:
            remedy = (
                "restore the schemes, sides and tracers of the first run, or start again with --overwrite"
            )
            raise self._refusal(f"lacks {', '.join(unfit)}, which this run needs", remedy)

    def _fetch(self, name: str, index: Index) -> Array:
        with self._reading():
            stored = self._file.variables[name]
            stored.set_var_chunk_cache(_CACHE_BYTES)
            return stored[index or ...]
