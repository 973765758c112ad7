"""Temperature and stability from the heights of the pressure levels (Iversen 1987, section 4.1)."""

from typing import NamedTuple

import numpy as np

from msys._constants import CP_DRY, GRAVITY, R_DRY
from msys._exner import KAPPA
from msys._variables import Array
from msys.isentropic._levels import EDGES, GAPS, HALVES, LEVELS, THICKNESS, exner

_LEAST_STABILITY = 1e-6 * np.array([0.5, 0.8, 1.2, 2.0, 3.0])[:, None, None]  # table 4.1
_TOWARDS_NEUTRAL = 3e-4  # K/Pa, in delta of eq. 4.9
_LOG_GAPS = np.log(LEVELS[:-1] / LEVELS[1:])


class MassField(NamedTuple):
    temperature: Array  # K, on the levels
    temperature_half: Array
    stability: Array  # S before its correction, m4 s2/kg2, on the half levels
    theta: Array  # K, on the levels; it rises everywhere
    theta_half: Array
    z_theta: Array  # m/K, on the half levels
    theta_surface: Array  # K, at sea level
    exner_surface: Array


def layer_temperatures(height: Array) -> Array:
    """Eq. 4.5, on the lower four half levels."""
    return GRAVITY / R_DRY * np.diff(height, axis=0) / _LOG_GAPS


def mass_field(height: Array) -> MassField:
    temperature, half = _temperatures(height)
    lapse = np.zeros_like(half)  # the air above 300 hPa counts as isothermal
    lapse[:-1] = -np.diff(temperature, axis=0) / _LOG_GAPS
    stability = R_DRY / HALVES**2 * (KAPPA * half - lapse)  # eq. 4.14
    corrected = np.maximum(stability, _LEAST_STABILITY)

    on_levels, on_halves = exner(LEVELS), exner(HALVES)
    rise = (HALVES / on_halves * corrected)[:-1] * GAPS / KAPPA  # eq. 4.16
    theta = np.cumsum(np.concatenate([temperature[:1], rise]), axis=0)
    surplus = ((theta * on_levels / CP_DRY - temperature) * THICKNESS).sum(axis=0) / (EDGES[0] - EDGES[-1])
    theta -= CP_DRY * surplus / on_levels  # eqs. 4.17, 4.18

    slope = np.empty_like(theta)  # of the Exner function by theta: eqs. 4.20, 4.21
    slope[:-1] = np.diff(on_levels, axis=0) / np.diff(theta, axis=0)
    slope[-1] = -((KAPPA * on_halves[-1] / HALVES[-1]) ** 2) / corrected[-1]
    theta_half = theta + (on_halves - on_levels) / slope
    at_sea_level = (height[1] * on_levels[0] - height[0] * on_levels[1]) / (height[1] - height[0])  # eq. 4.30
    theta_surface = theta[0] + (at_sea_level - on_levels[0]) / slope[0]
    z_theta = -theta_half * slope / GRAVITY
    return MassField(temperature, half, stability, theta, theta_half, z_theta, theta_surface, at_sea_level)


def _temperatures(height: Array) -> tuple[Array, Array]:
    """On the levels and the half levels."""
    full, half = np.empty_like(height), np.empty_like(height)
    half[:-1] = layer_temperatures(height)
    share = np.log(HALVES[:3] / LEVELS[1:4]) / np.log(HALVES[:3] / HALVES[1:4])
    full[1:4] = half[:3] + share * (half[1:4] - half[:3])  # eq. 4.6
    gradient = (half[3] - full[3]) / (HALVES[3] - LEVELS[3])  # eq. 4.7
    full[4], half[4] = (half[3] + gradient * (pressure - HALVES[3]) for pressure in (LEVELS[4], HALVES[4]))

    # Eqs. 4.8-4.10, with p0, p1, p2 = 1000, 925, 850 hPa
    p0, p1, p2 = LEVELS[0], HALVES[0], LEVELS[1]
    mean1, mean2 = half[0].mean(), full[1].mean()
    departure = (mean1 - mean2 * (p1 / p2) ** KAPPA) / (p1 - p2) + _TOWARDS_NEUTRAL
    mean0 = mean1 * (p0 / p1) ** KAPPA + departure * (p0 - p1)
    anomaly = (half[0] - mean1) * np.log(p2 / p0) + (full[1] - mean2) * np.log(p0 / p1)
    full[0] = mean0 + anomaly / np.log(p2 / p1)
    return full, half
