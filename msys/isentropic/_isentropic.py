"""The Isentropic class."""

from datetime import datetime
from functools import partial
from math import ceil, floor, inf, isfinite
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from msys._component import Leader
from msys._errors import Fault, InputError, NumericalError
from msys._sun import DAY
from msys._variables import SURFACE, Array, Variable, constant
from msys.config._case import Case, Overrides, Source
from msys.config._group import split_keywords
from msys.config._isentropic import IsentropicConfig, SulphurConfig
from msys.config._run import RunConfig
from msys.grid._domain import Domain
from msys.grid._ranks import world
from msys.io._ground_maps import read_ground_maps
from msys.isentropic import _idealized, _output
from msys.isentropic._analyses import Computed, Stored, WeatherFunction
from msys.isentropic._concentrations import at_heights, on_isentropes
from msys.isentropic._emissions import Emissions, PointSources
from msys.isentropic._ground import TYPES
from msys.isentropic._levels import HALVES, LEVELS
from msys.isentropic._map import PolarMap
from msys.isentropic._preprocessor import FIELDS
from msys.isentropic._sulphur import SPECIES, Sulphur
from msys.isentropic._weather import SLACK, Weather

_COURANT, _LARGEST_COURANT = 0.95, 0.99
_LONGEST_STEP = 5400.0  # s, an eighth of the time between the report's analyses
_IDEALIZED = "an idealized winter, not analyses"


class Isentropic(Leader):
    """SO2 and sulphate on isentropic surfaces over the northern hemisphere (Iversen 1987).

    Keywords are the keys of &isentropic and &sulphur. `start` is in UTC, by default the first analysis.
    Amounts are those of sulphur, in SI units. Maps are indexed [j, i], and levels count from the ground.

    `weather(time, longitude, latitude)` may stand in for analyses. For every twelfth hour, in seconds since
    the start, it returns the height, the eastward and the northward wind and the relative humidity at
    1000, 850, 700, 500 and 300 hPa, over ice in cold air.
    `sources` maps regions' names to lists of (longitude, latitude, kg/s).
    """

    _preset = "isentropic"

    def __init__(
        self,
        *,
        start: datetime | str | None = None,
        weather: WeatherFunction | None = None,
        sources: PointSources | None = None,
        **keys: Any,
    ) -> None:
        if (ranks := world().size) > 1:
            problem = f"'isentropic' runs in one process, and {ranks} ranks were started"
            raise InputError(Fault("run.model", problem, "run it without mpiexec; --threads uses more cores"))
        config, sulphur = self._config, self._keys = split_keywords(keys, IsentropicConfig, SulphurConfig)
        if config.meteorology_only and (
            unused := [f"sulphur.{name}" for name in sulphur.changed()] + ["sources"] * bool(sources)
        ):
            raise InputError(
                *(Fault(key, "has no effect with meteorology_only", "drop it") for key in unused)
            )
        self._map = grid = PolarMap(config)
        source = _source(config, grid, weather, start)
        source.require(0.0)
        self.start = source.start
        maps = (
            read_ground_maps(config.ground_file, grid.longitude, grid.latitude) if config.ground_file else {}
        )
        self._weather = Weather(source, grid, maps)
        self._tracers = None
        if not config.meteorology_only:
            emissions = Emissions(sulphur, grid, self.start, sources)
            self._tracers = Sulphur(config, sulphur, grid, self._weather, emissions)
        self._clock, self._month, self._mean_air = np.zeros(()), np.zeros(()), np.zeros(grid.shape)
        self._renew()

    @classmethod
    def from_namelist(cls, source: Source, overrides: Overrides = None) -> Self:
        """From a namelist file or shipped case."""
        return cls._from_case(Case.load(source, overrides))

    @classmethod
    def _from_case(cls, case: Case) -> Self:
        with case.located():
            return cls(start=case.keywords("run").get("start"), **case.keywords("isentropic", "sulphur"))

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return float(self._clock)

    @property
    def longitude(self) -> Array:
        """Degrees east of the grid points."""
        return self._map.longitude.copy()

    @property
    def latitude(self) -> Array:
        """Degrees north of the grid points."""
        return self._map.latitude.copy()

    @property
    def cell_area(self) -> Array:
        """m2 of the grid squares."""
        return self._map.area.copy()

    @property
    def surfaces(self) -> Array:
        """Potential temperatures in K of the present isentropic surfaces, rising."""
        return self._sulphur.surfaces.copy()

    def meteorology(self) -> dict[str, Array]:
        """The preprocessor's present fields, named as in the output."""
        fields = {name: self._field(name) for name in FIELDS}
        return fields | {"surface_type": self._weather.cover.kind.copy()}

    def concentration(self, species: str, height: float | None = None) -> Array:
        """kg/m3 of 'SO2' or 'sulphate' at a height in m, or else on the surfaces, with NaN below ground."""
        if height is None:
            return on_isentropes(self._sulphur, _index(species))
        if not (isinstance(height, Real) and 1 <= height < inf):
            raise InputError(Fault("height", f"is {height!r}", "give 1 m or more"))
        return at_heights(self._sulphur, _index(species), np.array([height], float))[0]

    def column(self, species: str) -> Array:
        """kg/m2 of 'SO2' or 'sulphate' from the ground to the model's top."""
        return self._sulphur.burden[_index(species), 0].sum(axis=0)

    def set_concentration(self, species: str, values: ArrayLike) -> None:
        """Replace a species by kg/m3 on [j, i], or on [k, j, i] with the ground first and then the surfaces.

        The budget counts the change as 'added', and the new sulphur belongs to no source region.
        """
        sulphur, index = self._sulphur, _index(species)
        depth = sulphur.layers.depth
        try:
            burden = depth * np.broadcast_to(np.ma.filled(np.ma.asarray(values, float), np.nan), depth.shape)
        except (TypeError, ValueError):
            raise InputError(Fault("values", "do not fit", f"give numbers on {depth.shape}")) from None
        if not (np.isfinite(burden) & (burden >= 0)).all():
            raise InputError(Fault("values", "are negative or not finite", "give kg/m3, 0 or more"))
        sulphur.transfers[-1] += ((burden - sulphur.burden[index, 0]) * self._map.area).sum()
        sulphur.burden[index] = 0.0
        sulphur.burden[index, 0] = burden

    def budget(self) -> dict[str, float]:
        """The terms of the sulphur budget in kg since the start, and the two lifetimes in s."""
        return _output.budget(self._sulphur)

    def stable_step(self) -> float:
        """The longest step in seconds that is taken whole (eqs. 3.9, 3.18)."""
        return self._longest(_COURANT)

    def step(self, dt: float | None = None) -> float:
        """Advance by `dt` seconds, by default the stable step, and return it. A longer one has parts."""
        if dt is None:
            dt = self.stable_step()
        elif not (isinstance(dt, Real) and 0 < dt < inf):
            raise InputError(Fault("dt", f"is {dt!r}", "give a positive number of seconds"))
        end = self.time + float(dt)
        self._require_forcing(end)
        while (now := self.time) < end:
            if self._weather.month(now) != self._month:
                self._renew()
            midnight = (floor((now + SLACK) / DAY) + 1) * DAY
            stop = min(midnight, self._weather.beginning(int(self._month) + 1))
            if sulphur := self._tracers:
                stop = min(stop, sulphur.sources.next_change(now))
            stop = stop if stop < end - SLACK else end
            if (parts := ceil((stop - now) / self._longest(_LARGEST_COURANT) - 1e-6)) > 1:
                stop = now + (stop - now) / parts
            if sulphur:
                sulphur.step(now, stop)
                if stop + SLACK >= midnight:
                    self._close_day(sulphur)
            self._clock[...] = stop
        return float(dt)

    def __repr__(self) -> str:
        return f"<Isentropic at {self.time:g} s on {self._config.nx1} x {self._config.nx2} points>"

    @property
    def _sulphur(self) -> Sulphur:
        if not self._tracers:
            raise InputError(
                self._config.fault("meteorology_only", "leaves this model no sulphur", "drop it")
            )
        return self._tracers

    def _longest(self, courant: float) -> float:
        rate = self._tracers.advection.rate if self._tracers else 0.0
        return courant / max(rate, courant / _LONGEST_STEP)

    def _close_day(self, sulphur: Sulphur) -> None:
        sulphur.close_day()
        if not isfinite(sulphur.days.sum() + sulphur.transfers.sum()):
            raise NumericalError(f"the sulphur is no longer finite at {self.time:g} s; check the sources")

    def _renew(self) -> None:
        """The ground's cover and the surfaces of the present month."""
        month = self._weather.month(self.time)
        survey = self._weather.survey(month)
        surfaces = self._tracers.surfaces_for(survey) if self._tracers else None
        self._month[...], self._mean_air[...] = month, survey.air
        self._weather.take_cover(month, self._mean_air)
        if self._tracers and surfaces is not None:
            self._tracers.renew(surfaces, self.time)

    def _field(self, name: str) -> Array:
        return self._weather.field(name, self.time)

    def _emission(self) -> Array:
        return self._sulphur.sources.at(self.time)[0]

    def _restore(self) -> None:
        self._weather.take_cover(int(self._month), self._mean_air)
        if self._tracers:
            self._tracers.settle(self.time)
            # Analyses or surface_theta may have changed since the checkpoint.
            if not self._tracers.suits(self._weather.survey(int(self._month))):
                self._renew()

    def _require_forcing(self, end: float) -> None:
        self._weather.source.require(end)
        if self._tracers:
            self._tracers.sources.require(end)

    def _variables(self) -> list[Variable]:
        weather, written = self._weather, _output.written
        found = [
            Variable("isentropic.time", (), self._clock, restart=True),
            Variable("isentropic.month", (), self._month, restart=True),
            Variable("isentropic.mean_air", SURFACE, self._mean_air, restart=True),
        ]
        if sulphur := self._tracers:
            found += [*sulphur.state(), *_output.variables(sulphur, self._field)]
            found.append(written("emission", SURFACE, self._emission, "kg m-2 s-1", "emission of sulphur"))
        kinds = ", ".join(f"{number} {name.replace('_', ' ')}" for number, name in enumerate(TYPES, start=1))
        return [
            *found,
            constant("pressure", ("pressure",), LEVELS.ravel(), "Pa", "pressure level", "air_pressure"),
            constant("pressure_half", ("pressure_half",), HALVES.ravel(), "Pa", "half level", "air_pressure"),
            constant("land_fraction", SURFACE, weather.land, "1", "share of land", "land_area_fraction"),
            written("surface_type", SURFACE, lambda: weather.cover.kind, "1", f"surface type: {kinds}"),
            *(
                written(name, (*dims, *SURFACE), partial(self._field, name), *labels)
                for name, (dims, *labels) in FIELDS.items()
            ),
        ]

    def _domain(self) -> Domain:
        grid, sulphur = self._map, self._tracers
        identity = {"lat": grid.latitude, "lon": grid.longitude}
        labels = {"isentropic_weather": self._weather.source.description}
        sizes = {"x": grid.x.size, "y": grid.y.size}
        if sulphur:
            regions = " ".join(sulphur.sources.regions).encode()
            identity["equations"] = np.array([float(sulphur.printed)])
            identity["source_regions"] = np.array([0, *regions], float)
            labels["sulphur_sources"] = sulphur.sources.description
        vertical = {"axis": "Z", "positive": "down"}
        attributes: dict[str, dict[str, Any]] = {"": labels, "pressure": vertical, "pressure_half": vertical}
        attributes["surface"] = {"axis": "Z", "positive": "up"}
        cells = grid.area.size * (sulphur.surfaces.size + 1 if sulphur else LEVELS.size)
        return Domain(grid.coordinates(), identity, grid.grid_mapping(), attributes, sizes=sizes, cells=cells)


def _source(
    config: IsentropicConfig, grid: PolarMap, weather: WeatherFunction | None, start: datetime | str | None
) -> Computed | Stored:
    date = None if start is None else RunConfig.from_keywords(start=start).start
    if weather is not None and (config.analysis_files or not callable(weather)):
        problem = "and analysis_files are both given" if callable(weather) else f"is {weather!r}"
        raise InputError(Fault("weather", problem, "give either a function, or analysis_files"))
    if config.analysis_files:
        return Stored(config, grid, date)
    description = "a script's" if weather else _IDEALIZED
    weather = weather or _idealized.IdealizedWinter(grid.longitude, grid.latitude)
    return Computed(weather, grid, date or _idealized.START, description)


def _index(species: str) -> int:
    if species not in SPECIES:
        raise InputError(Fault("species", f"is {species!r}", f"choose from {', '.join(SPECIES)}"))
    return SPECIES.index(species)
