"""Fills the planes of the forcing: from given fields, or from an atmosphere."""

from typing import Any

import numpy as np

from msys._fortran import Extension
from msys._sun import DAY, epoch_days, local_axes, sun_direction
from msys._variables import SURFACE, Variable
from msys.seaice._planes import Site
from msys.seaice._sources import Source
from msys.seaice._state import State, within

_PRESSURE = 101325.0  # Pa
_AIR_TEMPERATURE = 253.15  # K
_RELATIVE_HUMIDITY = 0.8
_GUST_DEPTH = 1000.0  # m
_SNOW_BELOW = 273.15  # K

_kernels, _clouds, _radiation = Extension("seaice"), Extension("clouds"), Extension("radiation")


class Weather:
    """The sources of the settings. `before` and `after` frame a step of the ice."""

    def __init__(self, state: State) -> None:
        self._state, self._site, settings = state, state.site, state.settings
        self._finds = settings.finds_radiation
        self._changing = []
        for source in settings.sources:
            planes = np.array([Site._fields.index(name) for name in source.names])
            self._take(source, planes, 0.0)
            if not source.steady:
                self._changing.append((source, planes))

    @property
    def pending_step(self) -> float:
        """Seconds by which an atmosphere is ahead."""
        return 0.0

    def before(self, time: float, dt: float) -> None:
        """For the step that starts at `time`."""
        for source, planes in self._changing:
            self._take(source, planes, time + dt / 2)

    def after(self, time: float, dt: float) -> None:
        pass

    def variables(self) -> list[Variable]:
        return []

    def _take(self, source: Source, planes: np.ndarray, time: float) -> None:
        values = source.at(time)
        self._state.site_table[planes] = (
            values if values.size == planes.size else self._state.mesh.cut(values)
        )

    def _own_radiation(self) -> None:
        _kernels.own_radiation(self._state.site_table, self._state.exchange, *self._finds)


class GivenWeather(Weather):
    def __init__(self, state: State) -> None:
        settings, site = state.settings, state.site
        site.air_temperature[...], site.pressure[...], site.exner[...] = _AIR_TEMPERATURE, _PRESSURE, 1.0
        site.air_density[...], site.height[...] = settings.forcing.air_density, settings.forcing.wind_height
        site.gust_depth[...] = _GUST_DEPTH
        super().__init__(state)
        self._fields = settings.fields
        self._needs_air = settings.heating == "air" or any(self._finds)
        self._exchanges = (
            self._needs_air or settings.config.dynamics or bool({"wind_u", "wind_v"} & self._fields)
        )
        if self._finds[0]:
            own = state.mesh.tile.index(SURFACE)
            self._up = np.array(
                local_axes(settings.grid.latitude[own], settings.grid.longitude[own])[2], order="C"
            )
        state.start(site.surface_temperature if settings.heating == "skin" else site.air_temperature)

    def before(self, time: float, dt: float) -> None:
        super().before(time, dt)
        site = self._site
        if self._needs_air and "specific_humidity" not in self._fields:
            site.specific_humidity[...] = _RELATIVE_HUMIDITY
            planes = (site.air_temperature, site.pressure, site.specific_humidity)
            _clouds.to_specific_humidity(*(plane.reshape(-1) for plane in planes))
        if self._exchanges:
            self._state.renew_exchange()
        if self._finds[0]:
            sun = sun_direction(epoch_days(self._state.settings.start) + (time + dt / 2) / DAY)
            _radiation.sun_height(sun, self._up, site.cos_zenith)
        if any(self._finds):
            site.screen_temperature[...] = site.air_temperature
            if "cloud_base_temperature" not in self._fields:
                site.cloud_base_temperature[...] = site.air_temperature
            self._own_radiation()


class CoupledWeather(Weather):
    """`air` is the SeaSurface of an atmosphere. The ice loses just the heat that the air has received."""

    def __init__(self, state: State, air: Any) -> None:
        super().__init__(state)
        self._air, site = air, state.site
        site.pressure[...], site.exner[...], site.height[...], site.gust_depth[...] = air.site()
        if air.coriolis_parameter.any():
            site.coriolis[...] = air.coriolis_parameter
        state.start(air.first_temperature)
        air.cover_with(state.exchange, self._renew)

    @property
    def pending_step(self) -> float:
        return self._air.pending_step

    def before(self, time: float, dt: float) -> None:
        super().before(time, dt)
        air, site = self._air, self._site
        air.wind(site.wind_u, site.wind_v, site.air_density)
        if not self._state.settings.config.thermodynamics:
            return
        air.as_exchanged(site.air_temperature, site.specific_humidity)
        air.clouds(site.cloud_thickness, site.cloud_base_temperature)
        site.snowfall[...] = air.sky.rain * (site.air_temperature * site.exner < _SNOW_BELOW)
        if any(self._finds):
            site.cos_zenith[...], site.screen_temperature[...] = air.sky.cos_zenith, air.screen_temperature()
            self._own_radiation()
            air.note_radiation(site.shortwave_down, site.longwave_down)
        else:
            site.shortwave_down[...], site.longwave_down[...] = air.sky.shortwave, air.sky.longwave

    def after(self, time: float, dt: float) -> None:
        self._air.finish_step(time + dt, dt)

    def variables(self) -> list[Variable]:
        dims = ("ice_link", "ice_surface", *SURFACE)
        return [
            Variable("ice_exchange", dims, within(self._state.exchange), restart=True),
            *self._air.variables(),
        ]

    def _renew(self) -> None:
        site = self._site
        self._air.wind(site.wind_u, site.wind_v, site.air_density)
        self._air.lowest_level(site.air_temperature, site.specific_humidity)
        self._state.renew_exchange()
