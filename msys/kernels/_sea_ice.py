"""The formulae of the sea ice model (M-SYS chapter 10). Arguments broadcast."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from msys._errors import Fault, InputError
from msys._fortran import Extension
from msys._variables import Array
from msys.kernels._columns import FRACTION, TEMPERATURE, Range, number, together, within

_DEPTH: Range = (0.0, 100.0, "m")
_WIDTH: Range = (1e-3, 1e7, "m")
_DRIFT: Range = (-100.0, 100.0, "m/s")
_ALBEDOS = ("ccsm3", "ebert_curry")
_STRIP = 1024  # cells along x, as the kernel keeps its rows on the stack

_kernels = Extension("seaice")


class IceStress(NamedTuple):
    """Means over the cells, on (y, x)."""

    divergence: Array  # 1/s
    shear: Array  # 1/s
    deformation: Array  # 1/s, Hibler's Delta
    normal_stress: Array  # N/m, the mean of the principal stresses
    shear_stress: Array  # N/m, half their difference


def _at_points(kernel: str, outputs: int, *first: int, **arguments: tuple[ArrayLike, Range]) -> list[Array]:
    arrays = together(**{name: within(name, *argument) for name, argument in arguments.items()})
    if not arrays[0].size:
        return [arrays[0].copy() for _ in range(outputs)]
    found = getattr(_kernels, kernel)(*first, *(array.reshape(-1) for array in arrays))
    return [values.reshape(arrays[0].shape) for values in (found if outputs > 1 else [found])]


def ice_albedo(
    thickness: ArrayLike, snow_thickness: ArrayLike, temperature: ArrayLike, *, scheme: str = "ccsm3"
) -> Array:
    """Of ice and its snow (m) with this surface temperature (K), by 'ccsm3' or 'ebert_curry'."""
    if not isinstance(scheme, str) or scheme not in _ALBEDOS:
        raise InputError(Fault("scheme", f"is {scheme!r}", f"choose from {', '.join(_ALBEDOS)}"))
    return _at_points(
        "albedo_at_points",
        1,
        1 + _ALBEDOS.index(scheme),
        thickness=(thickness, _DEPTH),
        snow_thickness=(snow_thickness, _DEPTH),
        temperature=(temperature, TEMPERATURE),
    )[0]


def ice_radiation(
    cos_zenith: ArrayLike,
    air_temperature: ArrayLike,
    vapour_pressure: ArrayLike,
    *,
    cloud_thickness: ArrayLike = 0.0,
    cloud_base_temperature: ArrayLike | None = None,
    albedo: ArrayLike = 0.8,
) -> tuple[Array, Array]:
    """Downward short and long waves in W/m2 (eqs. 10.44-10.48), from K, Pa and m.

    The clouds' base has the air's temperature by default.
    """
    base = air_temperature if cloud_base_temperature is None else cloud_base_temperature
    shortwave, longwave = _at_points(
        "radiation_at_points",
        2,
        cos_zenith=(cos_zenith, (-1.0, 1.0, "")),
        air_temperature=(air_temperature, TEMPERATURE),
        vapour_pressure=(vapour_pressure, (0.0, 1e4, "Pa")),
        cloud_thickness=(cloud_thickness, (0.0, 2e4, "m")),
        cloud_base_temperature=(base, TEMPERATURE),
        albedo=(albedo, FRACTION),
    )
    return shortwave, longwave


def ice_form_drag(
    thickness: ArrayLike,
    snow_thickness: ArrayLike,
    floe_length: ArrayLike,
    floe_spacing: ArrayLike,
    *,
    water_z0: ArrayLike = 1e-4,
) -> tuple[Array, Array]:
    """The form drag on a square metre of ice (eqs. 10.10-10.12), from lengths in m: in neutral air as a
    multiple of the stress on open water, and in the sea as a multiple of its surface drag."""
    in_air, in_water = _at_points(
        "form_drag_at_points",
        2,
        thickness=(thickness, _DEPTH),
        snow_thickness=(snow_thickness, _DEPTH),
        floe_length=(floe_length, _WIDTH),
        floe_spacing=(floe_spacing, (0.0, 1e9, "m")),
        water_z0=(water_z0, (1e-8, 1.0, "m")),
    )
    return in_air, in_water


def ice_ocean_friction_velocity(speed: ArrayLike, coriolis_parameter: ArrayLike) -> Array:
    """In m/s (eq. 10.54), from the ice's speed relative to the geostrophic current, and f in 1/s."""
    rotation = (coriolis_parameter, (-1e-3, 1e-3, "1/s"))
    return _at_points(
        "friction_at_points", 1, speed=(speed, (0.0, 100.0, "m/s")), coriolis_parameter=rotation
    )[0]


def ice_stress(
    u: ArrayLike, v: ArrayLike, strength: ArrayLike, dx: float, dy: float, *, eccentricity: float = 2.0
) -> IceStress:
    """Hibler's viscous-plastic stress (eqs. 10.15-10.20) of a drift in m/s on the corners (y + 1, x + 1).

    `strength` is P_p in N/m: one value, or one for each cell.
    """
    drift = together(u=within("u", u, _DRIFT), v=within("v", v, _DRIFT))
    if drift[0].ndim != 2 or min(drift[0].shape) < 2:
        raise InputError(Fault("u", f"has shape {drift[0].shape}", "give at least 2 x 2 corners"))
    ny, nx = (size - 1 for size in drift[0].shape)
    cells, found = np.zeros((10, ny, nx)), np.zeros((5, ny, nx))
    if (given := within("strength", strength, (0.0, 1e9, "N/m"))).shape not in ((), (ny, nx)):
        raise InputError(Fault("strength", f"has shape {given.shape}", f"give one value, or {(ny, nx)}"))
    cells[-1] = given
    corners = np.pad(np.stack(drift, axis=1), ((1, 1), (0, 0), (1, 1)))
    along_x, along_y = np.full(nx, number("dx", dx, _WIDTH)), np.full(ny, number("dy", dy, _WIDTH))
    ellipse = number("eccentricity", eccentricity, (0.1, 100.0, ""))
    for first in range(0, nx, _STRIP):
        strip = slice(first, first + _STRIP)
        own, nodes, part = map(
            np.ascontiguousarray, (cells[..., strip], corners[..., first : strip.stop + 3], found[..., strip])
        )
        _kernels.cell_stresses(along_x[strip], along_y, own, nodes, ellipse, part)
        found[..., strip] = part
    return IceStress(*found)
