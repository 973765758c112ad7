"""The stress and diffusion kernels over terrain, against derivatives worked out by hand."""

import numpy as np
import pytest

import msys
from msys._fortran import Extension
from msys.grid._mesh import inside
from msys.transport._transport import NO_CAP

WAVE = 2 * np.pi / 1000


def hilly_air(n):
    keys = {"nx1": n, "nx2": n, "nx3": n, "dx": 1000 / n, "dz": 1000 / n}
    x = msys.Grid(**keys).x
    grid = msys.Grid(terrain=ground(x, x[:, None]), **keys)
    sides = msys.Boundary(nuvwx1=(0, 0), nuvwx2=(0, 0), nuvwx3=(27, 23), sponge_depth=0)
    return msys.Atmosphere(
        grid, sides, closure="constant", k_constant=1, constant_density=True, diastrophism_steps=0
    )


def ground(x, y):
    return 80 + 40 * np.sin(WAVE * x) + 40 * np.cos(WAVE * y + 1)


def phase(grid, faces):
    x, y, eta = (getattr(grid, axis + "_face" * (axis == faces)) for axis in "xyz")
    below = ground(x, y[:, None])
    return WAVE * (x + y[:, None] + below + eta[:, None, None] * (1 - below / 1000))


def stress_errors(n):
    """For the wind a sin(k . x) the force is -K (k^2 a + (k . a) k) sin(k . x)."""
    air, amplitudes = hilly_air(n), np.array([1.0, -2.0, 3.0])
    model, dims = air._model, [("z", "y", "x_face"), ("z", "y_face", "x"), ("z_face", "y", "x")]
    wind, exchange = model.momentum.wind, model.closure.exchange
    for field, amplitude, axis, own in zip(wind, amplitudes, "xyz", dims, strict=True):
        inside(field, own)[...] = amplitude * np.sin(phase(air.grid, axis))
    model.momentum.sides.fill(wind)
    *change, production = (model.mesh.field() for _ in range(4))
    Extension("dynamics").add_stress(
        *model.mesh.metrics, True, False, *wind, model.air.basic.rho, exchange.momentum, exchange.spread,
        model.mesh.surface_field(), 1.0, *change, True, production, False, production,
    )  # fmt: skip
    errors = []
    for field, amplitude, axis, own in zip(change, amplitudes, "xyz", dims, strict=True):
        exact = -(3 * amplitude + amplitudes.sum()) * np.sin(phase(air.grid, axis))
        errors.append(abs(inside(field, own) / WAVE**2 - exact)[2:-2, 1:, 1:].max() / abs(exact).max())
    exact = (3 * amplitudes @ amplitudes + amplitudes.sum() ** 2) * np.cos(phase(air.grid, "")) ** 2
    return np.array([*errors, abs(inside(production) / WAVE**2 - exact)[2:-2].max() / exact.max()])


def diffusion_error(n):
    air = hilly_air(n)
    wave, model = np.sin(phase(air.grid, "")), air._model
    air.theta += wave
    before = air.theta.copy()
    model.transport.explicit_cap = NO_CAP
    model.transport.step(model.theta, 1e-2, model.closure.exchange)
    return abs((air.theta - before) / 1e-2 / WAVE**2 + 3 * wave)[2:-2].max() / 3


@pytest.mark.parametrize("errors", [stress_errors, diffusion_error])
def test_second_order_over_terrain(errors):
    coarse, fine = errors(24), errors(48)
    assert np.all(fine < 0.03)
    assert np.all(np.log2(coarse / fine) > 1.8)
