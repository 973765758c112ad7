"""Pressures and heights of model levels (AtmoData section 1.1)."""

import numpy as np

from msys.atmodata._arrays import Axis, array_function
from msys.atmodata._quantities import GRAVITY, QUANTITIES, R_DRY, STANDARD_PRESSURE, Field, checked, refuse


@array_function("Pa", levels=("alpha", "beta"), returns="level")
def pressure(
    alpha: Field,
    beta: Field,
    surface_pressure: Field,
    *,
    reference_pressure: Field = STANDARD_PRESSURE,
    axis: Axis = None,
) -> Field:
    """Pressure (Pa) of hybrid levels: `alpha * surface_pressure + beta * reference_pressure` (eq. 1).

    ECMWF's `b` is `alpha`; its `a`, which is in Pa, is `beta` with `reference_pressure=1`. The result has
    the levels of the coefficients at `axis`.
    """
    checked("reference_pressure", reference_pressure[reference_pressure != 1], QUANTITIES["surface_pressure"])
    fixed = beta * reference_pressure
    if (np.abs(fixed) > 1.5e5).any():
        refuse(
            "beta", f"stands for {np.nanmax(np.abs(fixed)):g} Pa", "if it is in Pa, give reference_pressure=1"
        )
    return alpha * surface_pressure + fixed


@array_function("Pa", levels=("sigma",), returns="level")
def sigma_pressure(
    sigma: Field, surface_pressure: Field, *, top_pressure: Field = 0.0, axis: Axis = None
) -> Field:
    """Pressure (Pa) of sigma levels (eq. 3), under a lid at `top_pressure` as in MM5."""
    return top_pressure + sigma * (surface_pressure - top_pressure)


@array_function("m", levels=("pressure", "temperature"), returns="level")
def height(
    pressure: Field, temperature: Field, surface_pressure: Field = None, *, axis: Axis = None
) -> Field:
    """Height (m) of levels above the ground, or above the lowest level without `surface_pressure` (eq. 2).

    A layer has the mean temperature of its two levels. Give the virtual temperature for moist air.
    """
    ground = pressure[0] if surface_pressure is None else surface_pressure
    lowest = _thickness(temperature[:1], ground, pressure[:1])
    above = _thickness((temperature[:-1] + temperature[1:]) / 2, pressure[:-1], pressure[1:])
    return np.cumsum(np.concatenate([lowest, above]), axis=0)


@array_function("m", levels=("temperature",), interfaces=("interface_pressure",), returns="interface")
def interf_height(interface_pressure: Field, temperature: Field, *, axis: Axis = None) -> Field:
    """Height (m) of interfaces above the lowest, from the temperature of the layers between them (eq. 2).

    A top at zero pressure is infinitely high.
    """
    return _interface_heights(interface_pressure, temperature)


@array_function("m", levels=("temperature",), interfaces=("interface_pressure",), returns="level")
def middle_height(interface_pressure: Field, temperature: Field, *, axis: Axis = None) -> Field:
    """Height (m) above the lowest interface at which each layer has the mean pressure of its interfaces."""
    lower, upper = interface_pressure[:-1], interface_pressure[1:]
    base = _interface_heights(interface_pressure, temperature)[:-1]
    return base + _thickness(temperature, lower, (lower + upper) / 2)


def _interface_heights(pressure: Field, temperature: Field) -> Field:
    layers = _thickness(temperature, pressure[:-1], pressure[1:])
    return np.cumsum(np.concatenate([0.0 * pressure[:1], layers]), axis=0)


def _thickness(temperature: Field, lower: Field, upper: Field) -> Field:
    return R_DRY / GRAVITY * temperature * np.log(lower / upper)  # eq. 2 is printed with P for g
