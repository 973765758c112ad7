"""Boundary-layer heating, fog, convection and stratiform rain (Iversen 1987, sections 4.3.1-4.3.3).

Condensation is in kg/(kg s) on the five levels. It gives both the rain and the latent heat.
"""

from functools import cache

import numpy as np

from msys._constants import CP_DRY, GRAVITY, LATENT_HEAT, R_DRY, R_VAPOUR
from msys._exner import KAPPA
from msys._sun import DAY
from msys._variables import Array
from msys.isentropic._ground import SurfaceLayer
from msys.isentropic._levels import GAPS, HALVES, LEVELS, THICKNESS, exner, saturation, to_specific

CONVECTIVE_RICHARDSON = 0.05  # eq. 4.51
_EPSILON = R_DRY / R_VAPOUR
_CRITICAL_RICHARDSON = 0.5
_ADJUSTMENT_TIME, _FOG_TIME = 1800.0, 6 * 3600.0  # s
_SURFACE_DENSITY = 1.2923  # kg/m3
_MOST_NEAR_GROUND, _MOST_CONVECTIVE = 1 / DAY, 1 / 3600  # K/s
_CRITICAL_HUMIDITY = np.array([0.92, 0.8, 0.8, 0.8, 0.8])[:, None, None]  # table 4.3


def richardson_numbers(stability: Array, u: Array, v: Array) -> Array:
    """On the lower four half levels (eq. 4.37)."""
    return stability[:-1] * GAPS**2 / (np.diff(u, axis=0) ** 2 + np.diff(v, axis=0) ** 2 + 1e-12)


def exchange_rates(richardson: Array) -> Array:
    """K / dp in kg/(m2 s), on the lower four half levels (eqs. 2.22, 4.36)."""
    most = THICKNESS[:-1] * THICKNESS[1:] / (THICKNESS[:-1] + THICKNESS[1:]) / (GRAVITY * _ADJUSTMENT_TIME)
    return most * np.clip(1 - richardson / _CRITICAL_RICHARDSON, 0, 1)


def turbulent_heating(theta: Array, exchange: Array, ground: SurfaceLayer) -> Array:
    """K/s (eq. 4.38)."""
    downward = np.zeros((6, *theta.shape[1:]))
    downward[0] = _SURFACE_DENSITY * ground.conductance * (theta[0] - ground.theta)
    downward[1:5] = exchange * np.diff(theta, axis=0)
    return np.clip(GRAVITY * np.diff(downward, axis=0) / THICKNESS, -_MOST_NEAR_GROUND, _MOST_NEAR_GROUND)


def fog(air: Array, humidity: Array, ground: SurfaceLayer) -> Array:
    """At 1000 hPa, from the temperature and the relative humidity there (eqs. 4.39-4.45)."""
    at_ground = saturation(ground.temperature, LEVELS[0])
    excess = np.maximum(to_specific(humidity, air, LEVELS[0]) - at_ground, 0.0) * (air > ground.theta)
    rate = excess / _FOG_TIME / _warming_feedback(ground.temperature, at_ground)
    return np.minimum(rate, _MOST_NEAR_GROUND * CP_DRY / LATENT_HEAT)


def moist_lapse(temperature: Array, pressure: Array) -> Array:
    """dT/dp in K/Pa (eq. 4.48, with the humidity that its numerator lacks in print)."""
    vapour = saturation(temperature, pressure)
    dry = KAPPA * temperature / pressure
    return dry * (1 + LATENT_HEAT * vapour / (R_DRY * temperature)) / _warming_feedback(temperature, vapour)


def saturation_change(temperature: Array, pressure: Array) -> Array:
    """dq_sat/dp in 1/Pa along a moist adiabat: eq. 4.66, as the first law gives it from eq. 4.48."""
    return CP_DRY / LATENT_HEAT * (KAPPA * temperature / pressure - moist_lapse(temperature, pressure))


def convection(
    temperature: Array, half: Array, vapour: Array, divergence: Array, exchange: Array, richardson: Array
) -> tuple[Array, Array]:
    """Kuo's condensation (eqs. 4.47-4.59), and 1 in the layers up to the top of a cumulus."""
    parcel, cloud = temperature.copy(), np.zeros(temperature.shape, bool)
    cloud[1] = richardson[0] < CONVECTIVE_RICHARDSON
    for k in range(2, 5):
        parcel[k] = _lifted(parcel[k - 1], k - 1)
        cloud[k] = cloud[k - 1] & (parcel[k] >= temperature[k])
    cloud[1] = cloud[2]  # one layer makes no cumulus

    mass = cloud * THICKNESS / GRAVITY
    drying = CP_DRY / LATENT_HEAT * (temperature[0] - temperature[1] - KAPPA * half[0] / HALVES[0] * GAPS[0])
    supply = np.maximum(exchange[0] * (vapour[0] - vapour[1] - drying), 0.0)  # eq. 4.55
    supply += ((cloud[:-1] & ~cloud[1:]) * exchange * np.diff(vapour, axis=0)).sum(axis=0)
    supply -= (mass * vapour * divergence).sum(axis=0)  # eq. 4.53
    warming = cloud * CP_DRY / LATENT_HEAT * (parcel - temperature)
    demand = (mass * (saturation(parcel, LEVELS) - vapour + warming)).sum(axis=0)  # eq. 4.57
    rate = np.divide(np.maximum(supply, 0.0), demand, out=np.zeros_like(demand), where=demand > 0)
    cloud[0] = cloud[1]
    return np.minimum(rate * warming, _MOST_CONVECTIVE * exner(LEVELS) / LATENT_HEAT), 1.0 * cloud


def cloud_cover(humidity: Array) -> Array:
    """Eq. 4.60."""
    return np.clip((humidity - _CRITICAL_HUMIDITY) / (1 - _CRITICAL_HUMIDITY), 0, 1) ** 2


def vertical_velocity(divergence: Array) -> Array:
    """Pa/s on the levels, by a parabola through the three nearest half levels (eqs. 4.62, 4.63)."""
    on_halves = np.zeros_like(divergence)
    on_halves[:-1] = -np.cumsum((divergence * THICKNESS)[:0:-1], axis=0)[::-1]
    return np.einsum("kh,hji->kji", _parabolas(), on_halves)


@cache
def _parabolas() -> Array:
    weights = np.zeros((5, 5))
    for k, first in enumerate((0, 0, 0, 1, 2)):
        distances = (HALVES[first : first + 3] - LEVELS[k]).ravel() / 1e4
        weights[k, first : first + 3] = np.polyfit(distances, np.eye(3), 2)[-1]
    return weights


def stratiform(temperature: Array, cover: Array, omega: Array, cumulus: Array) -> Array:
    """Eqs. 4.64-4.68. A cloud spreads its condensation evenly, as far as its moist adiabat reaches."""
    made = (1 - cumulus) * cover * np.maximum(-omega, 0.0) * saturation_change(temperature, LEVELS)
    base = np.full(temperature.shape, -1)  # of the cloud that a layer belongs to
    base[0], parcel = np.where(made[0] > 0, 0, -1), temperature[0]
    for k in range(1, 5):
        parcel = _lifted(parcel, k - 1)
        reached = (base[k - 1] >= 0) & (parcel >= temperature[k])
        base[k] = np.where(reached, base[k - 1], np.where(made[k] > 0, k, -1))
        parcel = np.where(reached, parcel, temperature[k])
    spread = np.zeros_like(made)
    for k in range(5):
        depth = (base == k) * THICKNESS
        spread += (base == k) * (made * depth).sum(axis=0) / np.maximum(depth.sum(axis=0), 1.0)
    return spread


def _lifted(temperature: Array, k: int) -> Array:
    """From level k to the next along the moist adiabat (eq. 4.47)."""
    return temperature - moist_lapse(temperature, LEVELS[k]) * GAPS[k] * (1 + GAPS[k] / (2 * LEVELS[k]))


def _warming_feedback(temperature: Array, saturated: Array) -> Array:
    return 1 + _EPSILON * LATENT_HEAT**2 * saturated / (CP_DRY * R_DRY * temperature**2)
