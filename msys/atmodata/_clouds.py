"""Clouds diagnosed from humidity (AtmoData section 1.3)."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from msys._variables import Array
from msys.atmodata._arrays import Axis, array_function, at_level
from msys.atmodata._quantities import Field, refuse, require_together

_critical = array_function("1", levels=("pressure", "height"), returns="level", pointwise=True)
_ROOT_OF_3, _ROOT_OF_1_3 = sqrt(3.0), sqrt(1.3)


class Cloudiness(NamedTuple):
    low: Field
    medium: Field
    high: Field


@_critical
def critical_relative_humidity(
    pressure: Field,
    surface_pressure: Field,
    *,
    lambda0: Field = 2.0,
    lambda1: Field = _ROOT_OF_3,
    height: Field = None,
    boundary_layer_height: Field = None,
    boundary_layer_value: Field = 0.98,
    axis: Axis = None,
) -> Field:
    """The humidity above which clouds form, from sigma = pressure / surface_pressure (eq. 15).

    With `height` and `boundary_layer_height` it is `boundary_layer_value` inside that layer (eq. 17).
    """
    free = _from_sigma(pressure / surface_pressure, lambda0, lambda1, 1.0, 1.0)
    return _by_layer(boundary_layer_value, free, height, boundary_layer_height)


@_critical
def critical_relative_humidity_extended(
    pressure: Field,
    surface_pressure: Field,
    *,
    lambda0: Field = 1.1,
    lambda1: Field = _ROOT_OF_1_3,
    a0: Field = 0.0,
    a1: Field = 1.1,
    height: Field = None,
    boundary_layer_height: Field = None,
    boundary_layer_value: Field = 0.98,
    axis: Axis = None,
) -> Field:
    """As `critical_relative_humidity`, with the exponents `a0` of sigma and `a1` of 1 - sigma (eq. 16)."""
    free = _from_sigma(pressure / surface_pressure, lambda0, lambda1, a0, a1)
    return _by_layer(boundary_layer_value, free, height, boundary_layer_height)


@_critical
def critical_relative_humidity_pressure(
    pressure: Field,
    *,
    lower_limit: Field = 70000.0,
    upper_limit: Field = 40000.0,
    low_value: Field = 0.75,
    medium_value: Field = 0.95,
    high_value: Field = 0.95,
    height: Field = None,
    boundary_layer_height: Field = None,
    boundary_layer_value: Field = 0.98,
    axis: Axis = None,
) -> Field:
    """As `critical_relative_humidity`, but constant in three decks that meet at two pressures (eq. 18)."""
    low, medium, _ = _decks(pressure, lower_limit, upper_limit)
    free = np.where(low, low_value, np.where(medium, medium_value, high_value))
    return _by_layer(boundary_layer_value, free, height, boundary_layer_height)


@array_function(
    "1", levels=("relative_humidity", "critical_relative_humidity", "height"), returns="level", pointwise=True
)
def cloud_fraction(
    relative_humidity: Field,
    critical_relative_humidity: Field,
    *,
    height: Field = None,
    boundary_layer_height: Field = None,
    axis: Axis = None,
) -> Field:
    """The cloudy share of a cell: the square of how far the humidity is from critical to saturated (eq. 19).

    With `height` and `boundary_layer_height` it is linear inside that layer, and at most 0.34.
    """
    surplus = np.minimum(relative_humidity, 1.0) - critical_relative_humidity
    share = np.where(surplus > 0, surplus / (1 - critical_relative_humidity), 0.0)
    return _by_layer(0.34 * share, share**2, height, boundary_layer_height)


@array_function("1", levels=("cloud_fraction", "pressure"), interfaces=("interface_height",))
def cloudiness(
    cloud_fraction: Field,
    pressure: Field,
    interface_height: Field,
    *,
    lower_limit: Field = 80000.0,
    upper_limit: Field = 45000.0,
    axis: Axis = None,
) -> Cloudiness:
    """Low, medium and high cloudiness of each column (eq. 20). The decks meet at two pressures (Pa).

    A deck's cloud is its lowest run of levels with at least half the deck's largest cloud fraction.
    """
    depth = np.diff(interface_height, axis=0)
    # A top layer without end weighs as much as the one below it.
    depth[-1] = np.where(np.isinf(depth[-1]), depth[-2] if len(depth) > 1 else 1.0, depth[-1])
    means = []
    for deck in _decks(pressure, lower_limit, upper_limit):
        cloud, unknown = _cloud(cloud_fraction, pressure, deck)
        total = np.sum(cloud_fraction * depth, axis=0, where=cloud)
        mean = np.where(cloud.any(axis=0), total / np.sum(depth, axis=0, where=cloud), 0.0)
        means.append(np.where(unknown, np.nan, mean))
    return Cloudiness(*means)


@array_function("m", levels=("relative_humidity", "critical_relative_humidity", "height"))
def cloud_height(
    relative_humidity: Field, critical_relative_humidity: Field, height: Field, *, axis: Axis = None
) -> Field:
    """Cloud base (m): the height of the lowest level moister than critical. NaN under a clear sky."""
    surplus = relative_humidity - critical_relative_humidity
    base = (~(surplus <= 0)).argmax(axis=0)
    return np.where(at_level(surplus, base) > 0, at_level(height, base), np.nan)


@array_function("m", levels=("cloud_fraction", "pressure", "height"))
def cloud_height_cloudiness(
    cloud_fraction: Field,
    pressure: Field,
    height: Field,
    *,
    lower_limit: Field = 80000.0,
    upper_limit: Field = 45000.0,
    axis: Axis = None,
) -> Field:
    """Cloud base (m): the height of the lowest level that `cloudiness` counts. NaN under a clear sky."""
    base: Field = np.nan
    for deck in reversed(_decks(pressure, lower_limit, upper_limit)):
        cloud, unknown = _cloud(cloud_fraction, pressure, deck)
        base = np.where(cloud.any(axis=0), at_level(height, cloud.argmax(axis=0)), base)
        base = np.where(unknown, np.nan, base)
    return base


def _from_sigma(sigma: Array, lambda0: Field, lambda1: Field, a0: Field, a1: Field) -> Array:
    sigma = np.minimum(sigma, 1.0)  # no clouds form on the levels that an analysis has below the ground
    return 1 - lambda0 * sigma**a0 * (1 - sigma) ** a1 * (1 + lambda1 * (sigma - 0.5))


def _by_layer(inside: Field, above: Field, height: Field, boundary_layer_height: Field) -> Field:
    require_together(height=height, boundary_layer_height=boundary_layer_height)
    return above if height is None else np.where(height < boundary_layer_height, inside, above)


def _decks(pressure: Array, lower_limit: Array, upper_limit: Array) -> tuple[Field, Field, Field]:
    if (upper_limit > lower_limit).any():
        refuse("upper_limit", "is a higher pressure than lower_limit", "swap them")
    return (
        pressure > lower_limit,
        (pressure <= lower_limit) & (pressure > upper_limit),
        pressure <= upper_limit,
    )


def _cloud(fraction: Array, pressure: Array, deck: Field) -> tuple[Field, Field]:
    """The levels of a deck's cloud, and the columns in which missing values hide it."""
    most = np.max(fraction, axis=0, where=deck, initial=0.0)
    dense = deck & (fraction >= most / 2) & (most > 0)
    ended = np.logical_or.accumulate(np.logical_or.accumulate(dense) & ~dense)
    return dense & ~ended, np.isnan(most) | np.isnan(pressure).any(axis=0)
