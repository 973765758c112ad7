"""The surface layer and the soil, point by point. Arguments broadcast together."""

from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from msys._constants import GRAVITY, VAPOUR_BUOYANCY, VON_KARMAN
from msys._errors import Fault, InputError
from msys._variables import Array
from msys.atmosphere._surface import _averaging
from msys.atmosphere._surface._planes import HIGHEST_ROUGHNESS, PLANT_HEAT_ROUGHNESS
from msys.atmosphere._surface._points import at_points, roughness_at_points
from msys.config._surface import FRACTION_TOLERANCE
from msys.kernels._columns import FRACTION, TEMPERATURE, WATER, Columns, Range, number, together, within

_ROUGHNESS: Range = (1e-12, 10.0, "m")


class SimilarityFunctions(NamedTuple):
    phi_m: Array
    phi_h: Array
    psi_m: Array
    psi_h: Array


class RoughnessLengths(NamedTuple):
    momentum: Array  # m
    heat: Array
    vapour: Array


class SurfaceFluxes(NamedTuple):
    friction_velocity: Array  # m/s
    heat_flux: Array  # K m/s, upward
    moisture_flux: Array  # m/s, upward flux of specific humidity
    stability: Array  # height / L, from -2 to 1
    z0: Array  # m


class Blending(NamedTuple):
    height: Array  # m
    z0: Array  # m, effective


class Soil(NamedTuple):
    temperature: Array  # K
    deep_temperature: Array  # K
    moisture: Array  # availability
    runoff: Array  # kg/m2 in the step


def similarity_functions(zeta: ArrayLike) -> SimilarityFunctions:
    """The functions of Dyer (1974) at zeta = z / L."""
    given = within("zeta", zeta, (-1e6, 1e6, "as z / L"))
    return SimilarityFunctions(*at_points("similarity_at_points", (given,), 4))


def roughness_lengths(
    friction_velocity: ArrayLike, *, kind: str, z0: ArrayLike | None = None
) -> RoughnessLengths:
    """`kind` is 'land' (Hicks), 'urban' (Kanda), or 'water' (Charnock, Brutsaert), which takes no z0."""
    speed = within("friction_velocity", friction_velocity, (0.0, 10.0, "m/s"))
    return RoughnessLengths(
        *roughness_at_points(*together(friction_velocity=speed, **_texture(kind, z0, None)))
    )


def surface_fluxes(
    speed: ArrayLike,
    height: ArrayLike,
    theta: ArrayLike,
    *,
    surface_theta: ArrayLike | None = None,
    heat_flux: ArrayLike | None = None,
    kind: str = "land",
    z0: ArrayLike | None = None,
    z0_heat: ArrayLike | None = None,
    humidity: ArrayLike = 0.0,
    surface_humidity: ArrayLike | None = None,
    gust_depth: ArrayLike = 0.0,
) -> SurfaceFluxes:
    """Monin-Obukhov similarity, from wind speed, potential temperature and specific humidity at `height`.

    Give either `surface_theta` (K), with `surface_humidity` for evaporation, or `heat_flux` (K m/s).
    `kind` and `z0` are those of `roughness_lengths`. `gust_depth` (m) adds convective gusts to the speed.
    """
    if (surface_theta is None) == (heat_flux is None):
        raise InputError(
            Fault("surface_theta, heat_flux", "are both given or both missing", "give one of them")
        )
    if surface_humidity is not None and surface_theta is None:
        raise InputError(Fault("surface_humidity", "needs surface_theta", "give that instead of heat_flux"))
    texture = _texture(kind, z0, z0_heat)
    speed, height, theta, q, q_surface, depth, drive, *parts = together(
        speed=within("speed", speed, (0.0, 200.0, "m/s")),
        height=within("height", height, (1e-3, 1e3, "m")),
        theta=within("theta", theta, TEMPERATURE),
        humidity=within("humidity", humidity, WATER),
        surface_humidity=within(
            "surface_humidity", humidity if surface_humidity is None else surface_humidity, WATER
        ),
        gust_depth=within("gust_depth", gust_depth, (0.0, 1e4, "m")),
        forcing=within("surface_theta", surface_theta, TEMPERATURE)
        if surface_theta is not None
        else within("heat_flux", cast(ArrayLike, heat_flux), (-1.0, 2.0, "K m/s")),
        **texture,
    )
    if (np.maximum(parts[2], parts[3]) > HIGHEST_ROUGHNESS * height).any():
        raise InputError(Fault("height", "is less than twice the roughness length", "raise it, or lower z0"))
    if heat_flux is None:
        drive = drive - theta
    buoyancy = GRAVITY * (drive / theta + VAPOUR_BUOYANCY * (q_surface - q) / (1 + VAPOUR_BUOYANCY * q))
    zeta, stirred, momentum, heat, vapour, roughness = at_points(
        "layer_at_points", (speed, *parts, height, buoyancy, depth), 6, heat_flux is not None
    )
    ustar = VON_KARMAN * stirred / momentum
    upward = VON_KARMAN * ustar * drive / heat if heat_flux is None else drive[()]
    return SurfaceFluxes(ustar, upward, VON_KARMAN * ustar * (q_surface - q) / vapour, zeta, roughness)


def blending_height(fractions: ArrayLike, z0: ArrayLike, cover_scale: ArrayLike) -> Blending:
    """After Claussen (1991), for pieces of cover `cover_scale` m long. The first axis counts classes."""
    classes = Columns("fractions", fractions, FRACTION)
    total = classes.first.sum(axis=0)
    if (wrong := abs(total - 1) > FRACTION_TOLERANCE).any():
        place = [int(index) for index in np.unravel_index(wrong.argmax(), classes.shape[1:])]
        problem = f"sum to {total[wrong][0]:.7g}" + (f" at {place}" if place else "")
        raise InputError(Fault("fractions", problem, "make them sum to 1 along the first axis"))
    lengths = classes.layers("z0", z0, _ROUGHNESS)
    scale = classes.surface("cover_scale", cover_scale, (0.1, 1e5, "m"))
    return Blending(*map(classes.shaped, _averaging.blending_height(classes.first, lengths, scale)))


def force_restore(
    temperature: ArrayLike,
    deep_temperature: ArrayLike,
    heat_gain: ArrayLike,
    dt: float,
    *,
    thermal_inertia: ArrayLike,
    moisture: ArrayLike = 0.0,
    water_gain: ArrayLike = 0.0,
    water_capacity: ArrayLike = 0.15,
) -> Soil:
    """One step of the soil of Deardorff (1978).

    `heat_gain` (W/m2) is net radiation less the sensible and latent fluxes, and `water_gain` (kg/(m2 s)) is
    rain less evaporation. `thermal_inertia` is in J/(m2 K s^0.5) and `water_capacity` in m.
    """
    given = together(
        temperature=within("temperature", temperature, TEMPERATURE),
        deep_temperature=within("deep_temperature", deep_temperature, TEMPERATURE),
        moisture=within("moisture", moisture, FRACTION),
        heat_gain=within("heat_gain", heat_gain, (-1e4, 1e4, "W/m2")),
        water_gain=within("water_gain", water_gain, (-1.0, 1.0, "kg/(m2 s)")),
        thermal_inertia=within("thermal_inertia", thermal_inertia, (50.0, 1e6, "J/(m2 K s^0.5)")),
        water_capacity=within("water_capacity", water_capacity, (1e-3, 1e3, "m")),
    )
    soil = Soil(*at_points("soil_at_points", tuple(given), 4, number("dt", dt, (0.0, 86400.0, "s"))))
    if (soil.moisture < 0).any():
        raise InputError(
            Fault("water_gain", "takes more water than the soil holds", "scale it with moisture")
        )
    return soil


def _texture(kind: str, z0: ArrayLike | None, z0_heat: ArrayLike | None) -> dict[str, Array]:
    """The planes water_share to urban_z0 of a single class, named for the arguments behind them."""
    if not isinstance(kind, str) or kind not in ("land", "urban", "water"):
        raise InputError(Fault("kind", f"is {kind!r}", "choose from 'land', 'urban', 'water'"))
    if (z0 is None) != (kind == "water"):
        problem = "is missing" if z0 is None else "follows from the wind over water"
        raise InputError(Fault("z0", problem, "give it for land and urban ground only"))
    if z0_heat is not None and kind != "land":
        raise InputError(Fault("z0_heat", f"follows from the wind over {kind} ground", "drop it"))
    solid = np.zeros(()) if z0 is None else within("z0", z0, _ROUGHNESS)
    plants = PLANT_HEAT_ROUGHNESS * solid if z0_heat is None else within("z0_heat", z0_heat, _ROUGHNESS)
    return {
        "water": np.array(float(kind == "water")),
        "urban": np.array(float(kind == "urban")),
        "z0": solid,
        "z0_heat": plants * (kind == "land"),
        "urban z0": solid,
    }
