"""Resistances of the air, and the deposition velocity (AtmoData sections 3 to 3.2)."""

from typing import Any

import numpy as np

from msys._constants import AIR_VISCOSITY, VON_KARMAN
from msys._fortran import Extension
from msys._variables import Array
from msys.atmodata._arrays import array_function, in_blocks
from msys.atmodata._quantities import STANDARD_PRESSURE, WATER_MOLAR_MASS, Field, refuse
from msys.atmodata._tables import chosen, cover, looked_up, table_rows
from msys.atmodata._wesely import Wesely, WeselyGas
from msys.atmodata._zhang import Zhang, ZhangGas

_atmodata = Extension("atmodata")
_FORMS = {"drag": 1, "momentum": 2, "heat": 3}
_WATER_DIFFUSIVITY = 0.25e-4  # m2/s
_PRANDTL = 0.74


@array_function("s m-1")
def ra_drag(
    wind_speed: Field, richardson: Field, roughness_length: Field, reference_height: Field = 25.0
) -> Field:
    """Aerodynamic resistance (s/m) from the drag coefficient (eqs. 40-42). The wind is at least 0.1 m/s.

    The wind and `surface_richardson` are those at `reference_height` (m).
    """
    return _ra_and_u_star("drag", wind_speed, richardson, roughness_length, reference_height)[0]


@array_function("s m-1")
def ra_momentum(
    wind_speed: Field, richardson: Field, roughness_length: Field, reference_height: Field
) -> Field:
    """Aerodynamic resistance (s/m) from the momentum flux (eqs. 43-44); infinite without wind."""
    return _ra_and_u_star("momentum", wind_speed, richardson, roughness_length, reference_height)[0]


@array_function("s m-1")
def ra_heat(wind_speed: Field, richardson: Field, roughness_length: Field, reference_height: Field) -> Field:
    """Aerodynamic resistance (s/m) from the heat flux (eqs. 45-46); infinite without wind."""
    return _ra_and_u_star("heat", wind_speed, richardson, roughness_length, reference_height)[0]


@array_function("m s-1")
def friction_velocity(
    wind_speed: Field, richardson: Field, roughness_length: Field, reference_height: Field
) -> Field:
    """The friction velocity (m/s) that goes with `ra_momentum` and `ra_heat` (eq. 43)."""
    return _ra_and_u_star("momentum", wind_speed, richardson, roughness_length, reference_height)[1]


@array_function("s m-1")
def rb_drag(
    wind_speed: Field,
    richardson: Field,
    roughness_length: Field,
    molar_mass: Field,
    reference_height: Field = 25.0,
) -> Field:
    """Quasi-laminar resistance (s/m) from the drag coefficient and `molar_mass` in kg/mol (eq. 47)."""
    # Eq. 47 is printed with the drag coefficient for its root.
    u_star = _ra_and_u_star("drag", wind_speed, richardson, roughness_length, reference_height)[1]
    return 2 * _sublayer(_WATER_DIFFUSIVITY / np.sqrt(molar_mass / WATER_MOLAR_MASS)) / u_star


@array_function("s m-1")
def rb_friction(friction_velocity: Field, diffusivity: Field, *, vegetation: Field = True) -> Field:
    """Quasi-laminar resistance (s/m) for a gas of molecular `diffusivity` in m2/s (eq. 48).

    It is doubled where there is `vegetation`.
    """
    return (1 + vegetation) * _sublayer(diffusivity) / friction_velocity


@array_function("m s-1")
def deposition_velocity(
    species: str | WeselyGas | ZhangGas,
    land_cover: Any,
    surface_temperature: Field,
    solar_radiation: Field,
    wind_speed: Field,
    richardson: Field,
    reference_height: Field,
    *,
    ra: str = "heat",
    rb: str = "friction",
    rc: str = "wesely",
    season: Field = None,
    cold_correction: bool | None = None,
    month: Field = None,
    zenith_angle: Field = None,
    relative_humidity: Field = None,
    surface_pressure: Field = None,
    roughness_length: Field = None,
    friction_velocity: Field = None,
    dew: Field = False,
    rain: Field = False,
) -> Field:
    """Dry deposition velocity (m/s): 1 / (Ra + Rb + Rc) of each class, weighted by its area (eq. 39).

    `land_cover` is one class for each cell, or maps classes to their fractions, which add up to 1. The
    wind and `surface_richardson` are those at `reference_height` (m).

    `ra` is "drag", "momentum" or "heat", and `rb` is "drag" or "friction". `rc="wesely"` needs `season`;
    `rc="zhang"` needs `month`, `zenith_angle` and `relative_humidity`. Species, classes and the other
    arguments are those of `wesely` and `zhang`. Each class has its own `roughness_length` and
    `friction_velocity`, unless these are given.
    """
    chosen("ra", ra, _FORMS)
    laminar_by_drag = chosen("rb", rb, {"drag": True, "friction": False})
    of_zhang = {"month": month, "zenith_angle": zenith_angle, "relative_humidity": relative_humidity}
    weather = [surface_temperature, solar_radiation, dew, rain]
    scheme: Any
    if chosen("rc", rc, {"wesely": True, "zhang": False}):
        unused = {**of_zhang, "surface_pressure": surface_pressure}
        _require_only(
            rc,
            {"season": season},
            unused | ({"friction_velocity": friction_velocity} if laminar_by_drag else {}),
        )
        scheme, period = Wesely(species, cold_correction is None or cold_correction), season  # type: ignore[arg-type]
    else:
        _require_only(rc, of_zhang, {"season": season, "cold_correction": cold_correction})
        scheme, period = Zhang(species), month  # type: ignore[arg-type]
        weather += [
            zenith_angle,
            relative_humidity,
            STANDARD_PRESSURE if surface_pressure is None else surface_pressure,
        ]
    classes, fractions = cover(land_cover, scheme.classes, complete=True)
    sublayer = _sublayer(_WATER_DIFFUSIVITY / scheme.diffusivity_ratio)
    laminar = sublayer * (np.full_like(scheme.vegetation, 2.0) if laminar_by_drag else 1 + scheme.vegetation)
    parts = len(classes)

    def kernel(block: Array) -> Array:
        land, share, air, (when, given_z0, given_u_star), local = np.split(
            block, np.cumsum([parts, parts, 3, 3])
        )
        row = table_rows(land, when, scheme.periods)
        z0 = looked_up(scheme.roughness, row) if roughness_length is None else np.tile(given_z0, (parts, 1))
        aerodynamic, u_star = _aerodynamic(ra, air, z0, share)
        if friction_velocity is not None:
            u_star[:] = given_u_star
        surface = scheme.resistance(row, share, u_star, local)
        if laminar_by_drag:
            u_star = _aerodynamic("drag", air, z0, share)[1]
        velocity = np.empty_like(when)
        _atmodata.mean_velocity(laminar, row, share, aerodynamic, u_star, surface, velocity)
        return velocity

    given = [0.0 if field is None else field for field in (roughness_length, friction_velocity)]
    return in_blocks(
        kernel, *classes, *fractions, wind_speed, richardson, reference_height, period, *given, *weather
    )[0]


def _require_only(scheme: str, needed: dict[str, Any], unused: dict[str, Any]) -> None:
    for name, value in needed.items():
        if value is None:
            refuse(name, f"is missing, and rc={scheme!r} needs it", "give it")
    for name, value in unused.items():
        if value is not None:
            refuse(
                name, "has no part in the chosen resistances", "leave it out, or choose another `rb` or `rc`"
            )


def _sublayer(diffusivity: Field) -> Field:
    """Rb u* over bare ground."""
    return (AIR_VISCOSITY / (diffusivity * _PRANDTL)) ** (2 / 3) / VON_KARMAN


def _ra_and_u_star(form: str, wind: Array, richardson: Array, roughness: Array, height: Array) -> Array:
    def kernel(block: Array) -> Array:
        return _aerodynamic(form, block[:3], block[3:], np.ones_like(block[3:]))[:, 0]

    return in_blocks(kernel, wind, richardson, height, roughness, results=2)


def _aerodynamic(form: str, air: Array, roughness: Array, share: Array) -> Array:
    """Ra and u* on (part, cell). `air` holds the wind, the Richardson number and their height."""
    wind, richardson, height = air
    if np.isinf(richardson).any():
        refuse("richardson", "is infinite", "take it from surface_richardson, which bounds the shear")
    if form == "drag" and ((height <= roughness) & (share > 0)).any():
        refuse("reference_height", "is not above the roughness length", "give the wind at a greater height")
    results = np.empty((2, *share.shape))
    _atmodata.aerodynamic_resistance(_FORMS[form], wind, richardson, height, roughness, share, *results)
    return results
