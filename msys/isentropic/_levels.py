"""The pressure levels of the preprocessor, ground first (Iversen 1987, figure 4.1).

Layer k holds level k and lies between the edges k and k + 1. Half level k is the edge above level k.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from msys._constants import CP_DRY
from msys._exner import exner_of
from msys._fortran import Extension
from msys._variables import Array
from msys.io._forcing._analyses import ice_share

LEVELS = np.array([1000e2, 850e2, 700e2, 500e2, 300e2])[:, None, None]  # Pa
EDGES = np.array([1000e2, 925e2, 775e2, 600e2, 400e2, 200e2])[:, None, None]
HALVES = EDGES[1:]
THICKNESS = -np.diff(EDGES, axis=0)  # of the five layers
GAPS = -np.diff(LEVELS, axis=0)  # across the lower four half levels

_clouds = Extension("clouds")


class Analysis(NamedTuple):
    """One time on (level, j, i)."""

    height: Array  # m
    u: Array  # m/s along x
    v: Array
    humidity: Array  # relative to `saturation`, from 0 to 1


def exner(pressure: Array) -> Array:
    """J/(kg K) (eq. 4.12)."""
    return CP_DRY * exner_of(pressure)


def saturation(temperature: Array, pressure: Array) -> Array:
    """Specific humidity in kg/kg: over water, and in cold air over ice, where its clouds form."""
    return to_specific(np.ones(temperature.shape), temperature, pressure)


def to_specific(relative: Array, temperature: Array, pressure: Array) -> Array:
    return _converted(_clouds.to_specific_humidity, relative * ice_share(temperature), temperature, pressure)


def to_relative(specific: Array, temperature: Array, pressure: Array) -> Array:
    return _converted(_clouds.to_relative_humidity, specific, temperature, pressure) / ice_share(temperature)


def _converted(kernel: Callable[..., None], humidity: Array, temperature: Array, pressure: Array) -> Array:
    values = humidity.flatten()
    kernel(temperature.flatten(), np.broadcast_to(pressure, temperature.shape).flatten(), values)
    return values.reshape(humidity.shape)
