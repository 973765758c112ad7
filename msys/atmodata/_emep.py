"""EMEP's gridded inventories, in the text form that its emission centre CEIP hands out."""

import calendar
import csv
import re
from collections import defaultdict
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import NoReturn

import numpy as np
import xarray as xr

from msys._errors import Fault, InputError
from msys._text import decoded
from msys.atmodata._regridding import cell_areas

_COLUMNS = ("ISO2", "YEAR", "SECTOR", "POLLUTANT", "LONGITUDE", "LATITUDE", "UNIT", "EMISSION")
_KILOGRAMS = {"g": 1e-3, "kg": 1.0, "Mg": 1e3, "t": 1e3, "Gg": 1e6, "kt": 1e6}
_PER_DEGREE = 10  # cells


def read_emep(path: str | PathLike[str]) -> xr.Dataset:
    """An EMEP inventory on the 0.1 degree grid, as annual mean fluxes in kg/m2/s.

    The file has the columns ISO2;YEAR;SECTOR;POLLUTANT;LONGITUDE;LATITUDE;UNIT;EMISSION and holds one year.
    Each pollutant becomes a variable on (sector, latitude, longitude), summed over the countries. GNFR
    sectors go by their letter. `longitude_edges` and `latitude_edges` are there for `emep_to_polair`.
    """
    masses: defaultdict[tuple[str, str], list[tuple[int, int, float]]] = defaultdict(list)
    year = None
    for place, (_, own_year, sector, pollutant, longitude, latitude, unit, amount) in _records(Path(path)):
        year = year or own_year
        if own_year != year or not year.isdecimal():
            _refuse(place, "YEAR", f"is {own_year!r}", "give one year in each file")
        if unit not in _KILOGRAMS:
            _refuse(place, "UNIT", f"is {unit!r}", f"give one of {', '.join(_KILOGRAMS)}")
        if not sector or not pollutant:
            _refuse(place, "SECTOR or POLLUTANT", "is empty", "name it")
        letter = re.fullmatch(r"(?:N\d+\s)?([A-Z])_\w+", sector)
        cell = _cell(place, "LATITUDE", latitude, 90), _cell(place, "LONGITUDE", longitude, 180)
        mass = _number(place, "EMISSION", amount) * _KILOGRAMS[unit]
        masses[pollutant, letter[1] if letter else sector].append((*cell, mass))
    if year is None:
        _refuse(str(path), "", "holds no emissions", f"give lines of {';'.join(_COLUMNS)}")

    tables = {key: np.array(records) for key, records in masses.items()}
    cells = np.concatenate([table[:, :2] for table in tables.values()]).astype(int)
    first = cells.min(axis=0)
    y, x = (
        np.arange(low, high + 2) / _PER_DEGREE for low, high in zip(first, cells.max(axis=0), strict=True)
    )
    per_mass = 1 / (cell_areas(x, y) * (365 + calendar.isleap(int(year))) * 86400)
    sectors = sorted({sector for _, sector in tables})
    fluxes: defaultdict[str, np.ndarray] = defaultdict(lambda: np.zeros((len(sectors), *per_mass.shape)))
    for (pollutant, sector), table in tables.items():
        j, i = (table[:, :2].astype(int) - first).T
        np.add.at(fluxes[pollutant][sectors.index(sector)], (j, i), table[:, 2] * per_mass[j, i])
    return xr.Dataset(
        {
            name: (("sector", "latitude", "longitude"), flux, {"units": "kg m-2 s-1"})
            for name, flux in fluxes.items()
        },
        coords={
            "sector": sectors,
            "latitude": np.round((y[:-1] + y[1:]) / 2, 2),
            "longitude": np.round((x[:-1] + x[1:]) / 2, 2),
            "latitude_edges": y,
            "longitude_edges": x,
        },
        attrs={"year": int(year)},
    )


def _text(path: Path) -> str:
    try:
        text = decoded(path.read_bytes())
    except OSError as error:
        _refuse(str(path), "", f"cannot be read ({error.strerror})", "check the path")
    if text is None:
        _refuse(str(path), "", "is not text", "unpack the archive and give one of its .txt files")
    return text


def _records(path: Path) -> Iterator[tuple[str, list[str]]]:
    """The place and the fields of each line of data, in the order of _COLUMNS."""
    order, width = list(range(len(_COLUMNS))), len(_COLUMNS)
    for number, line in enumerate(_text(path).split("\n"), start=1):
        place = f"{path}:{number}"
        separator = ";" if ";" in line else "\t" if "\t" in line else ","
        fields = (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            if '"' in line
            else line.split(separator)
        )
        fields = [field.strip() for field in fields]
        while fields and not fields[-1]:
            fields.pop()
        if "pollutant" in line.lower() and len(fields) > 5:
            names = [field.split(":")[-1].strip("# ").upper() for field in fields]
            if {"YEAR", "POLLUTANT"} <= set(names):
                if missing := [name for name in _COLUMNS if name not in names]:
                    _refuse(place, "", f"has no column {missing[0]}", "give a file for the 0.1 degree grid")
                order, width = [names.index(name) for name in _COLUMNS], len(names)
                continue
        if not fields or fields[0].startswith("#"):
            continue
        if len(fields) != width:
            _refuse(
                place, "", f"has {len(fields)} fields", f"give {';'.join(_COLUMNS)}, or start the line with #"
            )
        yield place, [fields[position] for position in order]


def _cell(place: str, column: str, text: str, limit: float) -> int:
    position = _number(place, column, text) * _PER_DEGREE - 0.5
    if abs(position - round(position)) > 0.01 or abs(position + 0.5) > limit * _PER_DEGREE:
        _refuse(place, column, f"is {text}", "give the centre of a 0.1 degree cell, such as 53.55")
    return round(position)


def _number(place: str, column: str, text: str) -> float:
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", text):
        _refuse(place, column, f"is {text!r}", "give a number with a decimal point")
    return float(text)


def _refuse(place: str, column: str, problem: str, remedy: str) -> NoReturn:
    raise InputError(Fault(column, problem, remedy, place))
