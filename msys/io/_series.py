"""A netCDF file that grows by one record at a time.

The classic format is chosen over HDF5 because it takes no locks, so that it can be read while the
run goes on, and because a process killed while writing cannot spoil the earlier records.

The file stays open between records: on each opening the library reads it into memory, up to 4 MiB.
"""

import atexit
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count
from math import inf, prod
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakSet

import netCDF4
import numpy as np

from msys._errors import Fault, InputError
from msys._variables import Array, Variable
from msys.io._cf import Layout
from msys.io._folder import writing
from msys.io._tiles import Index, Tiles

if TYPE_CHECKING:
    import xarray

_LARGEST_IN_CDF2 = 2**32 - 4  # bytes of one record of one variable
_COUNT_WIDTHS = {b"CDF\x02": 4, b"CDF\x05": 8}  # bytes of the record count, which follows this signature
_memory_names = count()
_in_memory: "WeakSet[Series]" = WeakSet()


class _Dataset(netCDF4.Dataset):
    """The library rewrites the header after each definition, which takes seconds for a mechanism's
    hundreds of variables. This one waits while it has the attribute `defining`."""

    def _enddef(self) -> None:
        if "defining" not in self.ncattrs():
            super()._enddef()  # type: ignore[misc]


class Series:
    """Lives in memory if `path` is None. Methods but `extend`, `close` and `to_xarray` are collective."""

    def __init__(self, path: Path | None, layout: Layout, tiles: Tiles) -> None:
        self._path, self._layout, self._tiles = path, layout, tiles
        self._sizes = tiles.sizes(layout.variables)
        self._file: Any = None
        self._inode = 0  # of the open file
        self._exists = False
        self._earlier: list[float] = []  # times of the run that is resumed
        self.records = 0
        self.last_time = -inf

    def write(
        self, time: float, variables: Sequence[Variable], begin: float = 0.0, replace: bool = False
    ) -> None:
        """Add a record, or `replace` the last. `begin` is the start of the span that it covers."""
        self.create()
        record = self.records - replace
        with self._writing():
            self._tiles.on_root(self._open)
            for variable in variables:
                self._tiles.collect(variable, partial(self._store, variable.name, (record,)))
            self._tiles.on_root(partial(self._seal, record, begin, time))
        self.records, self.last_time = record + 1, time

    def extend(self, times: Sequence[float], records: Sequence[Mapping[str, Array]]) -> None:
        """Add small records that rank 0 holds whole, without a message. The file must exist."""
        if not times:
            return
        span = slice(self.records, self.records + len(times))
        if self._tiles.root:
            with self._writing():
                self._open()
                for name in records[0]:
                    self._store(name, (), (span,), np.array([record[name] for record in records]))
                self._file["time"][span] = times
                self._file.sync()
        self.records, self.last_time = span.stop, times[-1]

    def check_resumable(self) -> None:
        """Refuse an existing file that this layout's records do not fit."""
        self._earlier = self._tiles.on_root(self._stored_times)
        self._exists = bool(self._earlier)
        self._keep_until(inf)

    def rewind(self, last_time: float) -> None:
        """Drop the earlier run's records after a time, and note the present namelist."""
        self._keep_until(last_time)
        if self._exists:
            self._tiles.on_root(self._rewind)

    def close(self) -> None:
        """The next record opens the file again."""
        if self._path and self._file is not None:
            file, self._file = self._file, None
            file.close()

    def to_xarray(self) -> "xarray.Dataset":
        """On rank 0."""
        import xarray

        if self._path:
            return xarray.load_dataset(self._path, engine="netcdf4")
        # A named engine spares the import of every installed one, which can take seconds.
        dataset = xarray.open_dataset(xarray.backends.NetCDF4DataStore(self._file), engine="store").load()
        dataset.set_close(None)
        return dataset

    def create(self) -> None:
        """Unless the file exists."""
        if self._exists:
            return
        unfinished = self._path and self._path.with_name(self._path.name + ".partial")
        with self._writing():
            self._tiles.on_root(partial(self._define, unfinished))
            for variable in self._layout.variables:
                if variable.constant and not _is_text(variable):
                    self._tiles.collect(variable, partial(self._store, variable.name, ()))
            self._tiles.on_root(self.close)
        if unfinished:
            self._tiles.on_root(partial(unfinished.replace, str(self._path)))
        self._exists = True

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with writing(self._path):
            try:
                yield
            except BaseException:
                with suppress(OSError, RuntimeError):
                    self.close()
                raise

    def _keep_until(self, last_time: float) -> None:
        kept = [time for time in self._earlier if time <= last_time]
        self.records, self.last_time = len(kept), max(kept, default=-inf)

    def _define(self, path: Path | None) -> None:
        layout = self._layout
        largest = 8 * max(prod(self._sizes[dim] for dim in v.dims) for v in layout.variables)
        form: Any = "NETCDF3_64BIT_OFFSET" if largest <= _LARGEST_IN_CDF2 else "NETCDF3_64BIT_DATA"
        name = path or f"msys-in-memory-{next(_memory_names)}"
        file = self._file = _Dataset(name, "w", format=form, diskless=not path, keepweakref=True)
        if not path:
            _in_memory.add(self)
        file.set_fill_off()
        crs = file.createVariable("crs", "i4") if layout.crs else None
        for dim, size in {"time": None, **self._sizes}.items():
            file.createDimension(dim, size)
        # The library moves all data whenever the header outgrows its room, so take room at once.
        ordered = sorted(layout.variables, key=lambda v: (not v.constant, len(v.dims)))
        self._define_variable(ordered[0])
        file.room = " " * (2 * len(layout.namelist) + 512 * len(ordered) + 8192)
        del file.room
        file.setncatts(layout.file_attributes())
        if crs is not None and layout.crs:
            crs.setncatts(layout.crs)
            crs[...] = 0
        file.setncatts({} if any(map(_is_text, ordered)) else {"defining": 1})
        for variable in ordered[1:]:
            self._define_variable(variable)
        if "defining" in file.ncattrs():
            del file.defining
        if layout.cell_methods:
            file.createDimension("bounds", 2)
            file.createVariable("time_bounds", "f8", ("time", "bounds"))
        # The time ends each record, so a record that has its time is whole.
        file.createVariable("time", "f8", ("time",)).setncatts(layout.time_attributes())

    def _define_variable(self, variable: Variable) -> None:
        if _is_text(variable):
            text = np.char.encode(np.asarray(variable.values(), dtype=str), "utf-8")
            taken = "characters" in self._file.dimensions
            length = self._file.createDimension(f"{variable.name}_" * taken + "characters", text.itemsize)
            stored = self._file.createVariable(variable.name, "S1", (*variable.dims, length.name))
            stored[...] = text.view("S1").reshape(stored.shape)
            stored.setncatts({"_Encoding": "utf-8"})
        elif variable.constant and (len(variable.dims) < 3):
            stored = self._file.createVariable(variable.name, "f8", variable.dims)
        else:
            dims = variable.dims if variable.constant else ("time", *variable.dims)
            precision = self._layout.precision if variable.dims else "f8"  # a budget needs its digits
            stored = self._file.createVariable(variable.name, precision, dims, fill_value=np.nan)
        stored.setncatts(self._layout.attributes(variable))

    def _open(self) -> None:
        if not self._path:
            return
        if not self._path.exists():
            raise FileNotFoundError(f"{self._path} has been removed during the run")
        # If a copy has taken the file's place, records in the open one would be lost.
        if self._file is None or self._path.stat().st_ino != self._inode:
            self.close()
            self._file, self._inode = netCDF4.Dataset(self._path, "a"), self._path.stat().st_ino
            self._file.set_fill_off()

    def _store(self, name: str, record: tuple[int, ...], index: Index, values: Array) -> None:
        stored = self._file[name]
        stored.set_auto_maskandscale(False)
        stored[(*record, *index) or ...] = values

    def _seal(self, record: int, begin: float, time: float) -> None:
        if self._layout.cell_methods:
            self._file["time_bounds"][record] = begin, time
        self._file["time"][record] = time
        self._file.sync()

    def _stored_times(self) -> list[float]:
        if not self._path or not self._path.exists():
            return []
        try:
            with self._path.open("rb") as raw:
                if raw.read(4) not in _COUNT_WIDTHS:
                    raise OSError("it is not as msys wrote it")
            with netCDF4.Dataset(self._path) as file:
                file.set_auto_mask(False)
                times = file["time"][:]
                difference = self._difference(file)
        except (OSError, IndexError, RuntimeError) as error:
            problem = f"cannot be continued ({error})"
            raise InputError(
                Fault("", problem, "move it away to start a new one", str(self._path))
            ) from error
        if difference:
            remedy = "restore the keys of &output, or move the file away to start a new one"
            raise InputError(Fault("", f"differs from this run in {difference}", remedy, str(self._path)))
        unfinished = np.flatnonzero(~(np.diff(times) > 0))
        return times[: unfinished[0] + 1 if unfinished.size else None].tolist()

    def _difference(self, file: Any) -> str:
        stored = {name for name, v in file.variables.items() if "time" in v.dimensions} - {
            "time",
            "time_bounds",
        }
        names = stored ^ {v.name for v in self._layout.variables if not v.constant}
        for variable in self._layout.variables:
            found = file.variables.get(variable.name)
            if found is None or variable.name in names:
                continue
            if not variable.constant:
                if variable.dims and found.dtype != self._layout.precision:
                    return "precision"
            elif variable.dims in (("mast",), ("height",)) and not _same(found[...], variable):
                names.add(variable.name)
        return ", ".join(sorted(names))

    def _rewind(self) -> None:
        assert self._path
        with self._path.open("r+b") as raw:
            raw.write(self.records.to_bytes(_COUNT_WIDTHS[raw.read(4)], "big"))
        with netCDF4.Dataset(self._path, "a") as file:
            file.setncatts(self._layout.file_attributes() | {"history": f"{file.history}\nresumed"})


@atexit.register
def _free_datasets() -> None:
    """A _Dataset that outlives its class prints errors, even if it is closed. With `keepweakref` it is in
    no reference cycle, and so ends here."""
    for series in _in_memory:
        series._file = None


def _is_text(variable: Variable) -> bool:
    return isinstance(variable.data, np.ndarray) and variable.data.dtype.kind == "U"


def _same(stored: Any, variable: Variable) -> bool:
    values: Any = variable.values()
    if _is_text(variable):
        return list(stored) == list(values)
    return stored.shape == values.shape and np.allclose(stored, values, rtol=1e-9, atol=1e-9)
