import numpy as np
import pytest
from references import run_to

import msys

FREE = {"nuvwx3": (27, 23)}
PLAIN = {"coriolis": False, "spin_up": False, "constant_density": True, "closure": "none"}


@pytest.mark.parametrize("code", [9, 15, 25, 27])
def test_uniform_wind_passes_unchanged(code):
    boundary = msys.Boundary(nuvwx1=(code, code), nuvwx2=(code, code), **FREE)
    air = run_to(
        msys.Atmosphere(msys.Grid(nx1=7, nx2=6, nx3=5, dz=100), boundary, ug=4, vg=-3, closure="none"), 900
    )
    assert abs(air.u - 4).max() + abs(air.v + 3).max() + abs(air.w).max() < 1e-10


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("code", [9, 15, 25, 27])
def test_a_vortex_leaves_with_the_wind(code, sign):
    grid = msys.Grid(nx1=32, nx2=24, nx3=2, dx=100, dz=100)
    boundary = msys.Boundary(nuvwx1=(code, code), nuvwx2=(0, 0), **FREE)
    air = msys.Atmosphere(grid, boundary, ug=10 * sign, dtheta_dz=0, **PLAIN)
    stream = 4 * np.exp(-(grid.x_face**2 + grid.y_face[:, None] ** 2) / 400**2)
    stream[[0, -1]] = 0
    air.u -= np.diff(stream, axis=0)
    air.v += np.diff(stream, axis=1)
    strength = abs(air.v).max()
    run_to(air, 640)
    assert abs(air.v).max() < 0.05 * strength
    assert air.u.mean() == pytest.approx(10 * sign, abs=0.01)


@pytest.mark.parametrize(("code", "left"), [(0, (0.8, 1.1)), (9, (0, 0.1)), (25, (0, 0.1)), (27, (0, 0.1))])
def test_gravity_waves_leave_calm_air(code, left):
    grid = msys.Grid(nx1=60, nx2=1, nx3=10, dx=1000, dz=200)
    air = msys.Atmosphere(
        grid, msys.Boundary(nuvwx1=(code, code), sponge_depth=0, **FREE), buoyancy_frequency=0.02, **PLAIN
    )
    air.theta += 0.01 * np.sin(np.pi * grid.z / 2000)[:, None, None] * np.exp(-((grid.x / 5000) ** 2))

    def energy():
        return (air.u**2).sum() + ((9.81 / 0.02 * (air.theta / air.theta0 - 1)) ** 2).sum()

    before = energy()
    run_to(air, 4500)
    assert left[0] < energy() / before < left[1]


def test_open_sides_keep_a_uniform_boundary_layer_uniform():
    grid = msys.Grid(nx1=5, nx2=5, nx3=12, dz=40, dz_growth=1.2)
    air = run_to(msys.Atmosphere(grid, ug=6, spin_up=False, heat_flux=0.1), 1200)
    assert air.u[0, 0, 0] < 5
    assert max(np.ptp(field, axis=(1, 2)).max() for field in (air.u, air.v, air.theta)) < 1e-9


def test_inflow_keeps_its_wind_and_stratification_before_a_ridge():
    grid = msys.Grid(
        nx1=30,
        nx2=1,
        nx3=20,
        dx=400,
        dz=300,
        terrain_shape="gaussian_ridge",
        terrain_height=400,
        terrain_width=1500,
    )
    air = run_to(
        msys.Atmosphere(grid, msys.Boundary(**FREE), ug=10, diastrophism_steps=20, **PLAIN), 4 * 3600
    )
    assert air.u[:, 0, 0].mean() == pytest.approx(10, rel=0.03)
    assert abs(air.u - 10).max() < 5
    assert abs(air.theta - air.theta0)[:, 0, 0].max() < 0.0035 * 400, "lifted by more than the ridge"


@pytest.mark.parametrize(("code", "arriving"), [(1, 3.0), (3, 2.0), (15, 1.0)])
@pytest.mark.parametrize("cyclic_wind", [False, True])
def test_what_a_tracer_side_lets_in(code, arriving, cyclic_wind):
    boundary = msys.Boundary(nuvwx2=(0, 0) if cyclic_wind else (27, 27), nphi2_tracer=(code, code), **FREE)
    air = msys.Atmosphere(msys.Grid(nx1=3, nx2=8, nx3=2, dz=100), boundary, vg=-10, **PLAIN)
    chemistry = msys.Chemistry(air, background=1)
    chemistry.tracers["tracer"][...] = 2
    chemistry.step(air.step())
    chemistry.tracers["tracer"][...] = 3
    run_to(air, 1500, chemistry)
    np.testing.assert_allclose(chemistry.tracers["tracer"], arriving, rtol=1e-6)


def test_a_side_of_the_same_gradient_continues_a_slope():
    air = msys.Atmosphere(
        msys.Grid(nx1=8, nx2=1, nx3=2, dz=100),
        msys.Boundary(nphi1=(2, 2), **FREE),
        ug=5,
        scalar_advection="upstream",
        **PLAIN,
    )
    chemistry = msys.Chemistry(air)
    chemistry.tracers["tracer"][...] = 5000 + air.grid.x
    run_to(air, 200, chemistry)
    np.testing.assert_allclose(chemistry.tracers["tracer"][0, 0], 4000 + air.grid.x)


def viscous_column(boundary, **keys):
    grid = msys.Grid(nx1=1, nx2=1, nx3=10, dz=10)
    return msys.Atmosphere(grid, boundary, **PLAIN | {"closure": "constant", "k_constant": 10} | keys)


def test_couette_flow_under_a_geostrophic_lid():
    air = run_to(viscous_column(msys.Boundary(nuvwx3=(3, 4)), ug=2), 3000)
    np.testing.assert_allclose(air.u[:, 0, 0], 2 * air.grid.z / 100, atol=1e-6)


@pytest.mark.parametrize(("code", "kept"), [(23, False), (24, True)])
def test_shear_survives_only_under_a_lid_of_the_same_gradient(code, kept):
    air = viscous_column(msys.Boundary(nuvwx3=(3, code)))
    air.u = air.grid.z[:, None, None] / 100
    np.testing.assert_allclose(run_to(air, 6000).u[:, 0, 0], kept * air.grid.z / 100, atol=1e-5)


@pytest.mark.parametrize(("code", "gradient"), [(1, 0), (2, 0.01), (3, 0.01)])
def test_heat_conduction_between_ground_and_lid(code, gradient):
    air = run_to(viscous_column(msys.Boundary(nphi3=(3, code)), dtheta_dz=0.01), 6000)
    np.testing.assert_allclose(np.diff(air.theta[:, 0, 0]) / 10, gradient, atol=2e-5)


def test_a_cyclic_lid_carries_wind_and_tracer_round():
    grid = msys.Grid(nx1=1, nx2=1, nx3=40, dz=10)
    keys = PLAIN | {"closure": "constant", "k_constant": 2, "pressure_solver": "none", "dtheta_dz": 0}
    air = msys.Atmosphere(grid, msys.Boundary(nuvwx3=(0, 0)), **keys)
    chemistry, wave = msys.Chemistry(air), np.sin(2 * np.pi * grid.z / 400)[:, None, None]
    air.w, air.u, chemistry.tracers["tracer"][...] = 1.0, wave, 5 + wave
    run_to(air, 400, chemistry)
    exact = wave * np.exp(-2 * (2 * np.pi / 400) ** 2 * 400)
    assert max(abs(air.u - exact).max(), abs(chemistry.tracers["tracer"] - 5 - exact).max()) < 0.025


@pytest.mark.parametrize("closure", ["none", "constant"])
@pytest.mark.parametrize(
    ("keys", "rates"),
    [
        ({"sponge_levels": 3}, [0, 0.04, 0.2, 1]),
        ({"sponge_depth": 200, "sponge_time": 50}, np.array([0, 0, 2 - 2**0.5, 2 + 2**0.5]) / 200),
    ],
)
def test_absorbing_layer(keys, rates, closure):
    chosen = {"closure": closure} | ({"k_constant": 0} if closure == "constant" else {})
    air = msys.Atmosphere(
        msys.Grid(nx1=1, nx2=1, nx3=4, dz=100), msys.Boundary(**keys), ug=3, **PLAIN | chosen
    )
    air.u += 1
    air.step(10.0)
    np.testing.assert_allclose(air.u[:, 0, 0], 3 + 1 / (1 + 10 * np.array(rates)))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"nuvwx1": (0, 27)}, "one end only"),
        ({"nuvwx3": (23, 3)}, "no code for the bottom"),
        ({"nphi2": (0, 0)}, "nuvwx2 is not"),
        ({"nuvwx1": (0, 0), "nphi1_theta": (0, 1)}, "one end only"),
        ({"nuvwx1": (0, 0), "np2x1": (1, 1)}, "give 0, 0"),
        ({"np2x3": (0, 0)}, "give 1, 1"),
        ({"nphi3_theta": (8, 1)}, "no code for the bottom"),
        ({"nphi3": (1, 5)}, "no code for the top"),
        ({"nuvwx3": (0, 0)}, "pressure_solver = 'none'"),
        ({"nphi3_vapour": (1, 1)}, "moisture flux"),
        ({"sponge_depth": 500}, "400 m deep"),
        ({"sponge_depth": 100, "sponge_levels": 2}, "different layers"),
    ],
)
def test_impossible_combinations_are_refused(keys, message):
    with pytest.raises(msys.InputError, match=message):
        msys.Atmosphere(msys.Grid(nx1=4, nx2=4, nx3=4, dz=100), msys.Boundary(**keys))


@pytest.mark.parametrize("code", [9, 15, 25, 27])
def test_noise_in_calm_air_does_not_grow_at_the_sides(code):
    grid = msys.Grid(nx1=10, nx2=9, nx3=12, dx=200, dz=300)
    air = msys.Atmosphere(grid, msys.Boundary(nuvwx1=(code, code), nuvwx2=(code, code)), closure="none")
    air.theta += 1e-6 * np.random.default_rng(0).normal(size=grid.shape)
    # The potential energy of the noise amounts to 3e-6 m/s.
    assert abs(run_to(air, 4 * 3600).u).max() < 3e-5


def test_no_air_passes_the_lid_whatever_is_written_there():
    air = msys.Atmosphere(msys.Grid(nx1=4, nx2=4, nx3=4, dz=100), closure="none")
    air.w += 1
    air.step(1.0)
    assert abs(air.w).max() < 1e-3


@pytest.mark.parametrize(("method", "through"), [("balance", 4.0), ("balance_forcing", 4.8)])
def test_only_a_forcings_inflow_gives_way_to_its_outflow(method, through):
    air = msys.Atmosphere(msys.Grid(nx1=6, nx2=1, nx3=3), msys.Boundary(nuvwx1=(15, 15), **FREE), **PLAIN)
    air.u[...] = np.linspace(4, 6, 7)
    momentum = air._model.momentum
    getattr(momentum.sides, method)(momentum.wind, air._model.air.basic.rho)
    assert air.u[..., [0, -1]] == pytest.approx(through, abs=1e-3)  # 4 (1 + 0.2) = 6 (1 - 0.2)
