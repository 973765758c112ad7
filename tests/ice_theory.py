"""Exact answers and budgets for sea ice, shared by its tests and its validation."""

import numpy as np
from scipy.optimize import brentq

import msys

DAY = 86400.0
HEAT_TERMS = ("surface", "snowfall", "deep", "flooding", "held_water", "sides")


def column(latitude=80.0, **keys):
    return msys.SeaIce(msys.Grid(nx1=1, nx2=1, latitude=latitude), **keys)


def advance(ice, steps, dt):
    for _ in range(steps):
        ice.step(dt)
    return ice


def heat_residual(ice):
    """W/m2"""
    budget = ice.budget()
    return (budget["heat_change"] - sum(budget[f"heat_from_{term}"] for term in HEAT_TERMS)) / ice.time


def mass_residual(ice):
    """kg/m2"""
    budget = ice.budget()
    gains = sum(budget[f"mass_from_{term}"] for term in ("snowfall", "flooding", "sides"))
    return budget["mass_change"] - (budget["mass_frozen"] - budget["mass_melted"] + gains)


def stefan(first, cold, time):
    """Fresh ice that stores no heat, whose top is `cold` kelvin below its base"""
    return np.sqrt(first**2 + 2 * 2.035 * cold * time / 3.014e8)


def neumann(cold, time):
    """The same from no ice, with its heat capacity"""
    from scipy.special import erf

    root = brentq(lambda x: x * np.exp(x**2) * erf(x) - 1.884e6 * cold / 3.014e8 / np.sqrt(np.pi), 1e-4, 2)
    return 2 * root * np.sqrt(2.035 / 1.884e6 * time)


def free_drift(wind, thickness, latitude, air_drag=1.5e-3, water_drag=4e-3, turning=25.0):
    """u + iv relative to the current, where wind, water and the Coriolis force balance"""
    stress = 1.3 * air_drag * abs(wind) * wind
    spin = 900 * thickness * 2 * 7.292115e-5 * np.sin(np.radians(latitude))
    drag = 1026 * water_drag * np.exp(1j * np.radians(turning) * np.sign(latitude))
    speed = brentq(lambda s: s * abs(drag * s + 1j * spin) - abs(stress), 0, 10, xtol=1e-14)
    return stress / (drag * speed + 1j * spin)


def yield_function(state):
    """1 on Hibler's ellipse with e = 2, and less inside"""
    strength = state.ice_strength.where(state.ice_strength > 0)
    return (2 * state.ice_normal_stress / strength + 1) ** 2 + (4 * state.ice_shear_stress / strength) ** 2
