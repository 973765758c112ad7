"""The series of a run: snapshots, means, profiles, masts and totals, in files or in memory."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from msys._component import Leader
from msys._errors import Fault, InputError
from msys._variables import Variable
from msys.config._group import Group
from msys.config._output import OutputConfig
from msys.grid._domain import Domain, levels
from msys.io._cf import Layout
from msys.io._series import Series
from msys.io._tiles import Tiles
from msys.simulation._averages import Averages, Sample
from msys.simulation._clock import has_reached, next_multiple
from msys.simulation._fields import outside_buildings, selected
from msys.simulation._sampled import SampledSeries

if TYPE_CHECKING:
    import xarray

    from msys.atmosphere import Atmosphere

_DEFAULT_SAMPLING = 60.0  # s
_SWITCHES = {
    "means": "mean_interval",
    "profiles": "profile_interval",
    "masts": "mast_names",
    "series": "series_interval",
}
_HORIZONTAL = {"x", "y", "x_face", "y_face", "lon", "lat"}
_RESERVED = ("time", "time_bounds", "bounds", "crs", "mast", "characters")


class Records:
    """`heading` has the title, start and namelist of all files. Without a folder, no snapshots are kept."""

    def __init__(
        self,
        config: OutputConfig,
        leader: Leader,
        domain: Domain,
        fields: Sequence[Variable],
        heading: Layout,
        tiles: Tiles,
        folder: Path | None,
    ) -> None:
        self._config, self._tiles, self._folder, self._fields = config, tiles, folder, fields
        # Profiles and masts leave out the buildings by themselves.
        self._shown = fields = outside_buildings(fields, domain.solid)
        self.series: dict[str, Series] = {}
        self.averages: list[Averages] = []
        self._sampled: list[SampledSeries] = []
        names = {variable.name for variable in domain.constants}
        constants = [*domain.constants, *(v for v in fields if v.constant and v.name not in names)]
        self._maps = replace(heading, variables=constants, crs=domain.crs, extra=domain.attributes)
        maps = replace(self._maps, precision=config.precision)
        # The fields from which a vertical coordinate is computed
        terms = " ".join(own.get("formula_terms", "") for own in domain.attributes.values()).split()
        self._snapshot = selected(fields, config, "variables", terms)
        if folder:
            self._add("output", maps, self._snapshot)
        if config.mean_interval:
            means = selected(fields, config, "mean_variables", terms)
            layout = replace(maps, cell_methods="time: mean")
            shapes = [_placeholder(field, domain) for field in means]
            self._add_averages("means", layout, shapes, lambda: _values(means), config.mean_interval)
        if config.profile_interval:
            self._add_profiles(heading, atmosphere_for(config, "profile_interval", leader))
        if config.mast_names:
            self._add_masts(heading, atmosphere_for(config, "mast_names", leader))
        if config.series_interval:
            self._add_totals()

    def begin(self, time: float) -> None:
        self._write_snapshot(time)
        for averages in self.averages:
            averages.begin(time)
        for sampled in self._sampled:
            sampled.begin(time)

    def rewind(self, time: float, reached: float, restored: Sequence[Averages]) -> None:
        """Go back to a checkpoint's state at `time`. The first run's last snapshot, at `reached`, stays."""
        self.series["output"].rewind(reached)
        if not self.series["output"].records:
            self._write_snapshot(time)
        for averages in self.averages:
            if averages not in restored:
                averages.begin(time)
            averages.rewind()
        for sampled in self._sampled:
            sampled.rewind(time)

    def before_step(self, begin: float, end: float) -> None:
        for sampled in self._sampled:
            sampled.before_step(begin, end)

    def after_step(self, begin: float, end: float) -> None:
        if has_reached(end, due := next_multiple(begin, self._config.interval)):
            self._write_snapshot(due)
        for averages in self.averages:
            averages.after_step(end)
        for sampled in self._sampled:
            sampled.after_step(begin, end)

    def finish(self, time: float) -> None:
        self._write_snapshot(time)
        for averages in self.averages:
            averages.write_unfinished(time)
        self.flush()

    def flush(self) -> None:
        """Needs no other rank, so it also serves after an error."""
        for sampled in self._sampled:
            sampled.flush()

    def close(self) -> None:
        for series in self.series.values():
            series.close()

    def to_xarray(self, what: str, time: float) -> "xarray.Dataset":
        if what == "state":
            changing = [field for field in self._shown if not field.constant]
            series = Series(
                None, replace(self._maps, variables=[*self._maps.variables, *changing]), self._tiles
            )
            series.write(time, changing)
        elif what in self.series:
            self.flush()
            series = self.series[what]
            if not series.records:
                raise InputError(Fault("what", f"'{what}' has no record yet", "run the simulation further"))
        else:
            remedy = (
                f"set output.{_SWITCHES[what]}"
                if what in _SWITCHES
                else "choose from state, output, means, profiles, masts, series"
            )
            remedy = "give the simulation an output folder" if what == "output" else remedy
            raise InputError(Fault("what", f"is {what!r}, which this simulation does not record", remedy))
        return self._tiles.on_root(series.to_xarray)

    def _add_profiles(self, heading: Layout, atmosphere: "Atmosphere") -> None:
        from msys.simulation._profiles import Profiles

        profiles = Profiles(atmosphere, self._fields)
        layout = replace(heading, variables=levels(atmosphere.grid), cell_methods="area: mean time: mean")
        interval = self._config.profile_interval
        self._add_averages("profiles", layout, profiles.variables, profiles.sample, interval)

    def _add_masts(self, heading: Layout, atmosphere: "Atmosphere") -> None:
        from msys.simulation._masts import Masts

        masts = Masts(self._config, atmosphere, selected(self._fields, self._config, "mast_variables"))
        extra = {variable.name: {"coordinates": "lat lon mast_name"} for variable in masts.variables}
        extra[""] = {"featureType": "timeSeriesProfile"}
        series = self._add("masts", replace(heading, variables=masts.constants, extra=extra), masts.variables)
        interval = self._config.mast_interval or _DEFAULT_SAMPLING
        self._sampled.append(SampledSeries(series, interval, masts.sample, masts.completed))

    def _add_totals(self) -> None:
        totals = [
            field for field in self._fields if not field.constant and _HORIZONTAL.isdisjoint(field.dims)
        ]
        if not totals:
            problem = "has no effect, as all fields of this run are maps"
            raise InputError(self._config.fault("series_interval", problem, "drop it, or set masts"))
        dims = {dim for total in totals for dim in total.dims}
        constants = [variable for variable in self._maps.variables if dims.issuperset(variable.dims)]
        series = self._add("series", replace(self._maps, variables=constants, crs=None), totals)

        def sample() -> Sample:
            return {name: np.array(values) for name, values in _values(totals).items()}

        self._sampled.append(SampledSeries(series, self._config.series_interval, sample))

    def _add(self, name: str, layout: Layout, changing: Sequence[Variable]) -> Series:
        path = self._folder and self._folder / f"{name}.nc"
        layout = replace(layout, variables=[*layout.variables, *changing])
        _refuse_clashes(layout)
        self.series[name] = Series(path, layout, self._tiles)
        return self.series[name]

    def _add_averages(
        self,
        name: str,
        layout: Layout,
        variables: Sequence[Variable],
        sample: Callable[[], Sample],
        interval: float,
    ) -> None:
        sampling = _DEFAULT_SAMPLING if self._config.sample_interval is None else self._config.sample_interval
        self.averages.append(
            Averages(name, self._add(name, layout, variables), variables, sample, interval, sampling)
        )

    def _write_snapshot(self, time: float) -> None:
        series = self.series.get("output")
        if series and not has_reached(series.last_time, time):
            series.write(time, self._snapshot)
            self.flush()


def atmosphere_for(config: Group, key: str, leader: Leader) -> "Atmosphere":
    if leader._role != "atmosphere":
        raise InputError(config.fault(key, "needs an atmosphere, and this run has none", "drop it"))
    return cast("Atmosphere", leader)


def _placeholder(field: Variable, domain: Domain) -> Variable:
    """With the field's shape, which cannot be had by computing it before the start-up."""
    if not domain.sizes.keys() >= set(field.dims):
        return field
    return replace(field, data=np.broadcast_to(0.0, domain.own_shape(field.dims)))


def _values(fields: Sequence[Variable]) -> dict[str, Any]:
    return {field.name: field.values() for field in fields}


def _refuse_clashes(layout: Layout) -> None:
    """Only tracers have names that the user chooses."""
    names = [variable.name for variable in layout.variables] + list(_RESERVED)
    if clashes := sorted({name for name in names if names.count(name) > 1}):
        problem = f"uses {', '.join(clashes)}, which the output needs for something else"
        raise InputError(Fault("chemistry.tracers", problem, "choose another name"))
