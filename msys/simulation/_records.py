"""The series of a run: snapshots, means, profiles and masts, in files or in memory."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from msys._errors import Fault, InputError
from msys._variables import Variable
from msys.atmosphere import Atmosphere
from msys.config._output import OutputConfig
from msys.grid._mesh import Mesh
from msys.io._cf import Layout
from msys.io._series import Series
from msys.io._tiles import Tiles
from msys.simulation._averages import Averages, Sample
from msys.simulation._clock import has_reached, next_multiple
from msys.simulation._fields import levels, map_constants, selected
from msys.simulation._masts import Masts, MastSeries
from msys.simulation._profiles import Profiles

if TYPE_CHECKING:
    import xarray

_DEFAULT_SAMPLING = 60.0  # s
_SWITCHES = {"means": "mean_interval", "profiles": "profile_interval", "masts": "mast_names"}
_RESERVED = ("time", "time_bounds", "bounds", "crs", "mast", "characters")


class Records:
    """`heading` has the title, start and namelist of all files. Without a folder, no snapshots are kept."""

    def __init__(
        self,
        config: OutputConfig,
        atmosphere: Atmosphere,
        fields: Sequence[Variable],
        heading: Layout,
        tiles: Tiles,
        folder: Path | None,
    ) -> None:
        self._config, self._tiles, self._folder, self._fields = config, tiles, folder, fields
        self.series: dict[str, Series] = {}
        self.averages: list[Averages] = []
        self._masts: MastSeries | None = None
        mesh = atmosphere._mesh
        self._maps = replace(heading, variables=map_constants(mesh, fields), placement=mesh.grid._placement)
        maps = replace(self._maps, precision=config.precision)
        self._snapshot = selected(fields, config, "variables")
        if folder:
            self._add("output", maps, self._snapshot)
        if config.mean_interval:
            means = selected(fields, config, "mean_variables")
            layout = replace(maps, cell_methods="time: mean")
            shapes = [_placeholder(field, mesh) for field in means]
            self._add_averages("means", layout, shapes, lambda: _values(means), config.mean_interval)
        if config.profile_interval:
            profiles = Profiles(atmosphere, fields)
            layout = replace(heading, variables=levels(mesh.grid), cell_methods="area: mean time: mean")
            self._add_averages(
                "profiles", layout, profiles.variables, profiles.sample, config.profile_interval
            )
        if config.mast_names:
            masts = Masts(config, atmosphere, selected(fields, config, "mast_variables"))
            extra = {variable.name: {"coordinates": "lat lon mast_name"} for variable in masts.variables}
            layout = replace(
                heading, variables=masts.constants, extra=extra | {"": {"featureType": "timeSeriesProfile"}}
            )
            series = self._add("masts", layout, masts.variables)
            self._masts = MastSeries(masts, series, config.mast_interval or _DEFAULT_SAMPLING)

    def begin(self, time: float) -> None:
        self._write_snapshot(time)
        for part in (*self.averages, self._masts):
            if part:
                part.begin(time)

    def rewind(self, time: float, reached: float, restored: Sequence[Averages]) -> None:
        """Go back to a checkpoint's state at `time`. The first run's last snapshot, at `reached`, stays."""
        self.series["output"].rewind(reached)
        if not self.series["output"].times:
            self._write_snapshot(time)
        for averages in self.averages:
            if averages not in restored:
                averages.begin(time)
            averages.rewind()
        if self._masts:
            self._masts.rewind(time)

    def before_step(self, begin: float, end: float) -> None:
        if self._masts:
            self._masts.before_step(begin, end)

    def after_step(self, begin: float, end: float) -> None:
        if has_reached(end, due := next_multiple(begin, self._config.interval)):
            self._write_snapshot(due)
        for averages in self.averages:
            averages.after_step(end)
        if self._masts:
            self._masts.after_step(begin, end)

    def finish(self, time: float) -> None:
        self._write_snapshot(time)
        for averages in self.averages:
            averages.write_unfinished(time)
        self.flush()

    def flush(self) -> None:
        """Needs no other rank, so it also serves after an error."""
        if self._masts:
            self._masts.flush()

    def to_xarray(self, what: str, time: float) -> "xarray.Dataset":
        if what == "state":
            changing = [field for field in self._fields if not field.constant]
            series = Series(
                None, replace(self._maps, variables=[*self._maps.variables, *changing]), self._tiles
            )
            series.write(time, changing)
        elif what in self.series:
            self.flush()
            series = self.series[what]
            if not series.times:
                raise InputError(Fault("what", f"'{what}' has no record yet", "run the simulation further"))
        else:
            remedy = (
                f"set output.{_SWITCHES[what]}"
                if what in _SWITCHES
                else "choose from state, output, means, profiles, masts"
            )
            remedy = "give the simulation an output folder" if what == "output" else remedy
            raise InputError(Fault("what", f"is {what!r}, which this simulation does not record", remedy))
        return self._tiles.on_root(series.to_xarray)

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
        if series and not (series.times and has_reached(series.times[-1], time)):
            series.write(time, self._snapshot)
            self.flush()


def _placeholder(field: Variable, mesh: Mesh) -> Variable:
    """With the field's shape, which cannot be had by computing it before the start-up."""
    sizes = {"x": mesh.nx, "y": mesh.ny, "z": mesh.nz, "z_face": mesh.nz + 1}
    if not sizes.keys() >= set(field.dims):
        return field
    return replace(field, data=np.broadcast_to(0.0, [sizes[dim] for dim in field.dims]))


def _values(fields: Sequence[Variable]) -> dict[str, Any]:
    return {field.name: field.values() for field in fields}


def _refuse_clashes(layout: Layout) -> None:
    """Only tracers have names that the user chooses."""
    names = [variable.name for variable in layout.variables] + list(_RESERVED)
    if clashes := sorted({name for name in names if names.count(name) > 1}):
        problem = f"uses {', '.join(clashes)}, which the output needs for something else"
        raise InputError(Fault("chemistry.tracers", problem, "choose another name"))
