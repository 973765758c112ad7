"""Bott's advection of arrays indexed [k, j, i], [j, i] or [i]."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from msys._errors import Fault, InputError
from msys._variables import Array
from msys.kernels._box import POSITIVE, VALUES, cells_of, cyclic_faults, require_periodic, spread
from msys.kernels._columns import number
from msys.kernels._transport import require_closed, step_count
from msys.transport._bott import ORDERS, Sweep, emptying_rate, own_faces

_MOST_SWEEPS = 1e4
_LEAST_AIR = 1e-3  # share of its air that a cell must keep between the sweeps


def advect_bott(
    scalar: ArrayLike,
    u: ArrayLike = 0.0,
    v: ArrayLike = 0.0,
    w: ArrayLike | None = 0.0,
    *,
    dt: float = 1.0,
    dx: ArrayLike = 1.0,
    dy: ArrayLike = 1.0,
    dz: ArrayLike = 1.0,
    density: ArrayLike = 1.0,
    cyclic: str = "xy",
    order: int = 4,
    nonoscillatory: bool = False,
    steps: int = 1,
) -> Array:
    """A mixing ratio, nowhere negative, after `steps` steps of Bott's (1989) scheme.

    The arguments are those of `advect`; a wind's flux of air takes the mean density of the two cells.
    Polynomials of `order` 0 to 4 are accurate to `order` + 1 or better along each axis, on any cells.
    `nonoscillatory` also forbids new extrema. Courant numbers may pass 1.

    The density stays as given, so a divergent wind piles the scalar up. `w=None` solves w from continuity
    instead, under an open lid: a uniform scalar then stays uniform in any u and v.
    """
    values, dt = cells_of("scalar", scalar), number("dt", dt, POSITIVE)
    _check_choices(values, cyclic, order, nonoscillatory, w is None)
    ratios = values.reshape(1, *(1, 1, *values.shape)[-3:])
    shape, wraps = ratios.shape[1:], [name in cyclic for name in "zyx"]
    spacings = zip(("dz", "dy", "dx"), (dz, dy, dx), shape, strict=True)
    widths = [spread(name, given, POSITIVE, (count,)) for name, given, count in spacings]
    rho, volume = spread("density", density, POSITIVE, shape), np.einsum("k,j,i->kji", *widths)
    fluxes = [
        _flux(name, 0.0 if wind is None else wind, rho, volume, widths[axis], axis, wraps[axis])
        for axis, (name, wind) in enumerate((("w", w), ("v", v), ("u", u)))
    ]
    if w is None:
        fluxes[0][1:] = -np.cumsum(np.diff(fluxes[1], axis=1) + np.diff(fluxes[2], axis=2), axis=0)
    elif not wraps[0]:
        require_closed(fluxes[0][[0, -1]], fluxes)
    fluxes = [own_faces(flux, axis, wraps[axis]) for axis, flux in enumerate(fluxes)]
    mass = np.ascontiguousarray(rho * volume)
    _check_step(dt, fluxes, mass)
    sweeps = [
        Sweep(ratios, axis, widths[axis], wraps[axis], int(order), bool(nonoscillatory))
        for axis in (2, 1, 0)
        if fluxes[axis].any()
    ]
    for step in range(step_count(steps)):
        air = mass.copy()
        for sweep in sweeps[:: -1 if step % 2 else 1]:
            sweep.extend()
            sweep(air, fluxes[sweep.axis], dt)
        ratios *= air / mass
    return values


def _check_choices(values: Array, cyclic: str, order: int, nonoscillatory: bool, solves_w: bool) -> None:
    faults = []
    if values.min() < 0:
        faults.append(Fault("scalar", f"holds {values.min():g}", "add a constant that makes it positive"))
    if unknown_axes := cyclic_faults(cyclic):
        faults += unknown_axes
    elif solves_w and "z" in cyclic:
        faults.append(Fault("w", "cannot be solved without a ground", "give it, or take 'z' out of `cyclic`"))
    if not isinstance(order, Integral) or order not in ORDERS:
        faults.append(Fault("order", f"is {order!r}", "give a whole number from 0 to 4"))
    if not isinstance(nonoscillatory, bool | np.bool_):
        faults.append(Fault("nonoscillatory", f"is {nonoscillatory!r}", "give True or False"))
    if faults:
        raise InputError(*faults)


def _check_step(dt: float, fluxes: list[Array], mass: Array) -> None:
    if dt * (rate := emptying_rate(fluxes, mass, mass)) > 1 - _LEAST_AIR:
        problem = "lets the wind along one axis empty a cell"
        raise InputError(Fault("dt", problem, f"give less than {(1 - _LEAST_AIR) / rate:.4g}"))
    inflow = (np.abs(np.moveaxis(flux, axis, 0)) for axis, flux in enumerate(fluxes))
    courant = dt * max(
        (np.maximum(flux[1:-2], flux[2:-1]) / np.moveaxis(mass, axis, 0)).max()
        for axis, flux in enumerate(inflow)
    )
    if courant > _MOST_SWEEPS:
        raise InputError(Fault("dt", f"gives a Courant number of {courant:.4g}", "shorten it"))


def _flux(
    name: str, wind: ArrayLike, rho: Array, volume: Array, widths: Array, axis: int, wraps: bool
) -> Array:
    shape = tuple(size + (own == axis) for own, size in enumerate(rho.shape))
    speed = np.moveaxis(spread(name, wind, VALUES, shape), axis, -1)
    if wraps:
        require_periodic(name, speed, -1)
    per_metre = np.moveaxis(rho * volume, axis, -1) / widths
    padded = np.take(per_metre, np.arange(-1, widths.size + 1), axis=-1, mode="wrap" if wraps else "clip")
    flux = speed * (padded[..., 1:] + padded[..., :-1]) / 2
    if wraps:
        flux[..., -1] = flux[..., 0]
    return np.moveaxis(flux, -1, axis)
