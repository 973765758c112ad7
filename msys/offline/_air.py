"""Stored meteorology as Chemistry sees it."""

from collections.abc import Mapping, Sequence

import numpy as np

from msys._errors import Fault, InputError
from msys._fortran import Extension
from msys._variables import Array
from msys.config._offline import OfflineConfig
from msys.offline._carrier import BottCarrier, Passage
from msys.offline._mixing import ColumnMixer
from msys.offline._on_mesh import OnMesh
from msys.offline._run import RunSource
from msys.offline._source import Source
from msys.offline._timeline import Timeline
from msys.transport._meteorology import Carrier, Columns, SurfaceWeather, Weather

_kernels = Extension("offline")


class StoredAir:
    """The Meteorology of msys/transport/_meteorology.py, and its clock."""

    def __init__(self, source: Source, config: OfflineConfig) -> None:
        self.source, self._config = source, config
        self.timeline, self.clock = Timeline(source, config), np.zeros(())
        self.start, self.mass_varies = source.start, source.mass_varies and not config.frozen
        self.ground, tile = source.ground, source.tile
        self.columns = Columns(
            source.x_face,
            source.y_face,
            source.placement,
            source.cut(source.area),
            tile.ranks,
            (tile.y, tile.x),
        )
        self.solid = None if source.solid is None else np.ascontiguousarray(source.solid[:, tile.y, tile.x])
        self.carriers: list[BottCarrier] = []
        self._passage: Passage | None = None

    def field(self, name: str) -> Array:
        return self.timeline.field(name, float(self.clock))

    def optional(self, name: str) -> Array | None:
        return self.field(name) if self.timeline.has(name, float(self.clock)) else None

    def step(self, dt: float) -> None:
        """Find the air that moves in this step, and with it the vertical velocity."""
        begin, end = float(self.clock), float(self.clock) + dt
        if end == begin:
            raise InputError(Fault("dt", f"is {dt:g} s, which the clock cannot count", "lengthen it"))
        passage, corrected = self.passage, self._config.mass_correction
        fz, fy, fx = passage.fluxes
        self.timeline.require_time(end)
        passage.before[...] = self.air_mass()
        self.timeline.mean_fluxes(begin, end, {1: fy, 2: fx} | ({} if corrected else {0: fz}))
        self.clock[...] = end
        if corrected:
            _kernels.vertical_flux(fx, fy, passage.before, self.air_mass(), dt, self.source.open_lid, fz)
        passage.dt[...] = dt

    @property
    def passage(self) -> Passage:
        if self._passage is None:
            fluxes = self.timeline.fluxes_at(float(self.clock))
            self._passage = Passage(fluxes, self.air_mass().copy(), np.zeros(()))
        return self._passage

    def air_mass(self) -> Array:
        return self.field("air")

    def face_height(self) -> Array:
        return self.field("face_height")

    def weather(self) -> Weather:
        state = map(self.field, ("temperature", "pressure", "density"))
        return Weather(*state, *map(self.optional, ("specific_humidity", "cloud_water", "rain_water")))  # type: ignore[arg-type]

    def surface_weather(self) -> SurfaceWeather:
        layer = map(self.field, ("friction_velocity", "stability", "roughness_length", "surface_temperature"))
        return SurfaceWeather(*layer, *map(self.optional, ("shortwave_down", "rain_rate")))  # type: ignore[arg-type]

    def cover(self) -> Mapping[str, Array]:
        return {name: self.source.cut(share) for name, share in self.source.cover.items()}

    def carrier(self, names: Sequence[str], ratios: Array, units: Sequence[str]) -> Carrier:
        source, config = self.source, self._config
        if isinstance(source, RunSource):
            passage = None if config.asks_for_bott else self.passage
            on_mesh = OnMesh(
                source, self, self.field, self.clock, passage, config.inflow, names, ratios, units
            )
            if passage:
                return on_mesh
            mix = on_mesh.move
        else:
            mix = ColumnMixer(self.field, self.columns.area, ratios, config.mixing).mix
        inflow = config.inflow or source.inflow
        self.carriers.append(
            BottCarrier(source, config, self.passage, self.air_mass, mix, names, ratios, units, inflow)
        )
        return self.carriers[-1]
