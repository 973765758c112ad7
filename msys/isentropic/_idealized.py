"""An idealized northern winter, made up to look like January. It is no analysis and no climatology.

A cold vortex with two continental troughs, five standing highs and lows, and waves that travel along the
storm tracks. The wind is geostrophic for a constant Coriolis parameter, plus a divergent part that
lifts the moist air ahead of each trough.
"""

from datetime import datetime

import numpy as np

from msys._constants import GRAVITY, R_DRY
from msys._sun import DAY
from msys._variables import Array
from msys.atmodata._quantities import EARTH_RADIUS
from msys.isentropic._levels import LEVELS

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
_POTENTIAL = -4.5e6  # m2/s, of the divergent wind, for an ascent of 1
_STEP = 1e-3  # degrees, for the gradients


def _profile(*values: float) -> Array:
    return np.array(values)[:, None, None]


_TROPICAL = _profile(294.5, 287.0, 275.0, 254.0)  # K, of the four layers between the levels
_POLAR = _profile(250.0, 249.0, 239.0, 222.0)
_SHALLOW = _profile(1.0, 0.7, 0.4, 0.15)
_SHEAR_KEPT = _profile(0.75, 1.0, 1.0, 1.0, 1.0)  # of the geostrophic wind
_OUTFLOW = _profile(-1.0, -0.75, -0.15, 0.5, 0.6)  # of the divergent wind; its mass adds up to about 0
_HUMIDITY = _profile(0.82, 0.78, 0.7, 0.62, 0.5)


class IdealizedWinter:
    """The weather function of these points. It keeps what does not change with time."""

    def __init__(self, longitude: Array, latitude: Array) -> None:
        latitude = np.minimum(latitude, 90 - 2 * _STEP)
        self._here = _standing(longitude, latitude)
        self._east = _standing(longitude + _STEP / np.cos(np.radians(latitude)), latitude)
        self._north = _standing(longitude, latitude + _STEP)

    def __call__(self, time: float, *_: Array) -> tuple[Array, Array, Array, Array]:
        """Height, eastward and northward wind and relative humidity on the five levels."""
        height, ascent = _state(time, *self._here)
        east, north = _state(time, *self._east), _state(time, *self._north)
        length = EARTH_RADIUS * np.radians(_STEP)
        balance, outflow = _SHEAR_KEPT * GRAVITY / _CORIOLIS / length, _OUTFLOW * _POTENTIAL / length
        u = outflow * (east[1] - ascent) - balance * (north[0] - height)
        v = outflow * (north[1] - ascent) + balance * (east[0] - height)
        moistening = 0.36 * np.tanh(1.5 * ascent) * _profile(0.5, 1, 1.2, 1.3, 1)
        return height, u, v, np.clip(_HUMIDITY + moistening, 0.1, 1.0)


def _state(time: float, height: Array, waves: Array) -> tuple[Array, Array]:
    """Heights, and a measure of ascent."""
    wave = sum(
        shape * np.exp(-2j * np.pi * time / period)
        for shape, (_, period, _) in zip(waves, _WAVES, strict=True)
    )
    warm = np.real(wave * np.exp(-1.6j))  # the troughs lean westward with height
    return height - 75 * np.real(wave) + _above_lowest(3.5 * _SHALLOW) * warm, np.real(wave * np.exp(-1.1j))


def _above_lowest(layers: Array) -> Array:
    """m on the five levels, from the temperatures between them."""
    thickness = R_DRY / GRAVITY * layers * np.log(LEVELS[:-1] / LEVELS[1:])
    return np.cumsum(np.concatenate([0 * thickness[:1], thickness]), axis=0)


def _standing(longitude: Array, latitude: Array) -> tuple[Array, Array]:
    """The heights without the waves, and each wave at time 0."""

    def bump(east: float, north: float, radius: float, size: float) -> Array:
        centre = np.radians(north)
        nearness = sin * np.sin(centre) + cos * np.cos(centre) * np.cos(np.radians(longitude - east))
        return size * np.exp(2 * (nearness - 1) / np.radians(radius) ** 2)

    sin, cos = np.sin(np.radians(latitude)), np.cos(np.radians(latitude))
    tracks = np.exp(-(((latitude - 50) / 16) ** 2)) * np.tanh(4 * cos) ** 2
    tracks = tracks * (0.8 + 0.2 * np.cos(2 * np.radians(longitude + 15)))  # stronger over the oceans
    waves = [
        strength * tracks * np.exp(1j * number * np.radians(longitude)) for number, _, strength in _WAVES
    ]
    poleward = 0.5 + 0.5 * np.tanh((sin - 0.72) / 0.27)
    belts = 45 * np.exp(-(((latitude - 31) / 13) ** 2)) - 40 * np.exp(-(((latitude - 57) / 12) ** 2))
    anomaly = sum(bump(*mass) for mass in _AIR_MASSES)
    layers = _TROPICAL + (_POLAR - _TROPICAL) * poleward / 0.89 + _SHALLOW * anomaly
    lowest = 130 + belts + sum(bump(*centre) for centre in _CENTRES)
    return lowest + _above_lowest(layers), np.array(waves)
