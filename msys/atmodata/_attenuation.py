"""The factor by which clouds change photolysis rates (AtmoData section 1.4)."""

import numpy as np

from msys._fortran import Extension
from msys._variables import Array
from msys.atmodata._arrays import Axis, array_function, in_blocks, mean_above_zero
from msys.atmodata._quantities import Field, refuse

_atmodata = Extension("atmodata")
_HAZE_TOP = 1500.0  # m
_HAZE_HUMIDITY = 0.7


@array_function("1")
def cloud_optical_depth(liquid_water_path: Field) -> Field:
    """Optical depth after Stephens (1978), from kg/m2 of cloud water (eq. 24)."""
    return _optics(liquid_water_path)[0]


@array_function("1")
def cloud_transmissivity(liquid_water_path: Field) -> Field:
    """The share of sunlight that passes through so many kg/m2 of cloud water (eq. 23)."""
    return _optics(liquid_water_path)[1]


@array_function("1", levels=("liquid_water_content",), interfaces=("interface_height",), returns="level")
def attenuation_lwc(
    liquid_water_content: Field,
    interface_height: Field,
    medium_cloudiness: Field,
    high_cloudiness: Field,
    zenith_angle: Field,
    *,
    axis: Axis = None,
) -> Field:
    """RADM's factor on photolysis in each layer, from cloud water in kg/m3 and the zenith angle in degrees.

    It is eq. 21 below the cloud, eq. 22 above it and linear in height inside. The cloud spans the layers
    with at least 1 % of the column's largest water content. Up to an optical depth of 5 the factor is 1.
    """
    if (np.isinf(interface_height[-1]) & (liquid_water_content[-1] > 0)).any():
        refuse("interface_height", "is infinite above a layer with cloud water", "leave the top layer out")
    levels = len(liquid_water_content)

    def kernel(block: Array) -> Array:
        factor = np.empty_like(block[:levels])
        _atmodata.radm_attenuation(block[:levels], block[levels:-2], block[-2], block[-1], factor)
        return factor

    cover = np.clip(medium_cloudiness + high_cloudiness, 0.0, 1.0)
    cos_zenith = np.cos(np.radians(zenith_angle))
    return in_blocks(kernel, *liquid_water_content, *interface_height, cover, cos_zenith, results=levels)


@array_function("1", levels=("relative_humidity", "height"))
def attenuation_esquif(
    relative_humidity: Field,
    height: Field,
    medium_cloudiness: Field,
    high_cloudiness: Field,
    *,
    a: Field = 0.1,
    b: Field = 0.3,
    c: Field = 1.5,
    axis: Axis = None,
) -> Field:
    """ESQUIF's factor on photolysis, one for each column (eq. 25).

    The humidity counts up to 1500 m above the ground. It is linear between the levels and constant beyond.
    """
    surplus = relative_humidity - _HAZE_HUMIDITY
    surplus = np.concatenate([surplus[:1], surplus, surplus[-1:]])
    z = np.concatenate([np.minimum(height[:1], 0.0) - 1, height, np.maximum(height[-1:], _HAZE_TOP) + 1])
    inside = np.clip(z, 0.0, _HAZE_TOP)
    slope = np.diff(surplus, axis=0) / np.diff(z, axis=0)
    start, end = (surplus[:-1] + slope * (edge - z[:-1]) for edge in (inside[:-1], inside[1:]))
    counted = ~((z[:-1] >= _HAZE_TOP) | (z[1:] <= 0))
    # Eq. 25 is printed with min for max.
    integral = np.sum(mean_above_zero(start, end) * np.diff(inside, axis=0), axis=0, where=counted)
    haze = integral / ((1 - _HAZE_HUMIDITY) * _HAZE_TOP)
    return (1 - a * high_cloudiness) * (1 - b * medium_cloudiness) * np.exp(-c * haze)


def _optics(water_path: Array) -> Array:
    def kernel(block: Array) -> Array:
        optics = np.empty((2, block.shape[1]))
        _atmodata.cloud_optics(block[0], *optics)
        return optics

    return in_blocks(kernel, water_path, results=2)
