"""The surface layer and the exchange coefficients, where the files have none."""

import numpy as np

from msys import atmodata
from msys._constants import GRAVITY, VON_KARMAN
from msys._variables import Array
from msys.io._stored._files import refuse
from msys.kernels import surface_fluxes

_GUST_DEPTH = 1000.0  # m
_SHALLOWEST = 100.0  # m; coarse levels do not show a shallower boundary layer
_HIGHEST_SURFACE_LAYER = 1000.0  # m
_STABILITIES = (-2.0, 1.0)  # z/L, as in the atmosphere's surface layer


def surface_layer(
    speed: Array, height: Array, theta: Array, surface_theta: Array, roughness: Array
) -> tuple[Array, Array]:
    """Friction velocity and the upward heat flux in K m/s, from the lowest level."""
    if (2 * roughness > height).any() or height.max() > _HIGHEST_SURFACE_LAYER:
        problem = f"is up to {roughness.max():g} m, and the lowest level lies {height.min():.3g} to "
        remedy = f"keep that level between twice this length and {_HIGHEST_SURFACE_LAYER:g} m"
        refuse(f"{problem}{height.max():.4g} m high", remedy, "roughness_length")
    layer = surface_fluxes(
        speed, height, theta, surface_theta=surface_theta, z0=roughness, gust_depth=_GUST_DEPTH
    )
    return layer.friction_velocity, layer.heat_flux


def stability(height: Array, theta: Array, friction_velocity: Array, heat_flux: Array) -> Array:
    """z/L. The flux is that of virtual heat."""
    cube = np.maximum(friction_velocity, 1e-6) ** 3
    return np.clip(-VON_KARMAN * GRAVITY * height * heat_flux / (theta * cube), *_STABILITIES)


def exchange(
    u: Array, v: Array, theta: Array, height: Array, faces: Array, friction_velocity: Array, heat_flux: Array
) -> tuple[Array, Array]:
    """K on the faces between levels, and the boundary layer's height: the profile of Troen and Mahrt
    (1986) within that layer, and the local value of Louis (1979) wherever it is larger."""
    depth = atmodata.boundary_layer_height_tm(
        theta, np.hypot(u, v), height, theta[0], friction_velocity, heat_flux, axis=0
    )
    depth = np.maximum(np.where(np.isnan(depth), faces[-1], depth), _SHALLOWEST)
    profile = atmodata.troen_mahrt_kz(faces, depth, friction_velocity, heat_flux, theta[0], axis=0)
    return np.maximum(profile, atmodata.louis_kz(u, v, theta, height, faces, axis=0)), depth
