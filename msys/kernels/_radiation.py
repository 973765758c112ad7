"""The sun's position, horizons, and two-stream radiation on columns."""

from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from msys._constants import CP_DRY, GRAVITY
from msys._errors import Fault, InputError
from msys._fortran import Extension
from msys._sun import epoch_days, local_axes, sun_direction
from msys._variables import Array
from msys.atmosphere._radiation._air_above import AirAbove, air_above
from msys.config._radiation import SOLAR_CONSTANT
from msys.kernels._columns import (
    DENSITY,
    FRACTION,
    PRESSURE,
    TEMPERATURE,
    THICKNESS,
    WATER,
    Columns,
    number,
    together,
    within,
)

_kernels = Extension("radiation")


class SolarPosition(NamedTuple):
    zenith: Array  # degrees; above 90 at night
    azimuth: Array  # degrees clockwise from north


class LongwaveFluxes(NamedTuple):
    up: Array  # W/m2 on the faces, from the ground to the top
    down: Array
    heating: Array  # K/s of temperature in the layers


class ShortwaveFluxes(NamedTuple):
    direct: Array  # W/m2 on level ground
    diffuse: Array
    heating: Array  # K/s of temperature in the layers


def solar_position(time: Any, latitude: ArrayLike, longitude: ArrayLike) -> SolarPosition:
    """Where the sun stands, without refraction. The arguments broadcast.

    `time` holds datetimes, datetime64 values or ISO strings, which are UTC unless they name a zone.
    `latitude` and `longitude` are degrees north and east.
    """
    try:
        times = np.asarray(time)
    except ValueError:
        raise InputError(Fault("time", "has rows of unequal length", "give an array of times")) from None
    if times.dtype.kind == "M":
        times = times.astype("datetime64[us]").astype(object)
    days = np.reshape([_epoch_days(one) for one in times.flat], times.shape)
    _, north, east = together(
        time=days,
        latitude=within("latitude", latitude, (-90.0, 90.0, "degrees")),
        longitude=within("longitude", longitude, (-360.0, 360.0, "degrees")),
    )
    sun = np.reshape([sun_direction(day) for day in days.flat], (*days.shape, 3))
    x, y, up = np.einsum("ac...,...c->a...", local_axes(north, east), sun)
    return SolarPosition(np.degrees(np.arctan2(np.hypot(x, y), up)), np.degrees(np.arctan2(x, y)) % 360)


def terrain_horizon(
    terrain: ArrayLike, dx: float, dy: float, *, directions: int = 36, cyclic: bool = False
) -> Array:
    """The horizon's elevation in degrees, not below 0, on (direction, y, x) (M-SYS eq. A.31).

    `terrain` is in metres on (y, x), with cells of `dx` by `dy` metres. The directions are evenly
    spaced, counter-clockwise from x. Unless the terrain is `cyclic`, nothing beyond it shades.
    """
    ground = within("terrain", terrain, (-2e4, 2e4, "m"))
    if ground.ndim != 2 or not ground.size:
        raise InputError(Fault("terrain", f"has shape {ground.shape}", "give heights on (y, x)"))
    if not isinstance(directions, int | np.integer) or not 1 <= directions <= 720:
        raise InputError(Fault("directions", f"is {directions!r}", "give a whole number from 1 to 720"))
    (ny, nx), width = ground.shape, (1e-3, 1e6, "m")
    dx, dy = number("dx", dx, width), number("dy", dy, width)
    sine = np.zeros((directions, ny, nx))
    periods = (nx * dx, ny * dy) if cyclic else (0.0, 0.0)
    _kernels.find_horizon(dx * np.arange(nx), dy * np.arange(ny), ground, *periods, 1, 1, sine)
    return np.degrees(np.arcsin(np.maximum(sine, 0)))


def longwave_radiation(
    temperature: ArrayLike,
    vapour: ArrayLike,
    liquid: ArrayLike = 0.0,
    *,
    pressure: ArrayLike,
    rho: ArrayLike,
    dz: ArrayLike,
    surface_temperature: ArrayLike,
    emissivity: ArrayLike = 1.0,
    air_above: bool = True,
) -> LongwaveFluxes:
    """Two-stream long-wave fluxes and heating (M-SYS eqs. 3.77-3.85).

    `temperature` (K) has the levels along its first axis, the lowest first. `vapour` and `liquid`
    (kg/kg), `pressure` (Pa), `rho` (kg/m3) and the thickness `dz` (m) have its shape, or are one profile
    or one value. With `air_above`, clear air continues the column; without it, space lies on top.
    """
    columns = Columns("temperature", temperature, TEMPERATURE, fewest_levels=2)
    mass, p, q, water, above = _layers(columns, vapour, liquid, pressure, rho, dz, air_above)
    ground = (
        columns.surface("surface_temperature", surface_temperature, TEMPERATURE),
        columns.surface("emissivity", emissivity, FRACTION),
    )
    up, down = np.zeros((2, len(mass) + 1, mass.shape[1]))
    arriving = np.zeros_like(above.longwave)
    _kernels.longwave_columns(mass, columns.first, p, q, water, *ground, above.longwave, up, down, arriving)
    return LongwaveFluxes(*map(columns.shaped, (up, down, np.diff(down - up, axis=0) / (CP_DRY * mass))))


def shortwave_radiation(
    temperature: ArrayLike,
    vapour: ArrayLike,
    liquid: ArrayLike = 0.0,
    *,
    pressure: ArrayLike,
    rho: ArrayLike,
    dz: ArrayLike,
    cos_zenith: ArrayLike,
    solar_constant: float = SOLAR_CONSTANT,
    air_above: bool = True,
) -> ShortwaveFluxes:
    """Sunlight at the ground, and the heating on its way (M-SYS eqs. 3.86-3.92).

    The columns are given as for `longwave_radiation`. A `cos_zenith` of 0 or less is night.
    """
    columns = Columns("temperature", temperature, TEMPERATURE)
    mass, p, q, water, above = _layers(columns, vapour, liquid, pressure, rho, dz, air_above)
    mu = np.maximum(columns.surface("cos_zenith", cos_zenith, (-1.0, 1.0, "as a cosine")), 0)
    sunlight = number("solar_constant", solar_constant, (0.0, 1e5, "W/m2")) * mu
    paths = np.zeros((2, len(mass) + 1, mass.shape[1]))
    _kernels.water_paths(mass, p, q, water, above.vapour_path, *paths)
    absorbed, (total, direct) = np.zeros_like(mass), np.zeros((2, mu.size))
    _kernels.shortwave_absorbed(mu, *paths, absorbed)
    _kernels.shortwave_at_ground(mu, p[0] + GRAVITY * mass[0] / 2, *paths[:, 0], total, direct)
    shares = (direct, total - direct, absorbed / (CP_DRY * mass))
    return ShortwaveFluxes(*(columns.shaped(sunlight * share) for share in shares))


def _layers(
    columns: Columns,
    vapour: ArrayLike,
    liquid: ArrayLike,
    pressure: ArrayLike,
    rho: ArrayLike,
    dz: ArrayLike,
    continued: bool,
) -> tuple[Array, Array, Array, Array, AirAbove]:
    mass = columns.layers("rho", rho, DENSITY) * columns.layers("dz", dz, THICKNESS)
    p, q = columns.layers("pressure", pressure, PRESSURE), columns.layers("vapour", vapour, WATER)
    if (p[-1] > p[0]).any():
        raise InputError(Fault("pressure", "rises along the levels", "put the lowest level first"))
    t = columns.first
    top_temperature = t[-1] * (t[-1] / t[-2]) ** (mass[-1] / (mass[-1] + mass[-2])) if len(t) > 1 else t[-1]
    top_pressure = p[-1] * np.exp(-GRAVITY * mass[-1] / (2 * p[-1]))
    above = air_above(top_temperature.clip(*TEMPERATURE[:2]), top_pressure, q[-1])
    if not continued:
        above = AirAbove(0 * above.longwave, 0 * above.vapour_path)
    return mass, p, q, columns.layers("liquid", liquid, WATER), above


def _epoch_days(time: Any) -> float:
    try:
        return epoch_days(time if isinstance(time, datetime) else datetime.fromisoformat(time))
    except (TypeError, ValueError):
        raise InputError(Fault("time", f"holds {time!r}", "give a time such as '2020-06-21T12:00'")) from None
