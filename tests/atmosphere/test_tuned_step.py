"""Pins the tuned wind kernels to plain NumPy, and a step to its fields."""

import tracemalloc

import numpy as np
import pytest

import msys
from msys._fortran import Extension

SPACINGS = (5.0, 7.0, 10.0)  # z, y, x


def plain_tendencies(wind, viscosity):
    """Flux form in a cyclic box; wind[a] lies on the upper face along axis a."""

    def ahead(a, axis):
        return np.roll(a, -1, axis)

    tendencies = np.zeros_like(wind)
    for a, b in np.ndindex(3, 3):
        carried = (wind[a] + ahead(wind[a], b)) * (wind[b] + ahead(wind[b], a)) / 4
        strain = (ahead(wind[a], b) - wind[a]) / SPACINGS[b] + (ahead(wind[b], a) - wind[b]) / SPACINGS[a]
        flux = carried - viscosity * strain
        tendencies[a] -= (flux - np.roll(flux, 1, b)) / SPACINGS[b]
    return tendencies


def test_advection_and_stress_equal_the_plain_flux_form():
    shape = (4, 40, 70)
    potential = np.random.default_rng(0).normal(size=(3, *shape))

    def derivative(component, axis):
        return (potential[component] - np.roll(potential[component], 1, axis)) / SPACINGS[axis]

    curl = [derivative((a + 2) % 3, (a + 1) % 3) - derivative((a + 1) % 3, (a + 2) % 3) for a in range(3)]
    wind = np.array(curl)
    grid = msys.Grid(nx1=70, nx2=40, nx3=4, dx=10, dy=7, dz=5)
    keys = {"coriolis": False, "constant_density": True, "dtheta_dz": 0, "filter_points": 0}
    boundary = msys.Boundary(nuvwx1=(0, 0), nuvwx2=(0, 0), nuvwx3=(0, 0))
    air = msys.Atmosphere(grid, boundary, closure="constant", k_constant=2, pressure_solver="none", **keys)
    views = (air.w[1:], air.v[:, 1:], air.u[..., 1:])
    for view, values in zip(views, wind, strict=True):
        view[...] = values
    air.step(0.1)
    np.testing.assert_allclose(views, wind + 0.1 * plain_tendencies(wind, 2), rtol=0, atol=1e-14)


@pytest.mark.parametrize("terrain", ["flat", "gaussian_hill"])
def test_a_step_allocates_no_field(terrain):
    grid = msys.Grid(nx1=40, nx2=40, nx3=40, terrain_shape=terrain)
    air = msys.Atmosphere(grid, ug=5, spin_up=False, diastrophism_steps=0, microphysics="kessler")
    chemistry = msys.Chemistry(air, source_rate=1)
    chemistry.step(air.step())
    tracemalloc.start()
    chemistry.step(air.step())
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < air.theta.nbytes / 2


def test_a_kernel_refuses_an_array_that_it_would_have_to_copy():
    field = np.ones((4, 8, 8))
    assert Extension("grid").dot(field, field) == 8
    for unsuitable in (field.astype("f4"), np.asfortranarray(field)):
        with pytest.raises(ValueError, match="intent"):
            Extension("grid").dot(unsuitable, field)
