import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from references import mass_divergence, pressure_error

import msys
from msys.kernels import project_wind, solve_pressure

cyclics = st.sampled_from(["", "x", "y", "xy"])


def laplacian(p, spacings, cyclic):
    total = 0
    for axis, (name, widths) in enumerate(zip("zyx", spacings, strict=True)):
        line = np.moveaxis(p, axis, -1)
        flux = (np.roll(line, -1, -1) - line) * 2 / (widths + np.roll(widths, -1))
        flux[..., -1] *= name in cyclic
        total = total + np.moveaxis((flux - np.roll(flux, 1, -1)) / widths, -1, axis)
    return total


@pytest.mark.parametrize("stretched", [False, True])
@given(st.sampled_from([1, 2, 3, 6, 7, 16, 20, 30, 37, 56, 64, 98]), st.integers(1, 35), cyclics)
def test_direct_solver_inverts_the_laplacian(stretched, nx, ny, cyclic):
    rng = np.random.default_rng(nx + ny)
    dz, dy, dx = (rng.uniform(1, 1 + stretched, n) * size for n, size in ((5, 1), (ny, 2), (nx, 3)))
    p = rng.normal(size=(5, ny, nx))
    solution = solve_pressure(laplacian(p, (dz, dy, dx), cyclic), dx=dx, dy=dy, dz=dz, cyclic=cyclic)
    assert solution.iterations == 0
    assert np.ptp(solution.pressure - p) < 1e-10


@pytest.mark.parametrize("solver", ["gcg", "bicgstab"])
@given(st.integers(0, 2**32 - 1), cyclics, st.sampled_from([1e-2, 1e-10]))
def test_no_divergence_is_left_over_rough_terrain(solver, seed, cyclic, tolerance):
    rng = np.random.default_rng(seed)
    nz, ny, nx = 6, 7, 9
    dx, dy, dz = rng.uniform(80, 120, nx), rng.uniform(80, 120, ny), rng.uniform(50, 150, nz)
    terrain, rho = rng.uniform(0, 100, (ny, nx)), rng.uniform(0.9, 1.1, (nz, ny, nx))
    u, v, w = (
        rng.normal(size=(nz, ny, nx + 1)),
        rng.normal(size=(nz, ny + 1, nx)),
        rng.normal(size=(nz + 1, ny, nx)),
    )
    u[..., -1], v[:, -1] = u[..., 0], v[:, 0]
    keys = {"dx": dx, "dy": dy, "dz": dz, "density": rho, "terrain": terrain, "cyclic": cyclic}
    result = project_wind(u, v, w, solver=solver, tolerance=tolerance, **keys)
    assert abs(mass_divergence(u, v, w, **keys)).max() > 1e-2
    assert abs(mass_divergence(*result[:3], **keys)).max() < 1e-14


@pytest.mark.parametrize(("stretch", "height"), [(0, 0), (0.4, 0), (0.4, 0.08)])
def test_second_order(stretch, height):
    assert np.log2(pressure_error(16, stretch, height) / pressure_error(32, stretch, height)) > 1.85


def test_potential_flow_over_a_ridge():
    """Linear theory: the wind on the crest of a low Agnesi ridge gains U h / a."""
    x = (np.arange(400) - 199.5) * 10
    terrain = [1 / (1 + (x / 100) ** 2)]
    dz = 1.08 ** np.arange(66)
    result = project_wind(np.ones((66, 1, 401)), 0, 0, dx=10, dz=dz, terrain=terrain)
    assert result.u[0, 0, 200] - result.u[0, 0, 0] == pytest.approx(0.01, rel=0.03)


def test_failure_to_converge_is_reported():
    grid = msys.Grid(nx1=12, nx2=12, nx3=8, terrain_shape="gaussian_hill", terrain_height=500)
    air = msys.Atmosphere(grid, ug=5, closure="none", pressure_iterations=1, pressure_tolerance=1e-13)
    with pytest.raises(msys.NumericalError, match="after 1 iterations"):
        air.step()


def test_nothing_to_solve_is_no_failure():
    keys = {"dx": 10, "dz": 10, "terrain": np.random.default_rng(0).uniform(0, 5, (5, 6))}
    once = project_wind(np.ones((4, 5, 7)), 0, 0, **keys)
    np.testing.assert_allclose(project_wind(*once[:3], **keys).u, once.u, atol=1e-12)
    assert abs(solve_pressure(np.full((4, 5, 6), 0.1), **keys).pressure).max() < 1e-10
