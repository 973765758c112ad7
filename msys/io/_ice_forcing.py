"""Reads the forcing of sea ice: a CSV series, or netCDF series and maps on the model's grid."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import netCDF4
import numpy as np

from msys._errors import Fault, InputError, InputWarning
from msys._variables import Array
from msys.config._group import keys_of
from msys.config._ice_forcing import FIELDS, IceForcingConfig
from msys.config._key import nearest, suggestion
from msys.config._sea_ice import screened
from msys.io._cf_input import numbers, text
from msys.io._csv import DELIMITERS, read_text, split_cells
from msys.io._forcing._netcdf import dates
from msys.io._lengths import metres_in

_KEY = "ice_forcing.forcing_file"
_HEADING = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]])?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d(?!\+)")  # fromisoformat would take a bare date's zone for the hour
_TIMES = "give seconds since the start, or dates as 2021-12-31T06:00"


class Records(NamedTuple):
    names: list[str]
    times: Array | None  # seconds since the start; None for one lasting record
    read: Callable[[int], Array]  # a record on (field, y, x); y and x may have length 1


def read_ice_forcing(path: Path, start: datetime, x: Array, y: Array, sea: Array) -> list[Records]:
    """All values are checked now, and maps read again when they are needed."""
    try:
        with path.open("rb") as file:
            is_netcdf = file.read(4) in (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
    except OSError as error:
        _refuse(path, f"cannot be read ({error.strerror})", "check the path")
    return list(_maps(path, start, {"y": y, "x": x}, sea)) if is_netcdf else [_table(path, start)]


def _refuse(place: object, problem: str, remedy: str) -> NoReturn:
    raise InputError(Fault(_KEY, problem, remedy, str(place)))


def _powers(units: str) -> dict[str, int]:
    """The same for W/m2, W m-2 and W m**-2."""
    found: dict[str, int] = {}
    plain = re.sub(r"[*^]", "", units.lower().replace("²", "2").replace("kelvin", "k"))
    for number, part in enumerate(plain.split("/")):
        for unit, power in re.findall(r"([^\W\d]+|[%°]|\d+)(-?\d+)?", part):
            found[unit] = found.get(unit, 0) + int(power or 1) * (-1 if number else 1)
    return {unit: power for unit, power in found.items() if power and unit != "1"}


def _check_units(place: object, name: str, units: str) -> None:
    expected = "s" if name == "time" else keys_of(IceForcingConfig)[name].units or "1"
    if units and _powers(units) != _powers(expected):
        _refuse(place, f"gives {name} in '{units}'", f"convert it to {expected}")


def _in_range(place: object, name: str, values: Array, sea: Any = True) -> Array:
    """Land may hold anything."""
    key = keys_of(IceForcingConfig)[name]
    wrong, harmless = screened(key, values)
    if (wrong & sea).any():
        _refuse(place, f"has {name} = {values[wrong & sea][0]:g}", f"give {key.bounds} {key.units}".rstrip())
    return harmless


def _table(path: Path, start: datetime) -> Records:
    lines = [
        (f"{path}:{number}", line)
        for number, line in enumerate(read_text(path, _KEY).splitlines(), start=1)
        if line.strip(f' "{DELIMITERS}') and not line.lstrip(' "').startswith(("#", "sep="))
    ]
    if len(lines) < 3:
        _refuse(path, "has fewer than two records", "give a line of names, and then a line for each time")
    (place, heading), *rows = lines
    delimiter = max(DELIMITERS, key=heading.count)
    names = _column_names(place, _cells(heading, delimiter))
    table = np.zeros((len(rows), len(names)))
    for record, (place, line) in zip(table, rows, strict=True):
        if len(cells := _cells(line, delimiter)) != len(names):
            _refuse(place, f"has {len(cells)} values for {len(names)} names", "give one for each")
        for column, (name, cell) in enumerate(zip(names, cells, strict=True)):
            record[column] = _value(place, name, cell, delimiter, start)
    clock = names.index("time")
    if (late := np.diff(table[:, clock]) <= 0).any():
        _refuse(rows[late.argmax() + 1][0], "has a time that is not after the one before", "sort the lines")
    _check_serials([(place, _cells(line, delimiter)[clock]) for place, line in rows], table[0, clock])
    values = np.delete(table, clock, axis=1)[..., None, None]
    return Records([name for name in names if name != "time"], table[:, clock], values.__getitem__)


def _check_serials(times: list[tuple[str, str]], first: float) -> None:
    """Spreadsheets save unformatted dates as counts of days. `times` holds each row's place and text."""
    problem = "has the time '{}', which is read as seconds since the start"
    remedy = "if it stands for a date, write it as 2021-12-31T06:00"
    (place, text), *_ = times
    if first >= 1 and not _DATE.match(text):
        _refuse(place, problem.format(text), f"begin at 0 or before; {remedy}")
    for (_, before), (place, text) in pairwise(times):
        if _DATE.match(before) and not _DATE.match(text):
            warnings.warn(str(Fault(_KEY, problem.format(text), remedy, place)), InputWarning, stacklevel=2)
            return


def _cells(line: str, delimiter: str) -> list[str]:
    cells = split_cells(line, delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _column_names(place: str, cells: list[str]) -> list[str]:
    names: list[str] = []
    for cell in cells:
        match = _HEADING.fullmatch(cell)
        name = re.sub(r"[\s-]+", "_", match[1].lower()) if match else cell
        if name not in ("time", *FIELDS):
            _refuse(place, f"has the unknown column '{cell}'", suggestion(name, ("time", *FIELDS)))
        if name in names:
            _refuse(place, f"has {name} twice", "drop one")
        if match and match[2] and (name, match[2].upper()) != ("time", "UTC"):
            _check_units(place, name, match[2])
        names.append(name)
    if "time" not in names or len(names) < 2:
        _refuse(place, "needs the column time and at least one field", "name them in the first line")
    return names


def _value(place: str, name: str, cell: str, delimiter: str, start: datetime) -> float:
    if name == "time" and _DATE.match(cell):
        try:
            date = datetime.fromisoformat(cell)
        except ValueError:
            _refuse(place, f"has the time '{cell}'", _TIMES)
        return (date.replace(tzinfo=None) - (date.utcoffset() or timedelta()) - start).total_seconds()
    text = cell.replace("\N{MINUS SIGN}", "-")
    if name == "time" and re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text):
        _refuse(place, f"has the time '{cell}', whose comma may part thousands", "drop the comma")
    try:
        value = float(text if delimiter == "," else text.replace(",", "."))
    except ValueError:
        value = np.nan
    if not abs(value) < 1e10:
        _refuse(place, f"has '{cell}' for {name}", _TIMES if name == "time" else "give a number")
    return value if name == "time" else float(_in_range(place, name, np.array([value]))[0])


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with netCDF4.Dataset(path) as file:
            yield file
    except (OSError, RuntimeError) as error:
        _refuse(path, f"cannot be read as netCDF ({error})", "check that it is whole")


def _maps(path: Path, start: datetime, axes: dict[str, Array], sea: Array) -> Iterator[Records]:
    with _opened(path) as file:
        absent = [name for name in FIELDS if name not in file.variables]
        for name in file.variables:
            if name not in FIELDS and (near := nearest(name, absent, likeness=0.85)):
                _refuse(path, f"has the unknown variable {name}", f"did you mean {near}?")
        if not (names := [name for name in FIELDS if name in file.variables]):
            _refuse(path, "has no field of the forcing", f"name its variables {', '.join(FIELDS)}")
        for name in names:
            variable, dims = file[name], file[name].dimensions
            _check_units(path, name, text(variable, "units"))
            sense = text(variable, "standard_name") + text(variable, "positive")
            if name.endswith("heat_flux") and "down" in sense.lower():
                _refuse(path, f"counts {name} downward", "change its sign and its attributes to upward")
            if dims not in (("time",), ("y", "x"), ("time", "y", "x")):
                _refuse(path, f"has {name} on {dims}", "give it on (time), (y, x) or (time, y, x)")
            for dim in dims[-2:] if len(dims) > 1 else ():
                _require_same_axis(path, file, dim, axes[dim])
            times = _times(path, file, start) if "time" in dims else None
            if dims == ("time",):
                values = _in_range(path, name, numbers(variable[:]))
                yield Records([name], times, values.reshape(-1, 1, 1, 1).__getitem__)
                continue
            for index in range(1 if times is None else times.size):
                _map(path, variable, sea, index)
            yield Records([name], times, partial(_read_again, path, name, sea))


def _require_same_axis(path: Path, file: Any, dim: str, centres: Array) -> None:
    if (count := len(file.dimensions[dim])) != centres.size:
        _refuse(path, f"has {count} cells along {dim}, and the grid {centres.size}", "remap it to the grid")
    if dim in file.variables:
        given = numbers(file[dim][:]) * (metres_in(text(file[dim], "units")) or 1.0)
        if not np.allclose(np.diff(given), np.diff(centres), rtol=1e-3):
            _refuse(path, f"has other steps of {dim} than the grid", "give rising metres, or remap the file")


def _times(path: Path, file: Any, start: datetime) -> Array:
    units = text(file.variables.get("time"), "units")
    if " since " in units:
        try:
            times = np.array([(date - start).total_seconds() for date in dates(file["time"], path)])
        except InputError as error:
            _refuse(path, error.faults[0].problem.removeprefix(f"{path} "), error.faults[0].remedy)
    elif units in ("s", "seconds"):
        times = numbers(file["time"][:])
    else:
        _refuse(path, "has no time with units", "give it 's' from the start, or 'hours since 2020-01-01'")
    if times.size < 2 or not (np.diff(times) > 0).all():
        _refuse(
            path, "needs at least two times, which rise", "sort them, or drop the dimension of a lone one"
        )
    return times


def _map(path: Path, variable: Any, sea: Array, index: int) -> Array:
    values = numbers(variable[index] if variable.ndim == 3 else variable[...])
    return _in_range(f"{path}, record {index + 1}", variable.name, values, sea)[None]


def _read_again(path: Path, name: str, sea: Array, index: int) -> Array:
    with _opened(path) as file:
        return _map(path, file[name], sea, index)
