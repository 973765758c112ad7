"""The weather at the ground and its cover, as deposition and the emission of plants take them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from msys._errors import InputError
from msys._fortran import Extension
from msys._sun import DAY, epoch_days, local_axes, sun_direction
from msys._variables import Array
from msys.chemistry._tables import rows
from msys.config._chemistry import ChemistryConfig
from msys.config._radiation import SOLAR_CONSTANT
from msys.transport._meteorology import Meteorology, Weather

_BATCH = 16  # fortran/common/batches.f90
_CLEAR_SKY = 0.75  # of the sunlight, as in the radiation scheme 'surface'

_kernels = Extension("chemistry")


class Sun:
    def __init__(self, air: Meteorology) -> None:
        longitude, latitude = air.columns.centres
        self._up = np.moveaxis(local_axes(latitude, longitude)[2], 0, -1).copy()
        self._start = epoch_days(air.start)

    def cos_zenith(self, time: float) -> Array:
        """On (y, x); 0 at night."""
        return np.maximum(self._up @ sun_direction(self._start + time / DAY), 0.0)


def cover_rows(config: ChemistryConfig, cover: Mapping[str, Array]) -> list[dict[str, str]]:
    """The row of cover_classes.csv for each class."""
    table = {row["name"]: row for row in rows("cover_classes")}
    remedy = f"choose from {', '.join(table)}"
    like = dict(zip((name.lower() for name in config.cover_names), config.cover_like, strict=True))
    faults = [
        config.fault("cover_like", f"{n!r} is no shipped class", remedy)
        for n in like.values()
        if n not in table
    ]
    faults += [
        config.fault("cover_names", f"lacks the class {name!r}", f"add it, and in cover_like {remedy}")
        for name in cover
        if name not in table and name not in like
    ]
    if faults:
        raise InputError(*faults)
    return [table[like.get(name, name)] for name in cover]


class Planes(NamedTuple):
    """The first seven are the `weather` of AtmoData's schemes."""

    temperature: Array  # K, of the surface
    radiation: Array  # W/m2
    dew: Array  # 0 or 1
    rain: Array
    zenith_angle: Array  # degrees
    humidity: Array  # relative
    pressure: Array  # Pa
    cos_zenith: Array
    u_star: Array  # m/s
    aerodynamic: Array  # s/m
    particle: Array  # s/m, of the sublayer
    roughness: Array  # m
    friction_velocity: Array
    stability: Array
    depth: Array  # m, of the lowest cell
    vapour: Array  # kg/kg
    air_temperature: Array
    rain_rate: Array  # kg/(m2 s)


class Ground:
    """This rank's `count` columns in one row, which is padded to whole batches for AtmoData's kernels."""

    def __init__(self, config: ChemistryConfig, air: Meteorology, sun: Sun) -> None:
        self._air, self._sun = air, sun
        cover = air.cover()
        self.classes = cover_rows(config, cover)
        self.count = air.columns.area.size
        self.shares = self.padded(np.array(list(cover.values())).reshape(-1, self.count))
        self.latitude = self.padded(air.columns.centres[1].ravel())
        self.table = np.zeros((len(Planes._fields), self.latitude.size))
        self.planes = Planes(*self.table)

    def padded(self, values: Array) -> Array:
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(0, -self.count % _BATCH)], mode="edge")

    def renew(self, time: float, weather: Weather) -> None:
        now, surface, cos_zenith = self.planes, self._air.surface_weather(), self._sun.cos_zenith(time)
        clear_sky = _CLEAR_SKY * SOLAR_CONSTANT * cos_zenith
        for plane, values in (
            (now.temperature, surface.temperature),
            (now.radiation, clear_sky if surface.shortwave is None else surface.shortwave),
            (now.pressure, weather.pressure[0]),
            (now.cos_zenith, cos_zenith),
            (now.roughness, surface.roughness),
            (now.friction_velocity, surface.friction_velocity),
            (now.stability, surface.stability),
            (now.depth, self._air.face_height()[1]),
            (now.vapour, None if weather.vapour is None else weather.vapour[0]),
            (now.air_temperature, weather.temperature[0]),
            (now.rain_rate, surface.rain_rate),
        ):
            plane[: self.count] = 0.0 if values is None else values.ravel()
        self.table[:, self.count :] = self.table[:, self.count - 1, None]
        np.degrees(np.arccos(np.minimum(now.cos_zenith, 1.0)), out=now.zenith_angle)
        _kernels.air_resistances(
            now.friction_velocity,
            now.stability,
            now.roughness,
            now.depth,
            now.u_star,
            now.aerodynamic,
            now.particle,
        )
        _kernels.surface_moisture(
            now.vapour, now.pressure, now.air_temperature, now.temperature, now.rain_rate,
            now.humidity, now.dew, now.rain,
        )  # fmt: skip
