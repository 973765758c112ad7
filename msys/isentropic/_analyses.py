"""Analyses on the model's grid, from files or from a function. Times are seconds since the start."""

import warnings
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from math import floor, inf
from typing import Any

import numpy as np

from msys._errors import Fault, InputError, InputWarning
from msys._sun import DAY
from msys._variables import Array
from msys.config._isentropic import IsentropicConfig
from msys.io._forcing._analyses import Analyses
from msys.io._forcing._lattice import Stencil, Window, refuse
from msys.io._forcing._sources import _matches
from msys.isentropic._levels import LEVELS, Analysis, to_relative
from msys.isentropic._map import PolarMap
from msys.isentropic._mass_field import layer_temperatures

WeatherFunction = Callable[[float, Array, Array], Any]

_INTERVAL = DAY / 2  # s, between the calls of a function
_DEGREE = 111e3  # m
_MOST_SAMPLES = 4  # along each side of a grid square
_HIGHEST_GROUND = 500e2  # Pa
_NEEDED = "give height, wind, temperature and humidity at 1000, 850, 700, 500 and 300 hPa"


class Computed:
    """From `function(time, longitude, latitude)`, every twelve hours."""

    reach = inf

    def __init__(self, function: WeatherFunction, grid: PolarMap, start: datetime, description: str) -> None:
        self._function, self._grid = function, grid
        self.start, self.description = start, description

    def around(self, time: float) -> tuple[float, float]:
        earlier = floor(time / _INTERVAL) * _INTERVAL
        return earlier, earlier + _INTERVAL

    def require(self, end: float) -> None:
        """A function has no end."""

    def read(self, time: float) -> Analysis:
        grid = self._grid
        given = self._function(time, grid.longitude.copy(), grid.latitude.copy())
        try:
            height, east, north, humidity = (_on_levels(part, grid.shape) for part in given)
        except (TypeError, ValueError):
            remedy = f"return height, u, v and relative humidity, each on {(5, *grid.shape)} or (5,)"
            raise InputError(Fault("weather", "returns something else than four fields", remedy)) from None
        analysis = Analysis(height, *grid.turned(east, north, grid.longitude), humidity)
        if problem := _implausible(analysis):
            remedy = "return m, m/s and a fraction at 1000, 850, 700, 500 and 300 hPa, in this order"
            raise InputError(Fault("weather", f"gives {problem} at {time:g} s", remedy))
        return analysis


class Stored:
    """A single time holds for ever. The last of several holds for one more interval."""

    def __init__(self, config: IsentropicConfig, grid: PolarMap, start: datetime | None) -> None:
        self._grid = grid
        with _own_keys():
            paths = list(dict.fromkeys(p for given in config.analysis_files or () for p in _matches(given)))
            files = _Complete(paths, config.analysis_names or (), config.analysis_humidity_over != "water")
            if not files.moist:
                remedy = "add a file, or name the variable, as forcing_names = 'relative_humidity=NAME'"
                refuse("have no humidity on pressure levels", remedy)
            self._points = self._samples(files)
            self._stencil = self._located(files)
        self._files, first = files, files.times[0]
        self.start = start or first
        self._times = [(time - self.start).total_seconds() for time in files.times]
        self.reach = 2 * self._times[-1] - self._times[-2] if len(self._times) > 1 else inf
        self.description = f"the analysis of {first:%Y-%m-%d %H:%M}, held steady"
        if self.reach < inf:
            self._span = f"{first:%Y-%m-%d %H:%M} to {files.times[-1]:%Y-%m-%d %H:%M}"
            self.description = f"{len(self._times)} analyses from {self._span}"
            if not self._times[0] <= 0 < self.reach:
                problem = f"is {self.start:%Y-%m-%d %H:%M}, but the analyses run from {self._span}"
                raise InputError(Fault("run.start", problem, "drop it, or give analyses that cover it"))
        self._checked = max(bisect_right(self._times, 0.0) - 1, 0)

    def around(self, time: float) -> tuple[float, float]:
        later = bisect_right(self._times, time)
        return self._times[max(later - 1, 0)], self._times[min(later, len(self._times) - 1)]

    def require(self, end: float) -> None:
        """Looks at the files' tables of contents alone."""
        if end > self.reach + 1e-3:
            problem = f"is {end:g} s, but the analyses from {self._span} last for {self.reach:g} s"
            raise InputError(Fault("run.duration", problem, "shorten it, or give more analyses"))
        last = self._times.index(self.around(end)[1])
        for index in range(self._checked, last + 1):
            time = self._files.times[index]
            with _own_keys():
                self._files.require_levels(time)
            if index and self._times[index] > 0 and self._times[index] - self._times[index - 1] > DAY:
                gap = f"{self._files.times[index - 1]} to {time}"
                warnings.warn(f"the analyses have a gap from {gap}, bridged linearly", InputWarning, 2)
            self._checked = index + 1

    def read(self, time: float) -> Analysis:
        files, stencil, date = self._files, self._stencil, self._files.times[self._times.index(time)]
        with _own_keys():
            files.require_levels(date)
            found = files.levels(date, stencil.window)
            own = np.isin(found.pressure.ravel(), LEVELS)
            assert found.specific_humidity is not None
            humidity = to_relative(found.specific_humidity[own], found.temperature[own], LEVELS)
            if files.lattice.crs is None:
                # Turned first, since east and north jump across the pole.
                longitude = files.lattice.x[stencil.window.columns]
                u, v = map(stencil, self._grid.turned(found.u[own], found.v[own], longitude))
            else:
                wind = stencil(found.u[own] + 1j * found.v[own]) * (
                    stencil.turn if files.grid_relative else 1
                )
                u, v = self._grid.turned(wind.real, wind.imag, self._points[0])
            fields = (stencil(found.altitude[own]), u, v, stencil(np.minimum(humidity, 1.0)))
            analysis = Analysis(*(field.mean(axis=1) for field in fields))
            if problem := _implausible(analysis):
                refuse(f"have {problem} at {date}", _NEEDED)
        return analysis

    def _located(self, files: Analyses) -> Stencil:
        try:
            return files.lattice.locate(*self._points)
        except InputError as error:
            if self._grid.latitude.max() < 90:
                raise
            covered, south = error.faults[0].problem.partition(", and")[0], floor(self._points[1].min())
            problem = f"{covered}, and the grid needs all longitudes from {south} N to the pole"
            refuse(problem, "give analyses of the whole hemisphere, or choose a smaller grid")

    def _samples(self, files: Analyses) -> tuple[Array, Array]:
        """On (sample, j, i). Analyses much finer than the grid are averaged over each square."""
        grid, lattice = self._grid, files.lattice
        spacing = np.ptp(lattice.y) / max(lattice.y.size - 1, 1) * (1.0 if lattice.crs else _DEGREE)
        count = int(np.clip(grid.spacing / max(spacing, 1.0), 1, _MOST_SAMPLES))
        offsets = grid.spacing * ((np.arange(count) + 0.5) / count - 0.5)
        x, y = (along.reshape(-1, 1, 1) for along in np.meshgrid(offsets, offsets))
        return grid.geographic(grid.x + x, grid.y[:, None] + y)


class _Complete(Analyses):
    """Refuses the gaps that the common reader would fill, other than those below the ground."""

    def require_levels(self, time: datetime) -> None:
        lacking = []
        for quantity in self._needed:
            held = {pressure for piece in self._at(quantity, time) for pressure in piece.pressures}
            if (missing := [p for p in LEVELS.flat if p not in held]) and not quantity.startswith("surface"):
                lacking.append(f"{quantity} at {', '.join(f'{p / 100:g}' for p in missing)} hPa")
        if lacking:
            refuse(f"lack {'; '.join(lacking)} on {time}", _NEEDED)

    def read(self, quantity: str, time: datetime, window: Window) -> tuple[Array, Array]:
        pressures, values = super().read(quantity, time, window)
        own = np.isin(pressures, LEVELS)
        buried = np.ones(values.shape[1:], bool)
        for pressure, missing in zip(pressures[own], np.isnan(values[own]), strict=True):
            buried &= missing & (pressure >= _HIGHEST_GROUND) & ~missing.all()
            if (holes := missing & ~buried).any():
                row, column = np.argwhere(holes)[0]
                x, y = self.lattice.x[window.columns[column]], self.lattice.y[window.rows][row]
                where = f"{holes.sum()} points of {quantity} at {pressure / 100:g} hPa, as at ({x:g}, {y:g}),"
                refuse(f"lack {where} on {time}", "only values below the ground may be missing")
        return pressures, values


@contextmanager
def _own_keys() -> Iterator[None]:
    """The reader names the keys of &nesting."""

    def renamed(text: str) -> str:
        text = text.replace("nesting.forcing_", "isentropic.analysis_")
        return text.replace("forcing_names", "analysis_names").removesuffix(
            "; a parent must be run before its child"
        )

    try:
        yield
    except InputError as error:
        faults = [Fault(renamed(f.key), f.problem, renamed(f.remedy), f.place) for f in error.faults]
        raise InputError(*faults) from None


def _on_levels(values: Any, shape: tuple[int, int]) -> Array:
    array: Array = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    return np.broadcast_to(array[:, None, None] if array.ndim == 1 else array, (5, *shape)).copy()


def _implausible(analysis: Analysis) -> str:
    if not all(np.isfinite(field).all() for field in analysis):
        return "missing values within the grid"
    temperature = layer_temperatures(analysis.height)
    if not (temperature.min() > 170 and temperature.max() < 340 and np.abs(analysis.height[0]).max() < 1500):
        return "heights that do not suit the five levels"
    if np.hypot(analysis.u, analysis.v).max() > 350:
        return "a wind above 350 m/s"
    return (
        ""
        if 0 <= analysis.humidity.min() <= analysis.humidity.max() <= 1 + 1e-9
        else "a humidity outside 0 to 1"
    )
