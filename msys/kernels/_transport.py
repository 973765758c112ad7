"""Advection, diffusion and filtering of arrays indexed [k, j, i], [j, i] or [i].

Spacings are one value or one per cell. `cyclic` names the axes that wrap around. Other sides are open,
with no gradient across them; nothing passes the ground and the lid.
"""

from collections.abc import Sequence
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from msys._errors import Fault, InputError
from msys._fortran import Extension
from msys._variables import Array
from msys.atmosphere._filter import ShapiroFilter
from msys.config._dynamics import DynamicsConfig
from msys.kernels._box import NOT_NEGATIVE, POSITIVE, Box, cells_of
from msys.kernels._columns import number
from msys.transport._fluxes import Exchange, Flow
from msys.transport._transport import LARGEST_COURANT, NO_CAP, Transport

_dynamics = Extension("dynamics")
_pressure = Extension("pressure")


def advect(
    scalar: ArrayLike,
    u: ArrayLike = 0.0,
    v: ArrayLike = 0.0,
    w: ArrayLike = 0.0,
    *,
    dt: float = 1.0,
    dx: ArrayLike = 1.0,
    dy: ArrayLike = 1.0,
    dz: ArrayLike = 1.0,
    density: ArrayLike = 1.0,
    cyclic: str = "xy",
    passes: int = 2,
    nonoscillatory: bool = True,
    steps: int = 1,
) -> Array:
    """A mixing ratio after `steps` steps of the Smolarkiewicz scheme; one pass is the upstream scheme.

    The winds lie on the faces, so each has one more point along its own axis. With the default step and
    spacings they are Courant numbers. No cell may lose more than its air in a step.
    """
    values, dt = cells_of("scalar", scalar), number("dt", dt, POSITIVE)
    config = DynamicsConfig.from_keywords(advection_passes=passes, nonoscillatory=nonoscillatory)
    box = Box(values.shape, (dx, dy, dz), cyclic, density)
    flow, wind, wraps = Flow(box.mesh, box.rho, box.per_mass), box.wind(u, v, w), box.boundary._cyclic_lid
    if not wraps:
        require_closed(wind[2][[0, -2]], wind)
    _pressure.mass_fluxes(*box.mesh.metrics, False, wraps, *wind, box.rho, (0.0, 0.0), *flow.fluxes)
    if (courant := dt * _dynamics.outflow_rate(*flow.fluxes, box.per_mass)[0]) > 1 + 1e-12:
        raise InputError(
            Fault("dt", f"gives a Courant number of {courant:.4g}", f"give at most {dt / courant:.4g}")
        )
    flow.outflow_rate = min(courant, LARGEST_COURANT) / dt  # the step is taken whole
    transport = Transport(box.mesh, box.boundary, flow, config)

    def carried(start: ArrayLike) -> Array:
        moving = transport.scalar("scalar", "tracer", box.field("scalar", start))
        for _ in range(step_count(steps)):
            transport.step(moving, dt)
        return box.result(moving.field)

    # The scheme is second order only away from zero, so a signed field is lifted (M-SYS appendix B.1.2).
    lift = -1.5 * min(values.min(), 0.0)
    return carried(values + lift) - carried(lift) if lift else carried(values)


def diffuse(
    scalar: ArrayLike,
    diffusivity: ArrayLike,
    *,
    dt: float = 1.0,
    dx: ArrayLike = 1.0,
    dy: ArrayLike = 1.0,
    dz: ArrayLike = 1.0,
    density: ArrayLike = 1.0,
    cyclic: str = "xy",
    positive: bool = True,
    steps: int = 1,
) -> Array:
    """A mixing ratio after `steps` steps, forward in time along x and y and Crank-Nicolson along z.

    `diffusivity` is one value, or lies on the w faces, with one more level than the scalar. Give a column
    as [k, 1, 1]. `positive` makes the scheme more implicit where K dt / dz**2 exceeds 1, as the model does.
    A cyclic z is stepped forward in time.
    """
    values, dt = cells_of("scalar", scalar), number("dt", dt, POSITIVE)
    box = Box(values.shape, (dx, dy, dz), cyclic, density)
    mesh, one_level = box.mesh, box.cells[0] == 1
    k = box.field("diffusivity", diffusivity, NOT_NEGATIVE, axis=-1 if one_level else 2)
    exchange = Exchange(k, k, mesh.surface_field())
    transport = Transport(
        mesh, box.boundary, Flow(mesh, box.rho, box.per_mass), DynamicsConfig(scalar_advection="upstream")
    )
    rate = 2 * transport.diffusion_rate(exchange)
    if dt * rate > 1 + 1e-12:
        raise InputError(
            Fault("dt", "is too long for the explicit directions", f"give at most {1 / rate:.4g}")
        )
    if not positive:
        transport.explicit_cap = NO_CAP
    spreading = transport.scalar("scalar", "tracer", box.field("scalar", values))
    for _ in range(step_count(steps)):
        transport.step(spreading, dt, exchange)
    return box.result(spreading.field)


def shapiro_filter(field: ArrayLike, points: int = 7, *, strength: float = 1.0, cyclic: str = "xy") -> Array:
    """The 3-, 5- or 7-point filter along x and then y. Towards open sides it narrows to nothing."""
    values = cells_of("field", field)
    config = DynamicsConfig.from_keywords(filter_points=points, filter_strength=strength)
    box = Box(values.shape, (1.0, 1.0, 1.0), cyclic)
    filtered = box.field("field", values)
    ShapiroFilter(box.mesh, config.filter_points or 0, config.filter_strength).apply(filtered, box.mesh.nz)
    return box.result(filtered)


def require_closed(at_ground_and_lid: Array, flow: Sequence[Array]) -> None:
    """Round-off is judged against the whole `flow`."""
    if np.abs(at_ground_and_lid).max() > 1e-12 * max(np.abs(part).max() for part in flow):
        raise InputError(
            Fault("w", "passes the ground or the lid", "make it 0 there, or add 'z' to `cyclic`")
        )


def step_count(steps: int) -> int:
    if not isinstance(steps, Integral) or steps < 0:
        raise InputError(Fault("steps", f"is {steps!r}", "give a whole number, 0 or more"))
    return steps
