"""Stability, boundary-layer height and vertical diffusion (AtmoData sections 1.2.7, 1.2.8 and 2)."""

import numpy as np

from msys._constants import VAPOUR_BUOYANCY, VON_KARMAN
from msys._variables import Array
from msys.atmodata._arrays import Axis, array_function, at_level
from msys.atmodata._quantities import GRAVITY, Field, refuse, require_together

_PROFILES = ("zonal_wind", "meridional_wind", "potential_temperature", "height")


@array_function("1", levels=_PROFILES, returns="level", fewest=2)
def richardson(
    zonal_wind: Field,
    meridional_wind: Field,
    potential_temperature: Field,
    height: Field,
    *,
    surface_potential_temperature: Field = None,
    wind_threshold: Field = 0.001,
    axis: Axis = None,
) -> Field:
    """Richardson number of the layer below each level (eq. 14). The shear is at least `wind_threshold` (1/s).

    The lowest level takes the number of the next, or with `surface_potential_temperature` that of the
    air between it and the ground.
    """
    _, above = _layers(zonal_wind, meridional_wind, potential_temperature, height, wind_threshold)
    if surface_potential_temperature is None:
        return np.concatenate([above[:1], above])
    _require_above_ground(height)
    shear = np.hypot(zonal_wind[:1], meridional_wind[:1]) / height[:1]
    lowest = _number(
        shear, surface_potential_temperature, potential_temperature[:1], height[:1], wind_threshold
    )
    return np.concatenate([lowest, above])


@array_function("1")
def surface_richardson(
    wind_speed: Field,
    potential_temperature: Field,
    surface_potential_temperature: Field,
    reference_height: Field,
    *,
    wind_threshold: Field = 0.001,
) -> Field:
    """Bulk Richardson number between the ground and `reference_height` (m), for deposition (eq. 14)."""
    shear = wind_speed / reference_height
    return _number(
        shear, surface_potential_temperature, potential_temperature, reference_height, wind_threshold
    )


@array_function("m")
def monin_obukhov_length(
    friction_velocity: Field,
    potential_temperature: Field,
    kinematic_heat_flux: Field,
    kinematic_moisture_flux: Field = 0.0,
) -> Field:
    """Monin-Obukhov length (m) from upward fluxes in K m/s and kg/kg m/s. Infinite in neutral air."""
    flux = kinematic_heat_flux + VAPOUR_BUOYANCY * potential_temperature * kinematic_moisture_flux
    length = -(friction_velocity**3) / (VON_KARMAN * _buoyancy_flux(flux, potential_temperature))
    return np.where(flux == 0, np.inf, length)


@array_function("m s-1")
def convective_velocity(
    kinematic_heat_flux: Field, surface_temperature: Field, boundary_layer_height: Field
) -> Field:
    """The velocity scale w* (m/s; eq. 35), which is 0 unless the heat flux (K m/s) is upward."""
    return np.cbrt(_convection(kinematic_heat_flux, surface_temperature, boundary_layer_height))


@array_function("m", levels=("richardson", "height"))
def boundary_layer_height_richardson(
    richardson: Field, height: Field, *, critical_richardson: Field = 0.21, axis: Axis = None
) -> Field:
    """Height (m) at which the Richardson number first passes its critical value; NaN if it never does."""
    excess = richardson - critical_richardson
    return _first_crossing(excess, ~(excess <= 0), height)


@array_function("m", levels=("potential_temperature", "wind_speed", "height"), fewest=2)
def boundary_layer_height_tm(
    potential_temperature: Field,
    wind_speed: Field,
    height: Field,
    surface_temperature: Field,
    friction_velocity: Field = None,
    kinematic_heat_flux: Field = None,
    *,
    critical_richardson: Field = 0.21,
    excess_coefficient: Field = 6.5,
    surface_layer_fraction: Field = 0.1,
    axis: Axis = None,
) -> Field:
    """Boundary-layer height (m) after Troen and Mahrt (eqs. 36-38); NaN if it lies above the levels.

    `height` is above the ground. An upward `kinematic_heat_flux` (K m/s), given with `friction_velocity`,
    warms the rising air; without them it has the potential temperature of the lowest level.
    """
    _require_above_ground(height, or_on_it=True)
    require_together(friction_velocity=friction_velocity, kinematic_heat_flux=kinematic_heat_flux)
    braking = np.where(wind_speed == 0, 0.0, surface_temperature * wind_speed**2 / (GRAVITY * height))
    excess = potential_temperature - potential_temperature[0] - critical_richardson * braking
    if kinematic_heat_flux is not None:
        # The thermal excess depends on the height sought, so each level is tried as that height.
        convection = _convection(kinematic_heat_flux, surface_temperature, height)
        scale = np.cbrt(friction_velocity**3 + 7 * surface_layer_fraction * VON_KARMAN * convection)
        excess = excess - np.where(
            kinematic_heat_flux > 0, excess_coefficient * kinematic_heat_flux / scale, 0.0
        )
    reached = ~(excess < 0)
    reached[0] = np.isnan(excess[0])  # calm air would otherwise end every layer at its lowest level
    return _first_crossing(excess, reached, height)


@array_function("m2 s-1", levels=_PROFILES, interfaces=("interface_height",), returns="interface", fewest=2)
def louis_kz(
    zonal_wind: Field,
    meridional_wind: Field,
    potential_temperature: Field,
    height: Field,
    interface_height: Field,
    *,
    asymptotic_length: Field = 100.0,
    z0: Field = 1.0,
    b: Field = 5.0,
    c: Field = 5.0,
    d: Field = 5.0,
    a0: Field = 0.115,
    a1: Field = 0.175,
    dz0: Field = 0.01,
    wind_threshold: Field = 0.001,
    axis: Axis = None,
) -> Field:
    """Louis's diffusivity (m2/s) on the interfaces (eqs. 26-29), from heights above the ground.

    It is 0 at the ground, and at the top repeats the value below. The Richardson number is held to
    `a0 * (dz / dz0)**a1`.
    """
    _require_above_ground(height)
    if ((interface_height[:-1] > height) | (interface_height[1:] < height)).any():
        refuse(
            "interface_height", "does not enclose the levels of `height`", "give both in m above the ground"
        )
    shear, number = _layers(zonal_wind, meridional_wind, potential_temperature, height, wind_threshold)
    number = np.minimum(number, a0 * (np.diff(height, axis=0) / dz0) ** a1)
    distance = interface_height[1:-1] + z0  # eq. 27 is printed without z0
    length = VON_KARMAN * distance / (1 + VON_KARMAN * distance / asymptotic_length)
    stable = 1 / (1 + 3 * b * number * np.sqrt(1 + d * number))
    unstable = 1 - 3 * b * number / (1 + 3 * b * c * (length / distance) ** 2 * np.sqrt(-number / 27))
    inner = length**2 * np.where(number >= 0, stable, unstable) * shear
    return np.concatenate([0.0 * interface_height[:1], inner, inner[-1:]])


@array_function("m2 s-1", levels=("height", "background"), returns="level", pointwise=True)
def troen_mahrt_kz(
    height: Field,
    boundary_layer_height: Field,
    friction_velocity: Field,
    kinematic_heat_flux: Field,
    surface_temperature: Field,
    *,
    monin_obukhov_length: Field = None,
    exponent: Field = 2.0,
    surface_layer_fraction: Field = 0.1,
    background: Field = 0.0,
    axis: Axis = None,
) -> Field:
    """Troen and Mahrt's diffusivity (m2/s) at any `height` above the ground (eqs. 30-35).

    Above the boundary layer it is `background`, which may be the result of `louis_kz`. Unless given, the
    Monin-Obukhov length follows from the upward heat flux (K m/s).
    """
    _require_above_ground(height, or_on_it=True)
    cube = friction_velocity**3
    # u*^3 / L stays finite in free convection.
    if monin_obukhov_length is None:
        damping = -VON_KARMAN * _buoyancy_flux(kinematic_heat_flux, surface_temperature)
    elif (monin_obukhov_length == 0).any():
        refuse("monin_obukhov_length", "holds 0", "leave it out, and the heat flux will serve")
    else:
        damping = cube / monin_obukhov_length
    convection = _convection(kinematic_heat_flux, surface_temperature, boundary_layer_height)
    driven = np.where(
        height < surface_layer_fraction * boundary_layer_height,
        -7 * height * damping,
        7 * surface_layer_fraction * VON_KARMAN * convection,
    )
    stable = np.where(cube > 0, friction_velocity / (1 + 4.7 * height * damping / cube), 0.0)
    velocity = np.where(damping < 0, np.cbrt(cube + driven), stable)
    inside = VON_KARMAN * velocity * height * (1 - height / boundary_layer_height) ** exponent
    return np.where(height < boundary_layer_height, inside, background)


def _require_above_ground(height: Array, or_on_it: bool = False) -> None:
    if (height < 0 if or_on_it else height <= 0).any():
        refuse("height", f"holds {np.nanmin(height):g}", "give levels above the ground, in m from it")


def _layers(u: Array, v: Array, theta: Array, height: Array, threshold: Array) -> tuple[Array, Array]:
    """Shear and Richardson number between neighbouring levels."""
    depth = np.diff(height, axis=0)
    shear = np.sqrt(np.diff(u, axis=0) ** 2 + np.diff(v, axis=0) ** 2) / depth
    return shear, _number(shear, theta[:-1], theta[1:], depth, threshold)


def _number(shear: Array, theta_below: Array, theta: Array, depth: Array, threshold: Array) -> Array:
    return GRAVITY * (theta - theta_below) / (np.maximum(shear, threshold) ** 2 * theta_below * depth)


def _buoyancy_flux(heat_flux: Array, temperature: Array) -> Array:
    return GRAVITY * heat_flux / temperature


def _convection(heat_flux: Array, temperature: Array, depth: Array) -> Array:
    """The cube of w*."""
    return _buoyancy_flux(np.maximum(heat_flux, 0.0), temperature) * depth


def _first_crossing(excess: Array, reached: Array, height: Array) -> Array:
    """Where `excess` passes 0, below the first level that is `reached`. NaN must count as reached."""
    upper = reached.argmax(axis=0)
    lower = np.maximum(upper - 1, 0)
    before, after = at_level(excess, lower), at_level(excess, upper)
    weight = np.where(np.isinf(before), 1.0, before / (before - after))
    weight = np.where(np.isnan(after), np.nan, np.where(before >= 0, 0.0, weight))
    base = at_level(height, lower)
    return np.where(reached.any(axis=0), base + weight * (at_level(height, upper) - base), np.nan)
