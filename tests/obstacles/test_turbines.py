"""Actuator discs, against M-SYS eq. 5.13 and momentum theory."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import msys

DENSITY = 101325 / (287.05 * 288)
AREA = np.pi * 20.0**2
BARE = {"turbine_tower_diameter": 0, "turbine_nacelle_diameter": 0}
CYCLIC = msys.Boundary(nuvwx1=(0, 0), nuvwx2=(0, 0), nuvwx3=(27, 23))


def site(speed=8.0, heading=0.0, cell=20.0, boundary=CYCLIC, grid=(), **keys):
    count = round(160 / cell)
    cells = {"nx1": count, "nx2": count, "nx3": count, "dx": cell, "dz": cell} | dict(grid)
    usual = {"closure": "none", "turbine_hub_height": 60.0, "turbine_diameter": 40.0, "spin_up": False}
    wind = {"ug": speed * np.cos(np.radians(heading)), "vg": speed * np.sin(np.radians(heading))}
    still = {"coriolis": False, "dtheta_dz": 0.0, "constant_density": True, "diastrophism_steps": 0}
    return msys.Atmosphere(msys.Grid(**cells), boundary, **wind, **still, **usual | keys)


def series(air, name):
    air.stable_step()
    return next(item.values() for item in air._variables() if item.name == f"turbine_{name}")


def force_on_air(air):
    """In N along x and y, from the momentum that a short step takes from the domain."""
    grid, dt = air.grid, 1e-3
    mass = air.rho0 * grid.dz[:, None, None] * np.outer(grid.dy, grid.dx)

    def momentum():
        return (mass * (air.u[..., 1:] + air.u[..., :-1] + 1j * (air.v[:, 1:] + air.v[:, :-1])) / 2).sum()

    before = momentum()
    air.step(dt)
    return (momentum() - before) / dt


@settings(max_examples=8)
@given(
    st.sampled_from([8.0, 16.0, 40.0, 53.0]), st.floats(0, 360), st.floats(-40, 40), st.floats(-79, 79),
    st.floats(-79, 79),
)  # fmt: skip
def test_the_air_feels_the_whole_thrust(cell, heading, offset, x, y):
    keys = {"turbine_x": x, "turbine_y": y, "turbine_yaw_offset": offset, "curve_thrust_coefficient": 0.7}
    air = site(8.0, heading, cell, **keys, **BARE)
    thrust = 0.5 * 0.7 * DENSITY * AREA * (8 * np.cos(np.radians(offset))) ** 2
    assert force_on_air(air) == pytest.approx(-thrust * np.exp(1j * np.radians(heading - offset)), rel=1e-7)
    assert series(air, "thrust") == pytest.approx(thrust)


@pytest.mark.parametrize(
    "shape", [{"terrain_shape": "gaussian_hill", "terrain_height": 20.0}, {"dz_growth": 1.2}]
)
def test_the_disc_stands_on_the_ground_of_any_grid(shape):
    cells = {"nx1": 17, "nx2": 17, "nx1_core": 9, "dz": 8.0, "nx3": 20, "terrain_width": 60.0} | shape
    cells.pop("terrain_width") if "dz_growth" in shape else None
    air = site(cell=10.0, grid=cells, curve_thrust_coefficient=0.7, **BARE)
    air.stable_step()
    model = air._model
    change = tuple(model.mesh.field() for _ in range(3))
    model.obstacles.turbines.add_force(1.0, change)
    mass = 1 / model.air.flow.per_mass
    force = (-change[0] * (mass + np.roll(mass, -1, axis=2)) / 2)[1:-1, 3:-3, 3:-3]
    assert force.sum() == pytest.approx(0.5 * 0.7 * DENSITY * AREA * series(air, "wind_speed")[0] ** 2)
    centre = (force * air.grid.altitude).sum() / force.sum()
    assert centre == pytest.approx(60 + shape.get("terrain_height", 0), abs=0.1)


def test_tower_and_nacelle_drag_a_resting_turbine():
    air = site(2.0, 30.0, turbine_tower_diameter=3, turbine_nacelle_diameter=4)
    drag = 0.5 * DENSITY * 2.0**2 * (0.7 * 3 * 58 + 1.0 * np.pi * 2**2)
    assert force_on_air(air) == pytest.approx(-drag * np.exp(1j * np.radians(30)), rel=1e-4)


def test_a_force_that_balances_the_tower_does_so_in_a_long_step():
    air = site(2.0, turbine_tower_diameter=3)
    air.stable_step()
    turbines, change = air._model.obstacles.turbines, tuple(air._model.mesh.field() for _ in range(3))
    turbines.add_force(1e-9, change)
    change[0][...] *= -1e3 / 1e-9
    pushed = change[0].max()
    turbines.add_force(1e3, change)
    assert abs(change[0]).max() < 1e-9 * pushed


@pytest.mark.parametrize(
    ("speed", "coefficient", "power"), [(3.9, 0, 0), (6, 0.8, 2e5), (15, 0.4, 5e5), (20.1, 0, 0)]
)
def test_curves_between_cut_in_and_cut_out(speed, coefficient, power):
    curves = {
        "curve_speeds": (4, 8, 22),
        "curve_thrust_coefficient": (0.9, 0.7, 0.1),
        "curve_power": (0, 4e5, 6e5),
    }
    air = site(speed, turbine_cut_in=4, turbine_cut_out=20, **curves)
    assert series(air, "thrust") == pytest.approx(0.5 * coefficient * DENSITY * AREA * speed**2)
    assert series(air, "power") == pytest.approx(power)


def test_ideal_power():
    betz = 16 / 27 * 0.5 * DENSITY * AREA * 8**3
    assert series(site(curve_thrust_coefficient=8 / 9), "power") == pytest.approx(betz)
    assert series(site(20.0), "power") == pytest.approx(series(site(11.0), "power"), rel=1e-3)


def test_the_rotor_follows_the_wind():
    air = site(2.0, grid={"rotation": 20.0}, response_time=4.0, **BARE)  # below cut-in, so the wind stays
    air.step(1.0)
    assert series(air, "direction") == pytest.approx(270)
    turned = 2j * np.exp(-1j * np.radians(20))  # from the south
    air.u, air.v = turned.real, turned.imag
    air.step(4 * np.log(2))
    assert series(air, "direction") == pytest.approx(225)
    fixed = site(grid={"rotation": 20.0}, turbine_direction=330)
    assert series(fixed, "wind_speed") == pytest.approx(4.0)


def test_tip_vortices():
    air = site(closure="tke", curve_thrust_coefficient=0.8, heat_flux=0.0)
    air.stable_step()
    model = air._model
    gain = model.mesh.field()
    model.obstacles.turbines.stir(1.0, gain, None)
    turning, core = 7 * 8.0 / 20, 0.5
    circulation = np.pi * 0.8 * 8.0**2 / (3 * turning)
    per_mass = 0.5 * 3 * turning / (2 * np.pi) * (circulation / (2 * np.pi * core)) ** 2  # eq. 5.14, 5.15
    cores = DENSITY * 2 * np.pi * 20 * np.pi * core**2
    assert (gain / model.air.flow.per_mass)[1:-1].sum() == pytest.approx(per_mass * cores)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"turbine_hub_height": 145}, "top of the domain"),
        ({"turbine_hub_height": 15}, "into the ground"),
        ({"turbine_x": 45, "boundary": msys.Boundary()}, "open side"),
        ({"turbine_y": 100}, "outside the domain"),
        ({"turbine_x": (1, 2, 3), "turbine_y": (1, 2)}, "has 2 values"),
        ({"wake_limiter": True}, "no effect"),
        ({"grid": {"building_length": 40, "building_width": 40, "building_height": 45}}, "a building"),
        (
            {"turbine_x": 35, "grid": {"building_length": 40, "building_width": 40, "building_height": 90}},
            "a building",
        ),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(msys.InputError, match=message):
        site(**keys)
