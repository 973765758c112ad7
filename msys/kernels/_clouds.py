"""Humidity, and Kessler's warm clouds on columns."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from msys._exner import exner_of
from msys._fortran import Extension
from msys._variables import Array
from msys.config._clouds import AUTOCONVERSION_RATE, AUTOCONVERSION_THRESHOLD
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

_kernels = Extension("clouds")


class KesslerStep(NamedTuple):
    theta: Array  # K
    vapour: Array  # kg/kg
    cloud: Array
    rain: Array
    precipitation: Array  # kg/m2 that reached the ground in this step


def specific_humidity(relative_humidity: ArrayLike, temperature: ArrayLike, pressure: ArrayLike) -> Array:
    """kg/kg, from e / e_sat over water (1 gives saturation), K and Pa."""
    humidity, *state = together(
        relative_humidity=within("relative_humidity", relative_humidity, (0.0, 1.5, "as a fraction")),
        temperature=within("temperature", temperature, TEMPERATURE),
        pressure=within("pressure", pressure, PRESSURE),
    )
    if humidity.size:
        _kernels.to_specific_humidity(*(array.reshape(-1) for array in (*state, humidity)))
    return humidity


def relative_humidity(specific_humidity: ArrayLike, temperature: ArrayLike, pressure: ArrayLike) -> Array:
    """e / e_sat over water, from kg/kg, K and Pa."""
    humidity, *state = together(
        specific_humidity=within("specific_humidity", specific_humidity, FRACTION),
        temperature=within("temperature", temperature, TEMPERATURE),
        pressure=within("pressure", pressure, PRESSURE),
    )
    if humidity.size:
        _kernels.to_relative_humidity(*(array.reshape(-1) for array in (*state, humidity)))
    return humidity


def kessler(
    theta: ArrayLike,
    vapour: ArrayLike,
    cloud: ArrayLike,
    rain: ArrayLike,
    *,
    pressure: ArrayLike,
    rho: ArrayLike,
    dz: ArrayLike,
    dt: float,
    autoconversion_threshold: float = AUTOCONVERSION_THRESHOLD,
    autoconversion_rate: float = AUTOCONVERSION_RATE,
) -> KesslerStep:
    """One step of condensation, rain formation, fall and evaporation (M-SYS section 3.5).

    `theta` (K) has the levels along its first axis, the lowest first. The water contents (kg/kg),
    `pressure` (Pa), `rho` (kg/m3) and the thickness `dz` (m) have its shape, or are one profile or
    one value. Any `dt` (s) conserves water and keeps it from turning negative.
    """
    columns = Columns("theta", theta, (80.0, 3000.0, "K"))
    water = {"vapour": vapour, "cloud": cloud, "rain": rain}
    state = [columns.first, *(columns.layers(name, values, WATER) for name, values in water.items())]
    p = columns.layers("pressure", pressure, PRESSURE)
    exner = exner_of(p)
    within("the temperature from theta and pressure", columns.first * exner, TEMPERATURE)
    air = [columns.layers("dz", dz, THICKNESS), columns.layers("rho", rho, DENSITY), exner, p]
    settings = (
        number("dt", dt, (0.0, 1e6, "s")),
        number("autoconversion_threshold", autoconversion_threshold, WATER),
        number("autoconversion_rate", autoconversion_rate, (0.0, 1.0, "1/s")),
    )
    falling, heat = np.zeros((2, p.shape[1]))
    for k in reversed(range(len(p))):
        _kernels.kessler_level(*settings, *(array[k] for array in air + state), falling, heat)
    return KesslerStep(*map(columns.shaped, (*state, falling)))
