"""Finds the quantities of an analysis in a netCDF file."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from msys._errors import InputWarning
from msys._variables import Array
from msys.io._cf_input import numbers, projection, text
from msys.io._forcing._lattice import Lattice, Window, refuse
from msys.io._forcing._quantities import GRID_RELATIVE, Piece, conversion, is_unit_of, recognised
from msys.io._lengths import axis_metres, metres_in

_COORDINATES = {
    "longitude": r"(g\d_)?lon(gitude)?(_\d+)?|degrees?_?e(ast)?",
    "latitude": r"(g\d_)?lat(itude)?(_\d+)?|degrees?_?n(orth)?",
    "x": r"projection_x_coordinate",
    "y": r"projection_y_coordinate",
    "pressure": r"lev(el)?s?|plev|pressure(_level)?|air_pressure|isobaric\w*|lv_isbl\d*",
}
_VERSIONS = "expver"  # ERA5's final and preliminary data, of which each time has one
_HIGHEST_HECTOPASCALS = 1100.0

Names = Mapping[str, tuple[str, str]]


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    try:
        with netCDF4.Dataset(path, keepweakref=True) as file:  # else it waits for the garbage collector
            yield file
    except (OSError, RuntimeError) as error:
        refuse(
            f"{path} cannot be read as netCDF or GRIB ({error})",
            "check that it is whole, and unpack an archive",
        )


def dates(variable: Any, path: Path) -> Any:
    """An array of datetimes, to the millisecond."""
    units = re.sub(r"(since \S+ \d+)$", r"\1:00", text(variable, "units"))
    calendar = text(variable, "calendar") or "standard"
    try:
        found = netCDF4.num2date(numbers(variable[...]).ravel(), units, calendar)
        exact = [
            datetime(*date.timetuple()[:6]) + timedelta(milliseconds=round(date.microsecond / 1e3))
            for date in np.ravel(np.asarray(found))
        ]
    except (ValueError, TypeError, OverflowError, AttributeError) as error:
        refuse(
            f"{path} has times that cannot be read ({error})",
            "give them units such as 'hours since 2020-01-01'",
        )
    return np.array(exact, dtype=object).reshape(variable.shape)


def scan(path: Path, names: Names) -> tuple[list[Piece], list[str]]:
    """The pieces, and the names of all variables."""
    with opened(path) as file:
        scanner = _Scanner(file, path, names)
        return [piece for name in file.variables for piece in scanner.pieces(file[name])], list(
            file.variables
        )


class _Scanner:
    def __init__(self, file: Any, path: Path, names: Names) -> None:
        self._file, self._path, self._names = file, path, names
        self._lattices: dict[tuple[str, str], Lattice] = {}
        self._dates: dict[str, Any] = {}

    def pieces(self, variable: Any) -> Iterator[Piece]:
        if variable.ndim < 2:
            return
        level = self._coordinate(variable, "pressure")
        if not (quantity := self._quantity(variable, level is not None)):
            return
        lattice, across = self._lattice(variable)
        scale = conversion(quantity, self._units(variable, quantity), variable.name, self._path)
        pressures = (0.0,) if level is None else self._pressures(level)
        kept = (*(() if level is None else level.dimensions), *across)
        clock = self._clock(variable)
        timed = () if clock is None else clock.dimensions
        for dim, size in zip(variable.dimensions, variable.shape, strict=True):
            if size > 1 and dim not in (*kept, *timed, _VERSIONS):
                problem = f"{self._path} has {size} values of {variable.name} along '{dim}'"
                remedy = (
                    "select one, such as one member of an ensemble; or name the coordinate in forcing_names"
                )
                refuse(problem, remedy)
        if clock is None and level is not None:
            refuse(
                f"{self._path} gives {variable.name} no time",
                "name its coordinate, as forcing_names = 'time=date'",
            )
        if clock is not None and clock.name not in self._dates:
            self._dates[clock.name] = dates(clock, self._path)
        relative = text(variable, "standard_name") in GRID_RELATIVE
        for index, time in [((), None)] if clock is None else np.ndenumerate(self._dates[clock.name]):
            read = partial(
                _read, self._path, variable.name, dict(zip(timed, index, strict=True)), kept, scale
            )
            yield Piece(self._path, quantity, time, pressures, lattice, read, relative)

    def _quantity(self, variable: Any, on_levels: bool) -> str | None:
        for quantity, (name, _) in self._names.items():
            if name == variable.name and quantity.startswith("surface") != on_levels:
                return quantity
        found = recognised(on_levels, text(variable, "standard_name"), variable.name)
        if found and not on_levels and "surface" not in text(variable, "standard_name") + variable.name:
            # A height on levels of another kind is not the ground's.
            others = (
                set(variable.dimensions) - set(getattr(self._clock(variable), "dimensions", ())) - {_VERSIONS}
            )
            if sum(len(self._file.dimensions[dim]) > 1 for dim in others) > 2:
                return None
        return None if found in self._names else found

    def _units(self, variable: Any, quantity: str) -> str:
        bracketed = re.search(r"\[(.*)\]", text(variable, "long_name"))  # as GrADS writes them
        given = self._names.get(quantity, ("", ""))[1]
        return given or text(variable, "units") or (bracketed[1] if bracketed else "")

    def _candidates(self, variable: Any) -> list[Any]:
        """What may be its coordinates: those along its dimensions, then single values."""
        own = set(variable.dimensions)
        found = [v for v in self._file.variables.values() if v.ndim <= 2 and set(v.dimensions) <= own]
        return sorted(found, key=lambda v: v.ndim == 0)

    def _coordinate(self, variable: Any, kind: str) -> Any:
        for other in self._candidates(variable):
            if other.ndim > 1 or (
                other.ndim == 0 and other.name not in text(variable, "coordinates").split()
            ):
                continue
            labels = (other.name, text(other, "standard_name"), text(other, "units"))
            if kind in self._names:
                if other.name == self._names[kind][0]:
                    return other
            elif any(re.fullmatch(_COORDINATES[kind], label.lower()) for label in labels) or (
                kind == "pressure" and other.dimensions == (other.name,) and is_unit_of(kind, labels[2])
            ):
                return other
        return None

    def _clock(self, variable: Any) -> Any:
        """The time at which values are valid, not that at which a forecast began."""
        clocks = [other for other in self._candidates(variable) if " since " in text(other, "units")]
        if "time" in self._names:
            clocks = [other for other in self._candidates(variable) if other.name == self._names["time"][0]]
        return min(
            clocks,
            key=lambda v: (v.name != "valid_time", "reference" in text(v, "standard_name"), -v.ndim),
            default=None,
        )

    def _pressures(self, level: Any) -> tuple[float, ...]:
        values, units = numbers(level[...]).ravel(), self._units(level, "pressure")
        if not units and values.max() >= 500 and "model" not in text(level, "long_name").lower():
            units = "Pa" if values.max() > _HIGHEST_HECTOPASCALS else "hPa"
        factor, _ = conversion("pressure", units, level.name, self._path)
        if (
            not (values.min() > 0 and 1e3 < factor * values.max() <= 100 * _HIGHEST_HECTOPASCALS)
            and values.size > 1
        ):
            problem = f"{self._path} has levels from {values.min():g} to {values.max():g} {units}"
            refuse(problem, f"state the true units, as forcing_names = 'pressure={level.name} [hPa]'")
        return tuple(np.round(values * factor, 1).tolist())

    def _lattice(self, variable: Any) -> tuple[Lattice, tuple[str, str]]:
        for kinds in (("latitude", "longitude"), ("y", "x")):
            y, x = (self._coordinate(variable, kind) for kind in kinds)
            if y is not None and x is not None and y.ndim == x.ndim == 1 and y.dimensions != x.dimensions:
                break
        else:
            problem = f"{self._path} has no rows of latitude and columns of longitude for {variable.name}"
            refuse(problem, "name them, as forcing_names = 'latitude=ny', 'longitude=nx', or remap the file")
        dims = (y.dimensions[0], x.dimensions[0])
        if dims not in self._lattices:
            crs, axes = None, [numbers(x[:]), numbers(y[:])]
            if kinds[0] == "y":
                units = self._units(x, "x")
                if (crs := projection(self._file, variable, units)) is None:
                    problem = f"{self._path} does not state the projection of {variable.name}"
                    refuse(problem, "add a CF grid mapping")
                if not crs.is_geographic:  # as a rotated pole is
                    axes[0] *= self._metres(x, units, crs)
                    axes[1] *= self._metres(y, self._units(y, "y") or units, crs)
            if (
                not all(axis.size and np.isfinite(axis).all() for axis in axes)
                or np.unique(axes[1]).size < y.size
            ):
                refuse(f"{self._path} has missing or repeated values in {x.name} or {y.name}", "mend them")
            self._lattices[dims] = Lattice(axes[0], axes[1], crs)
        return self._lattices[dims], dims

    def _metres(self, axis: Any, units: str, crs: Any) -> float:
        """To the unit of a projected axis, which is the projection's unless the axis names its own."""
        if not (metres := metres_in(units)) and units:
            warnings.warn(
                f"{self._path} gives {axis.name} in {units!r}, which is no known length; it is read in the "
                f"unit of the projection ({crs.axis_info[0].unit_name}), so give it m, km or ft",
                InputWarning,
                stacklevel=2,
            )
        return metres or axis_metres(crs)


def _read(
    path: Path,
    name: str,
    fixed: dict[str, int],
    kept: tuple[str, ...],
    scale: tuple[float, float],
    window: Window,
) -> Array:
    with opened(path) as file:
        variable, parts = file[name], []
        left = [dim for dim in variable.dimensions if dim not in fixed]
        for run in window.runs():
            chosen = {**fixed, kept[-2]: window.rows, kept[-1]: run}
            values = numbers(variable[tuple(chosen.get(dim, slice(None)) for dim in variable.dimensions)])
            values = np.moveaxis(values, [left.index(dim) for dim in kept], range(-len(kept), 0))
            first, *others = values.reshape(-1, *values.shape[-len(kept) :])
            for version in others:
                first = np.where(np.isnan(first), version, first)
            parts.append(first.reshape(-1, *first.shape[-2:]))
    return np.concatenate(parts, axis=-1) * scale[0] + scale[1]
