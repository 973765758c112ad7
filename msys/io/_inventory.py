"""Reads an emission inventory on a grid of latitude and longitude from a netCDF file."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import netCDF4
import numpy as np

from msys._errors import Fault, InputError
from msys._variables import Array
from msys.io._cf_input import numbers, text
from msys.io._emission_units import EmissionUnit, emission_unit
from msys.io._forcing._netcdf import dates

_AXES = {
    "latitude": r"lat(itude)?s?|degrees?_?n(orth)?",
    "longitude": r"lon(g|gitude)?s?|degrees?_?e(ast)?",
}
_SUMMED = ("sector", "sectors")
_SHORTEST_DAYS = {"year": 360, "week": 7, "day": 1, "hour": 0}
_EXAMPLES = "such as 'kg m-2 s-1', 'mol/m2/s' or, for a whole cell, 't/year'"


class InventoryKeys(NamedTuple):
    """The namelist keys to blame, as "group.key"."""

    file: str
    variable: str
    units: str


class Axis(NamedTuple):
    dimension: str
    centres: Array  # degrees
    edges: Array | None  # if the file has bounds


class Inventory:
    """One variable of a file. `variable` may be None if only one lies on the grid.

    `times` are the edges of the records' spans, or None for a single record, which serves any time.
    `resolution` is the finest variation that the records hold: 'year', 'month', 'week', 'day' or 'hour'.
    """

    def __init__(self, path: Path, variable: str | None, units: str | None, keys: InventoryKeys) -> None:
        self.path, self.keys = path, keys
        self.times: list[datetime] | None = None
        self.resolution = "year"
        self._clock: str | None = None
        with self._opened() as file:
            self.latitude, self.longitude = (self._axis(file, name) for name in _AXES)
            self.name = self._chosen(file, variable)
            self.unit = self._unit(text(file[self.name], "units"), units)
            self._take_dimensions(file)

    def refuse(self, problem: str, remedy: str, key: str = "") -> NoReturn:
        raise InputError(Fault(key or self.keys.file, f"{self.path} {problem}", remedy))

    def read(self, record: int, rows: slice, columns: slice) -> Array:
        """On (latitude, longitude), in kg or mol per second and, if `unit.per_area`, per m2."""
        plane = {self.latitude.dimension: rows, self.longitude.dimension: columns}
        with self._opened() as file:
            variable = file[self.name]
            parts = plane | {self._clock or "": slice(record, record + 1)}
            values = numbers(variable[tuple(parts.get(dim, slice(None)) for dim in variable.dimensions)])
            values = np.moveaxis(values, [variable.dimensions.index(dim) for dim in plane], (0, 1))
        values = values.reshape(*values.shape[:2], -1)
        missing = np.isnan(values).all(axis=2)
        return np.where(missing, np.nan, np.nansum(values, axis=2) * self.unit.factor)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            with netCDF4.Dataset(self.path) as file:
                yield file
        except (OSError, RuntimeError) as error:
            self.refuse(f"cannot be read as netCDF ({error})", "check that it is whole, and unpack it")

    def _axis(self, file: Any, name: str) -> Axis:
        for variable in file.variables.values():
            labels = (variable.name, text(variable, "standard_name"), text(variable, "units"))
            if variable.ndim != 1 or not any(re.fullmatch(_AXES[name], s, re.IGNORECASE) for s in labels):
                continue
            if not any(_lies_on(other, variable.dimensions) for other in file.variables.values()):
                continue
            if not (units := labels[2]).lower().startswith("deg") and units:
                self.refuse(f"gives {variable.name} in {units!r}", "give it in degrees")
            edges = None
            if (bounds := text(variable, "bounds")) in file.variables:
                edges = _edges(numbers(file[bounds][:]))
            return Axis(variable.dimensions[0], numbers(variable[:]), edges)
        self.refuse(f"has no axis of {name}", "give an inventory on 1-D latitudes and longitudes")

    def _chosen(self, file: Any, name: str | None) -> str:
        plane = (self.latitude.dimension, self.longitude.dimension)
        fields = [v for v in file.variables.values() if len(set(plane)) == 2 and _lies_on(v, plane)]
        names = [v.name for v in fields]
        if not names:
            self.refuse("has no field on latitude and longitude", "give a gridded inventory")
        if name in names:
            return str(name)
        emissions = [v.name for v in fields if emission_unit(text(v, "units")) or not text(v, "units")]
        if not name and len(emissions or names) == 1:
            return str((emissions or names)[0])
        problem = f"has no field {name!r}" if name else "has several fields"
        self.refuse(problem, f"choose from {', '.join(names)}", self.keys.variable)

    def _unit(self, stated: str, given: str | None) -> EmissionUnit:
        own, key = emission_unit(stated), self.keys.units
        if not given:
            if own:
                return own
            problem = f"gives {self.name} " + (f"in {stated!r}, which is no rate" if stated else "no units")
            self.refuse(f"{problem} of emission" if stated else problem, f"state them here, {_EXAMPLES}", key)
        if not (unit := emission_unit(given)):
            raise InputError(Fault(key, f"{given!r} is no rate of emission", f"give units {_EXAMPLES}"))
        if own and not (own[1:] == unit[1:] and math.isclose(own.factor, unit.factor)):
            self.refuse(
                f"gives {self.name} in {stated!r}, not {given!r}", "drop the key, or mend the file", key
            )
        return unit

    def _take_dimensions(self, file: Any) -> None:
        variable = file[self.name]
        if not variable.size:
            self.refuse(f"holds no values of {self.name}", "check that it is whole")
        for dim, size in zip(variable.dimensions, variable.shape, strict=True):
            if size == 1 or dim in (self.latitude.dimension, self.longitude.dimension, *_SUMMED):
                continue
            if self._clock or dim not in file.variables or " since " not in text(file[dim], "units"):
                self.refuse(f"has {size} values of {self.name} along '{dim}'", "select one, or sum them")
            self._clock = dim
            try:
                stamps = list(dates(file[dim], self.path))
            except InputError:
                self.refuse(
                    "has times that cannot be read", "give them units such as 'days since 2020-01-01'"
                )
            if any(late <= early for early, late in pairwise(stamps)):
                self.refuse("has times that do not rise", "sort them, and drop those that repeat")
            self.resolution, self.times = _spans(stamps)
            bounds = text(file[dim], "bounds")
            if self.resolution not in ("year", "month") and bounds in file.variables:
                self.times = _bounded(file[dim], numbers(file[bounds][:]), stamps)


def _lies_on(variable: Any, dims: tuple[str, ...]) -> bool:
    return bool(variable.ndim > 1 and set(dims) <= set(variable.dimensions))


def _edges(bounds: Array) -> Array | None:
    """None unless the cells adjoin."""
    if bounds.shape[1:] != (2,):
        return None
    ordered = np.sort(bounds, axis=1)[:, :: 1 if bounds[-1].mean() >= bounds[0].mean() else -1]
    adjoin = np.allclose(ordered[1:, 0], ordered[:-1, 1], rtol=0, atol=1e-4)
    return np.append(ordered[:, 0], ordered[-1, 1]) if adjoin else None


def _spans(stamps: list[datetime]) -> tuple[str, list[datetime]]:
    """One stamp a year or a month stands for all of it, wherever it lies; others begin their span."""
    months = [12 * stamp.year + stamp.month - 1 for stamp in stamps]
    shortest = min(late - early for early, late in pairwise(stamps))
    for name, length in (("year", 12), ("month", 1)):
        periods = [month // length for month in months]
        if shortest >= timedelta(days=27 * length) and set(np.diff(periods)) == {1}:
            firsts = [divmod(period * length, 12) for period in (*periods, periods[-1] + 1)]
            return name, [datetime(year, month + 1, 1) for year, month in firsts]
    name = next(name for name, days in _SHORTEST_DAYS.items() if shortest.days >= days)
    return name, [*stamps, stamps[-1] + (stamps[-1] - stamps[-2])]


def _bounded(clock: Any, bounds: Array, stamps: list[datetime]) -> list[datetime]:
    values = numbers(clock[:])
    unit = (stamps[-1] - stamps[0]) / (values[-1] - values[0])
    return [stamps[0] + unit * float(edge - values[0]) for edge in (*bounds.min(axis=1), bounds.max())]
