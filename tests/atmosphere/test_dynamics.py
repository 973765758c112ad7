import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from references import divergence_of, run_to

import msys
from msys.atmosphere._momentum import adams_bashforth_weights

OMEGA = 7.292115e-5
CYCLIC = {"nuvwx1": (0, 0), "nuvwx2": (0, 0), "nuvwx3": (27, 23)}
PLAIN = {"coriolis": False, "spin_up": False, "constant_density": True, "dtheta_dz": 0, "filter_points": 0}


@given(st.floats(0.5, 2), st.floats(0.5, 2), st.floats(0.5, 2))
def test_adams_bashforth_is_exact_for_a_parabola_under_any_steps(dt, last, before_last):
    times = np.array([0, -last, -last - before_last])
    for power in range(3):
        assert adams_bashforth_weights(dt, last, before_last) @ times**power == pytest.approx(
            dt ** (power + 1) / (power + 1)
        )
    assert adams_bashforth_weights(dt, last, 0) @ times == pytest.approx(dt**2 / 2)


@pytest.mark.parametrize(("order", "error"), [(2, 3e-3), (3, 2e-4)])
@pytest.mark.parametrize("latitude", [50, -30])
def test_inertial_oscillation_under_a_changing_step(latitude, order, error):
    grid = msys.Grid(nx1=1, nx2=1, nx3=3, dz=100, latitude=latitude)
    air = msys.Atmosphere(grid, ug=5, closure="none", adams_bashforth_order=order)
    air.u += 1
    for n in range(200):
        air.step(min(3 * 1.3**n if n < 20 else np.inf, 250 + 100 * np.sin(n)))
    exact = np.exp(-2j * OMEGA * np.sin(np.radians(latitude)) * air.time)
    assert abs(air.u[1, 0, 0] - 5 + 1j * air.v[1, 0, 0] - exact) < error


@pytest.mark.parametrize(("latitude", "rotation"), [(53.5, 0), (-40, 35)])
def test_ekman_spiral(latitude, rotation):
    grid = msys.Grid(nx1=1, nx2=1, nx3=60, dz=10, top=3000, latitude=latitude, rotation=rotation)
    air = run_to(msys.Atmosphere(grid, ug=10, closure="constant", k_constant=5, constant_density=True), 3600)
    f = 2 * OMEGA * np.sin(np.radians(latitude))
    exact = 10 * (1 - np.exp(-(1 + 1j * np.sign(f)) * np.sqrt(abs(f) / 10) * grid.z))
    found = (air.u[:, 0, 0] + 1j * air.v[:, 0, 0]) * np.exp(1j * np.radians(rotation))
    assert abs(found - exact).max() < 0.05


def test_coriolis_force_follows_each_columns_latitude():
    grid = msys.Grid(nx1=1, nx2=9, nx3=2, dx=2e5, dz=100, latitude=5)
    air = msys.Atmosphere(
        grid, closure="none", coriolis_by_latitude=True, pressure_solver="none", filter_points=0
    )
    air.u = 1.0
    air.step(1.0)
    latitude = 5 + np.degrees(grid.y_face[1:-1] / 6.34e6)
    np.testing.assert_allclose(air.v[0, 1:-1, 0], -2 * OMEGA * np.sin(np.radians(latitude)), atol=1e-7)


@pytest.mark.parametrize("rotation", [0, 60])
def test_eastward_wind_is_lifted_and_rising_air_turned_west(rotation):
    grid = msys.Grid(nx1=1, nx2=1, nx3=4, dz=100, latitude=0, rotation=rotation)
    air = msys.Atmosphere(grid, msys.Boundary(nuvwx3=(0, 0)), closure="none", pressure_solver="none")
    east = np.exp(-1j * np.radians(rotation))
    air.u, air.v, air.w = 3 * east.real, 3 * east.imag, 2.0
    air.step(1.0)
    assert air.w[2, 0, 0] - 2 == pytest.approx(2 * OMEGA * 3)
    assert (air.u[2, 0, 0] + 1j * air.v[2, 0, 0]) / east - 3 == pytest.approx(-2 * OMEGA * 2)


@pytest.mark.parametrize("closure", ["none", "mixing_length"])
def test_stratified_air_stays_at_rest_over_a_45_degree_mountain(closure):
    grid = msys.Grid(
        nx1=16,
        nx2=14,
        nx3=12,
        dx=200,
        dz=300,
        terrain_shape="gaussian_hill",
        terrain_height=1050,
        terrain_width=800,
    )
    assert np.abs(np.diff(grid.surface_altitude)).max() / 200 > 1
    air = run_to(msys.Atmosphere(grid, closure=closure, heat_flux=0, diastrophism_steps=10), 7200)
    assert max(abs(wind).max() for wind in (air.u, air.v, air.w)) < 1e-9


def test_a_linear_deviation_from_the_basic_state_hardly_stirs_the_air():
    grid = msys.Grid(
        nx1=24,
        nx2=1,
        nx3=20,
        dx=200,
        dz=200,
        terrain_shape="gaussian_ridge",
        terrain_height=800,
        terrain_width=700,
    )
    air = msys.Atmosphere(grid, closure="none", dtheta_dz=0, diastrophism_steps=0)
    air.theta += 0.001 * (grid.altitude - 4000)
    # Without the slope term the wind would be 10 m/s by now.
    assert abs(run_to(air, 100).u).max() < 2e-3


def test_frequency_of_a_standing_gravity_wave():
    grid = msys.Grid(nx1=32, nx2=1, nx3=16, dx=62.5, dz=62.5)
    keys = PLAIN | {"dtheta_dz": None, "buoyancy_frequency": 0.01}
    air = msys.Atmosphere(grid, msys.Boundary(**CYCLIC), closure="none", **keys)
    mode = 1e-3 * np.sin(np.pi * grid.z / 1000)[:, None, None] * np.cos(np.pi * grid.x / 1000)
    air.theta += mode
    for _ in range(250):
        air.step(2.0)
    amplitude = ((air.theta - air.theta0) * mode).sum() / (mode**2).sum()
    assert amplitude == pytest.approx(np.cos(0.01 / np.sqrt(2) * 501), abs=0.01)


@pytest.mark.parametrize("vertical", ["crank_nicolson", "explicit"])
@pytest.mark.parametrize("plane", ["xy", "xz", "yz"])
def test_a_drifting_taylor_green_vortex(plane, vertical):
    """An exact solution: it moves with the mean wind and decays at the rate 2 K k^2."""
    cells = {axis: 48 if axis in plane else 1 for axis in "xy"} | {"z": 24 if "z" in plane else 2}
    grid = msys.Grid(nx1=cells["x"], nx2=cells["y"], nx3=cells["z"], dx=10, dz=10)
    keys = PLAIN | {"closure": "constant", "k_constant": 5, "vertical_diffusion": vertical}
    air, k = msys.Atmosphere(grid, msys.Boundary(**CYCLIC), **keys), 2 * np.pi / 480
    first, second = ({"x": air.u, "y": air.v, "z": air.w}[axis] for axis in plane)

    def exact(time):
        def place(axis, faces):
            values = getattr(grid, axis + "_face" * faces) - 2 * time * (axis == plane[0])
            return k * values.reshape(-1, *[1] * "xyz".index(axis))

        decay = np.exp(-10 * k**2 * time)
        return (
            2 + decay * np.sin(place(plane[0], True)) * np.cos(place(plane[1], False)),
            -decay * np.cos(place(plane[0], False)) * np.sin(place(plane[1], True)),
        )

    first[...], second[...] = exact(0)
    run_to(air, 200)
    assert (
        max(abs(found - wanted).max() for found, wanted in zip((first, second), exact(200), strict=True))
        < 0.013
    )


def stirred(seed, grid, **keys):
    air, rng = (
        msys.Atmosphere(grid, msys.Boundary(**CYCLIC), diastrophism_steps=0, **PLAIN | keys),
        np.random.default_rng(seed),
    )
    for wind in (air.u, air.v, air.w[1:-1]):
        wind += rng.normal(size=wind.shape)
    air.step(1e-6)
    return air


@given(st.integers(0, 10**6))
def test_advection_keeps_momentum_and_energy(seed):
    rng = np.random.default_rng(seed)
    dx, dy, dz = (rng.uniform(10, 14, n) for n in (6, 5, 4))
    air = stirred(
        seed, msys.Grid(nx1=6, nx2=5, nx3=4, dx=dx, dy=dy, dz=dz), closure="none", constant_density=False
    )
    mass = air.rho0 * dx * dy[:, None] * dz[:, None, None]

    def totals():
        def total(values, axis):
            faces = np.moveaxis(values, axis, 0)
            return (np.moveaxis(faces[1:] + faces[:-1], 0, axis) * mass).sum() / (2 * mass.sum())

        return np.array(
            [total(air.u, 2), total(air.v, 1), total(air.u**2, 2) + total(air.v**2, 1) + total(air.w**2, 0)]
        )

    before, wind = totals(), air.u.copy()
    for _ in range(10):
        air.step(0.02)
    assert abs(air.u - wind).max() > 0.01
    np.testing.assert_allclose(totals()[:2], before[:2], atol=1e-14)
    assert totals()[2] == pytest.approx(before[2], rel=2e-5)


@pytest.mark.parametrize("solver", ["gcg", "bicgstab"])
def test_no_divergence_after_a_step_over_real_terrain(reference_data, solver):
    grid = msys.Grid(
        nx1=24, nx2=20, nx3=14, dx=150, dz=50, top=6000, terrain_file=reference_data / "terrain/zion_srtm.tif"
    )
    air = msys.Atmosphere(grid, ug=8, spin_up=False, diastrophism_steps=5, pressure_solver=solver)
    dt = air.step()
    assert abs(divergence_of(air)).max() * dt < 1e-13


def test_the_flow_turns_with_the_case():
    terrain = np.random.default_rng(3).uniform(0, 60, (9, 12))
    keys = {
        "coriolis": False,
        "spin_up": False,
        "diastrophism_steps": 3,
        "pressure_tolerance": 1e-12,
        "filter_points": 0,
    }
    airs = [
        msys.Atmosphere(
            msys.Grid(nx1=g.shape[1], nx2=g.shape[0], nx3=8, dx=100, dz=80, terrain=g),
            ug=ug,
            vg=vg,
            heat_flux=0.05,
            **keys,
        )
        for g, ug, vg in ((terrain, 5, 2), (terrain.T[::-1], 2, -5))
    ]
    for _ in range(15):
        assert airs[0].step() == pytest.approx(airs[1].step())
    np.testing.assert_allclose(airs[1].v, -airs[0].u.swapaxes(1, 2)[:, ::-1], atol=1e-7)
    np.testing.assert_allclose(airs[1].theta, airs[0].theta.swapaxes(1, 2)[:, ::-1], atol=1e-7)


def test_a_moving_frame_only_shifts_the_flow():
    grid, bubble = (
        msys.Grid(nx1=40, nx2=1, nx3=20, dx=50, dz=50),
        {"bubble_centre": (0, 0, 400), "bubble_radius": (300,) * 3},
    )
    still, moving = (
        msys.Atmosphere(
            grid,
            msys.Boundary(**CYCLIC),
            closure="none",
            bubble_amplitude=1,
            ug=ug,
            frame_velocity=(ug, 0),
            **PLAIN,
            **bubble,
        )
        for ug in (0, 30)
    )
    np.testing.assert_allclose(run_to(moving, 60).w, run_to(still, 60).w, atol=1e-9)
    assert still.w.max() > 0.5


def test_hydrostatic_pressure_under_a_cold_layer():
    air = msys.Atmosphere(msys.Grid(nx1=1, nx2=1, nx3=10, dz=100), closure="none", dtheta_dz=0)
    air.theta *= 0.99
    np.testing.assert_allclose(air.p1[:, 0, 0], 0.01 * 9.81 * (1000 - air.grid.z) * air.rho0[:, 0, 0])


def test_isothermal_basic_state():
    frequency = 9.81 / np.sqrt(1005 * 250)
    air = msys.Atmosphere(
        msys.Grid(nx1=1, nx2=1, nx3=20, dz=1000), t_surface=250, buoyancy_frequency=frequency
    )
    exact = 101325 / (287.05 * 250) * np.exp(-9.81 * air.grid.z / (287.05 * 250))
    np.testing.assert_allclose(air.rho0[:, 0, 0], exact, rtol=1e-8)


def test_a_blow_up_names_field_cell_place_and_time():
    air = msys.Atmosphere(msys.Grid(nx1=8, nx2=6, nx3=5, dz=100), closure="none")
    air.step(2.0)
    air.theta[2, 3, 4] = np.nan
    with pytest.raises(
        msys.NumericalError, match=r"theta is nan in cell i=5, j=4, k=3 \(x = 125 m.*250 m above.*time 2 s"
    ):
        air.step()


def test_too_long_a_step_is_blamed():
    air = stirred(0, msys.Grid(nx1=8, nx2=6, nx3=5, dx=10, dz=10), closure="none")
    with pytest.raises(msys.NumericalError, match="Courant number"):
        for _ in range(50):
            air.step(30.0)


@pytest.mark.parametrize(("points", "left"), [(7, 1 - 64 / 60 * 0.01), (0, 1)])
def test_ripples_in_theta_are_damped_and_heat_is_kept(points, left):
    keys = PLAIN | {"filter_points": points, "nonoscillatory": False}
    grid = msys.Grid(nx1=8, nx2=1, nx3=2, dx=100, dz=100)
    air = msys.Atmosphere(grid, msys.Boundary(**CYCLIC), ug=1, closure="none", **keys)
    ripple = 1e-4 * (-1) ** np.arange(8)
    air.theta += ripple
    air.step(1.0)
    np.testing.assert_allclose((air.theta - air.theta0)[0, 0], left * ripple, rtol=1e-3)
    assert abs((air.theta - air.theta0).sum()) < 1e-11
