"""The forcing of one domain: what it covers, and its values on a tile (M-SYS section 8.2)."""

import copy
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from msys._variables import Array
from msys.atmosphere._basic_state import DEEPEST_EXTRAPOLATION, Profile
from msys.config._nesting import NestingConfig
from msys.grid._grid import HIGHEST_GROUND, Grid
from msys.grid._mesh import Mesh
from msys.grid._tile import HALO
from msys.io._forcing._lattice import refuse
from msys.io._forcing._sources import ParentSource, open_source

_SURVEY_POINTS = 9  # along each axis
_MEAN_SPACING = 10.0  # m, of the mean profiles
_SHALLOWEST_SHIFT = 1000.0  # m
_PARENTS_CELLS, _BLENDED_CELLS = 3, 5  # from each open side
_SLACK = 2e-3  # s; times are read to the millisecond
_LONGEST_GAP = 1.5  # of the usual interval
_DRIEST = 1e-12  # kg/kg


class Forcing:
    """The same on every rank. `times` are seconds since the start; `survey` samples the whole domain."""

    def __init__(self, config: NestingConfig, grid: Grid, start: datetime) -> None:
        self.config, self.grid, self._start = config, grid, start
        self.source = source = open_source(config)
        self.times = np.array([(time - start).total_seconds() for time in source.times])
        self._checked: set[int] = set()
        x, y = np.meshgrid(grid.x_face, grid.y_face)
        rim = np.pad(np.zeros((grid.nx2 - 1, grid.nx1 - 1), bool), 1, constant_values=True)
        source.lattice.locate(*grid._placement.geographic(x[rim], y[rim]))
        if isinstance(source, ParentSource) and config.nudged and not all(grid._cyclic):
            self.grid = grid = _blended(grid, source)
        rows, columns = (
            np.unique(np.linspace(0, n - 1, _SURVEY_POINTS).round().astype(int)) for n in grid.shape[1:]
        )
        self.survey = Columns(
            self, grid.x[columns], grid.y[rows], grid.surface_altitude[np.ix_(rows, columns)]
        )
        self.require(0.0)
        nearest = self.record(0.0) + (self.weight(0.0) > 0.5)
        self.basic_state = source.basic_state(
            nearest, self.survey.stencil, float(grid.surface_altitude.mean())
        )
        sample = self.survey.sampler(nearest, grid.z)
        wind = ((sample("u") + 1j * sample("v")) * self.survey.turn).ravel()
        self.first_wind = np.array([wind.real, wind.imag])

    def record(self, time: float) -> int:
        """The earlier of the two records around a time."""
        return int(np.clip(np.searchsorted(self.times, time - _SLACK) - 1, 0, self.times.size - 2))

    def weight(self, time: float, record: int | None = None) -> float:
        """Of the later record."""
        record = self.record(time) if record is None else record
        early, late = self.times[record : record + 2]
        return min(max(float((time - early) / (late - early)), 0.0), 1.0)

    def require_time(self, end: float) -> None:
        if self.times.size < 2 or self.times[0] > _SLACK or self.times[-1] < end - _SLACK:
            times = self.source.times
            has = (
                f"cover {times[0]} to {times[-1]}"
                if len(times) > 1
                else f"hold only {times[0] if times else 'a heading'}"
            )
            needs = (
                f"{self._start} to {self._start + timedelta(seconds=round(end, 3))}"
                if end
                else f"{self._start} and on"
            )
            refuse(f"{has}, and the run needs {needs}", "add times, or change run.start or run.duration")

    def require(self, end: float) -> None:
        """Refuse what does not cover the domain from the start to `end`."""
        self.require_time(end)
        records = range(self.record(0.0), self.record(end) + 2)
        if not isinstance(self.source, ParentSource):
            self._require_no_gap(records)
        elif self._checked:
            return  # its levels do not move
        for record in sorted(set(records) - self._checked):
            self.source.require(record)
            self.survey.require_height(record)
            for name in {"u", "v", "theta", "specific_humidity"} & {"u", "v", *self.source.fields}:
                self.survey.sampler(record, self.grid.z)(name)
            self._checked.add(record)
        self.source.forget()

    def _require_no_gap(self, records: range) -> None:
        gaps = np.diff(self.times)
        for record in records[:-1]:
            # Forecasts thin out with time, so a gap is what exceeds both its neighbours.
            beside = [gaps[n] for n in (record - 1, record + 1) if 0 <= n < gaps.size]
            if gaps[record] > _LONGEST_GAP * max(beside, default=np.inf):
                first, second = self.source.times[record : record + 2]
                problem = f"have nothing between {first} and {second}"
                refuse(problem, f"add the missing times, one every {max(beside) / 3600:g} h")


def _blended(grid: Grid, parent: ParentSource) -> Grid:
    """With the parent's ground along the open sides, so that its wind fits there."""
    stencil = parent.lattice.locate(grid.longitude, grid.latitude)
    along_x, along_y = (
        np.full(n, np.inf) if cyclic else np.minimum(np.arange(n), np.arange(n)[::-1])
        for n, cyclic in zip((grid.nx1, grid.nx2), grid._cyclic, strict=True)
    )
    own = np.clip((np.minimum(along_x, along_y[:, None]) + 1 - _PARENTS_CELLS) / (_BLENDED_CELLS + 1), 0, 1)
    ground = grid.surface_altitude
    # To the micrometre, which keeps level ground level
    ground = ground + (1 - own) * (parent.read("surface_altitude", 0, stencil) - ground).round(6)
    if ground.max() > HIGHEST_GROUND * grid.top:
        refuse(f"has ground up to {ground.max():.0f} m along the domain's sides", "raise grid.top")
    blended = copy.copy(grid)
    blended.surface_altitude, ground.flags.writeable = ground, False
    return blended


class Columns:
    """The points of a mesh of x and y, with the altitude of their ground."""

    def __init__(self, forcing: Forcing, x: Array, y: Array, ground: Array) -> None:
        self._source, self._grid, self._ground = forcing.source, forcing.grid, ground
        placement, points = forcing.grid._placement, np.meshgrid(x, y)
        self.stencil = self._source.lattice.locate(*placement.geographic(*points))
        #: Takes u + iv from the source's axes to the grid's (eq. 8.6)
        self.turn = np.exp(-1j * np.radians(placement.local_rotation(*points)))
        if self._source.grid_relative:
            self.turn = self.turn * self.stencil.turn

    @classmethod
    def of_tile(cls, forcing: Forcing, mesh: Mesh, faces: int = -1) -> "Columns":
        """The centres, or with `faces` 0 or 1 the points of u or v."""
        grid = mesh.grid
        rows, columns = (slice(HALO - (faces == axis), -HALO) for axis in (1, 0))
        ground = mesh.ground if faces < 0 else (mesh.ground + np.roll(mesh.ground, -1, 1 - faces)) / 2
        x, y = (
            getattr(grid, dim)[mesh.tile.index((dim,))]
            for dim in ("x_face" if faces == 0 else "x", "y_face" if faces == 1 else "y")
        )
        return cls(forcing, x, y, ground[rows, columns])

    def altitude(self, eta: Array) -> Array:
        return self._grid._altitude(eta, self._ground)

    def require_height(self, record: int) -> None:
        source, time = self._source, self._source.times[record]
        levels = source.read("altitude", record, self.stencil)
        ceiling, highest = source.ceiling(levels), self.altitude(self._grid.z[-1:])[0]
        if (highest > ceiling).any():
            needs = f"the domain's highest level lies at {highest.max():.0f} m"
            problem = f"reach {np.nanmin(ceiling):.0f} m at {time}, and {needs}"
            refuse(problem, "add higher levels, or lower grid.top")
        if not isinstance(source, ParentSource) and (levels[0] - self._ground > DEEPEST_EXTRAPOLATION).any():
            needs = f"the ground lies at {self._ground.min():.0f} m"
            problem = f"begin at {np.nanmax(levels[0]):.0f} m at {time}, and {needs}"
            refuse(problem, "add the levels down to 1000 hPa")

    def sampler(
        self, record: int, eta: Array, profile: Profile | None = None, level: bool = False
    ) -> Callable[[str], Array]:
        """Gives a field by name on these levels: of the grid, or of altitude if `level`.

        Beyond the source's levels values hold, and theta runs parallel to the basic state, `profile`.
        """
        source, stencil = self._source, self.stencil
        levels = source.read("altitude", record, stencil)
        altitude = wanted = eta[:, None, None] + 0 * self._ground if level else self.altitude(eta)
        if isinstance(source, ParentSource) and not level:
            # The parent's boundary layer lies on its own ground, and is moved onto ours.
            step = source.read("surface_altitude", record, stencil) - self._ground
            wanted = altitude + step * np.exp(
                (self._ground - altitude) / np.maximum(_SHALLOWEST_SHIFT, 2 * abs(step))
            )
        below = np.zeros(wanted.shape, dtype=np.intp)
        for one in levels[1:-1]:
            below += one <= wanted
        lower, upper = (np.take_along_axis(levels, below + n, 0) for n in (0, 1))
        weight = np.clip((wanted - lower) / (upper - lower), 0, 1)

        def between(values: Array) -> Array:
            lower, upper = (np.take_along_axis(values, below + n, 0) for n in (0, 1))
            return lower + weight * (upper - lower)

        def sample(name: str) -> Array:
            values = source.read(name, record, stencil)
            if name == "theta" and profile:
                found = between(values - profile.at(profile.theta, levels)) + profile.at(
                    profile.theta, altitude
                )
            elif name == "specific_humidity" and not isinstance(source, ParentSource):
                # Between levels that lie far apart, a straight line would pass saturation.
                found = np.exp(between(np.log(np.maximum(values, _DRIEST))))
            else:
                found = between(values)
            if not np.isfinite(found).all():
                problem = f"have missing values of {name} in the domain at {source.times[record]}"
                refuse(problem, "give data that cover it, or move the domain")
            return found

        return sample


def mean_profile(forcing: Forcing, record: int, profile: Profile, name: str) -> Callable[[Array], Any]:
    """The domain's mean as a function of altitude; 'wind' is u + iv."""
    survey, grid = forcing.survey, forcing.grid
    altitudes = np.arange(grid.surface_altitude.min(), grid.top + _MEAN_SPACING, _MEAN_SPACING)
    sample = survey.sampler(record, altitudes, profile, level=True)
    values = (sample("u") + 1j * sample("v")) * survey.turn if name == "wind" else sample(name)
    return lambda altitude: np.interp(altitude, altitudes, values.mean(axis=(1, 2)))
