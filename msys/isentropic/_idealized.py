"""An idealized northern winter, made up to look like January. It is no analysis and no climatology.

A cold vortex with two continental troughs, five standing highs and lows, and waves that travel along the
storm tracks. The wind is geostrophic for a constant Coriolis parameter, plus a divergent part that
lifts the moist air ahead of each trough.
"""

from datetime import datetime

import numpy as np

from msys._constants import GRAVITY, R_DRY
from msys._variables import Array
from msys.atmodata._quantities import EARTH_RADIUS
from msys.isentropic._levels import DAY, LEVELS

START = datetime(1987, 1, 1)

_CORIOLIS = 1.15e-4  # 1/s
_WAVES = ((6, 4.5 * DAY, 1.0), (4, 9.7 * DAY, 0.6))  # zonal number, period and strength
_CENTRES = (  # longitude, latitude, radius in degrees, height of 1000 hPa in m
    (-20.0, 66.0, 17.0, -150.0),  # Iceland
    (25.0, 75.0, 12.0, -60.0),  # Barents Sea
    (178.0, 52.0, 15.0, -140.0),  # Aleutians
    (92.0, 54.0, 22.0, 150.0),  # Siberia
    (-125.0, 68.0, 18.0, 70.0),  # Canada and the Beaufort Sea
    (-15.0, 35.0, 17.0, 70.0),  # Azores
)
_AIR_MASSES = ((118.0, 60.0, 20.0, -13.0), (-88.0, 62.0, 17.0, -11.0), (-5.0, 66.0, 17.0, 11.0))  # ..., K
_STEP = 1e-3  # degrees, for the gradients


def _profile(*values: float) -> Array:
    return np.array(values)[:, None, None]


_TROPICAL = _profile(294.5, 287.0, 275.0, 254.0)  # K, of the four layers between the levels
_POLAR = _profile(250.0, 249.0, 239.0, 222.0)
_SHALLOW = _profile(1.0, 0.7, 0.4, 0.15)
_SHEAR_KEPT = _profile(0.75, 1.0, 1.0, 1.0, 1.0)  # of the geostrophic wind
_OUTFLOW = _profile(-1.0, -0.75, -0.15, 0.5, 0.6)  # of the divergent wind; its mass adds up to about 0
_HUMIDITY = _profile(0.82, 0.78, 0.7, 0.62, 0.5)


def idealized_winter(time: float, longitude: Array, latitude: Array) -> tuple[Array, Array, Array, Array]:
    """Height, eastward and northward wind and relative humidity on the five levels."""
    latitude = np.minimum(latitude, 90 - 2 * _STEP)
    height, potential, ascent = _state(time, longitude, latitude)
    length = EARTH_RADIUS * np.radians(_STEP)
    east = _state(time, longitude + _STEP / np.cos(np.radians(latitude)), latitude)
    north = _state(time, longitude, latitude + _STEP)
    balance = _SHEAR_KEPT * GRAVITY / _CORIOLIS
    u = (_OUTFLOW * (east[1] - potential) - balance * (north[0] - height)) / length
    v = (_OUTFLOW * (north[1] - potential) + balance * (east[0] - height)) / length
    return height, u, v, np.clip(_HUMIDITY + 0.36 * ascent * _profile(0.5, 1, 1.2, 1.3, 1), 0.1, 1.0)


def _state(time: float, longitude: Array, latitude: Array) -> tuple[Array, Array, Array]:
    """Heights, the velocity potential, and a measure of ascent from -1 to 1."""

    def bump(east: float, north: float, radius: float, size: float) -> Array:
        centre = np.radians(north)
        nearness = sin * np.sin(centre) + cos * np.cos(centre) * np.cos(np.radians(longitude - east))
        return size * np.exp(2 * (nearness - 1) / np.radians(radius) ** 2)

    sin, cos = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
    tracks = np.exp(-(((latitude - 50) / 16) ** 2)) * np.tanh(4 * cos) ** 2
    tracks = tracks * (0.8 + 0.2 * np.cos(2 * np.radians(longitude + 15)))  # stronger over the oceans
    wave = sum(
        strength * tracks * np.exp(1j * (number * np.radians(longitude) - 2 * np.pi * time / period))
        for number, period, strength in _WAVES
    )
    low, ascent = np.real(wave), np.real(wave * np.exp(-1.1j))
    warm = np.real(wave * np.exp(-1.6j))  # the troughs lean westward with height
    poleward = 0.5 + 0.5 * np.tanh((sin - 0.72) / 0.27)
    belts = 45 * np.exp(-(((latitude - 31) / 13) ** 2)) - 40 * np.exp(-(((latitude - 57) / 12) ** 2))
    anomaly = sum(bump(*mass) for mass in _AIR_MASSES) + 3.5 * warm
    layers = _TROPICAL + (_POLAR - _TROPICAL) * poleward / 0.89 + _SHALLOW * anomaly
    lowest = 130 + belts + sum(bump(*centre) for centre in _CENTRES) - 75 * low
    thickness = R_DRY / GRAVITY * layers * np.log(LEVELS[:-1] / LEVELS[1:])
    return (
        np.cumsum(np.concatenate([lowest[None], thickness]), axis=0),
        -4.5e6 * ascent,
        np.tanh(1.5 * ascent),
    )
