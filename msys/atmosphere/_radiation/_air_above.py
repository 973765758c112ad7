"""The air above a model's top, which still shines down and dims the sun."""

from typing import NamedTuple

import numpy as np

from msys._constants import GRAVITY, R_DRY
from msys._fortran import Extension
from msys._variables import Array

LONGWAVE_TERMS = 6
_LAPSE_RATE = 0.0065  # K/m
_TROPOPAUSE = 216.65  # K
# Pressure on the faces as a share of the top's. Layers thicken upward, since the nearest shine most.
_FACES = 1 - np.concatenate([[0.0], np.geomspace(2e-4, 1.0, 60)])

_kernels = Extension("radiation")


class AirAbove(NamedTuple):
    longwave: Array  # W/m2 down through the top, on (spectral term, column)
    vapour_path: Array  # kg/m2, weighted by pressure


def air_above(temperature: Array, pressure: Array, vapour: Array) -> AirAbove:
    """Continues columns from their values at the top, in K, Pa and kg/kg.

    The air is clear and cools at the standard rate up to the tropopause. Specific humidity falls with
    the cube of pressure, which gives vapour its usual scale height of about 2 km.
    """
    share = (_FACES[1:, None] + _FACES[:-1, None]) / 2
    mass = -np.diff(_FACES)[:, None] * pressure / GRAVITY
    cooled = temperature * share ** (R_DRY * _LAPSE_RATE / GRAVITY)
    cooled = np.maximum(cooled, np.minimum(temperature, _TROPOPAUSE))
    water = (share * pressure, vapour * share**3, np.zeros_like(mass))
    first, second = np.zeros((2, _FACES.size, pressure.size))
    space, longwave = np.zeros((2, LONGWAVE_TERMS, pressure.size))
    _kernels.longwave_columns(
        mass, cooled, *water, cooled[0], np.ones(pressure.size), space, first, second, longwave
    )
    _kernels.water_paths(mass, *water, space[0], first, second)
    return AirAbove(longwave, first[0])
