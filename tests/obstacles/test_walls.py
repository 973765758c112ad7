"""The flow and its scalars among buildings."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import msys
from msys._variables import U_FACES, V_FACES, W_FACES
from msys.grid._mesh import inside
from msys.obstacles._walls import BELOW, SOUTH
from msys.transport._transport import Transport

CYCLIC = {"nuvwx1": (0, 0), "nuvwx2": (0, 0)}
# A tower, and a bridge from it to a pier
BRIDGE = {
    "building_x": [-8, 4, 14],
    "building_y": 0,
    "building_length": [8, 16, 4],
    "building_width": [16, 8, 8],
    "building_height": [15, 12, 12],
    "building_base": [0, 6, 0],
}


def town(boxes=BRIDGE, *, hill=0.0, boundary=None, shape=(9, 10, 16), **keys):
    x, y = (4.0 * (np.arange(n) - (n - 1) / 2) for n in shape[:0:-1])
    ground = hill * np.exp(-((x - 3) ** 2 + (y[:, None] + 2) ** 2) / 200)
    grid = msys.Grid(nx1=x.size, nx2=y.size, nx3=shape[0], dx=4.0, dz=3.0, terrain=ground, **boxes)
    return msys.Atmosphere(
        grid, msys.Boundary(**boundary or {}), model="mitras", **{"inflow_speed": 4.0} | keys
    )


def solid_of(air):
    return inside(air._mesh.mask.solid)


def tracer_in(air, values):
    model = air._model
    transport = Transport(model.mesh, air.boundary, model.air.flow, model.settings.schemes)
    field = model.mesh.field()
    inside(field)[...] = values
    scalar = transport.scalar("dye", "tracer", field)
    scalar.hold(large_scale=True)
    return inside(field), lambda dt: transport.step(scalar, dt, model.closure.exchange)


def amount(air, ratios):
    return (ratios / inside(air._model.air.flow.per_mass)).sum()


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"hill": 5.0, "closure": "tke", "advection_passes": 3},
        {"hill": 5.0, "closure": "deardorff", "filter_points": 7, "nonoscillatory": False},
        {
            "closure": "constant",
            "k_constant": 1.0,
            "scalar_advection": "upstream",
            "pressure_solver": "bicgstab",
        },
    ],
)
def test_tracers_are_conserved_stay_uniform_and_stay_outside(keys):
    air = town(boundary=CYCLIC, inflow_direction=240.0, pressure_tolerance=1e-2, **keys)
    solid = solid_of(air)
    dye, move_dye = tracer_in(air, np.random.default_rng(1).random(solid.shape) ** 8)
    uniform, move_uniform = tracer_in(air, 3.0)
    before = amount(air, dye)
    for _ in range(15):
        dt = air.step()
        move_dye(dt), move_uniform(dt)
    assert amount(air, dye) == pytest.approx(before, rel=1e-13)
    assert dye.min() >= 0 and not dye[solid].any() and not uniform[solid].any()
    np.testing.assert_allclose(uniform[~solid], 3.0, rtol=1e-12)
    assert abs(air.u[:2, 4:6, 8:10]).min() > 0 and abs(air.v[:2, 4:6, 8:10]).max() > 0.2  # under the bridge


@settings(max_examples=6)
@given(st.integers(0, 2**32 - 1))
@pytest.mark.filterwarnings("ignore:buildings seal off")
def test_any_maze_leaves_no_divergence_and_no_flux_through_walls(seed):
    k, j, i = np.nonzero(np.random.default_rng(seed).random((4, 6, 7)) < 0.55)
    cubes = {
        "building_length": 4,
        "building_width": 4,
        "building_base": 3.0 * k,
        "building_height": 3.0 * k + 3,
    }
    cubes |= {"building_x": 4.0 * i - 12, "building_y": 4.0 * j - 10}
    air = town(cubes, boundary=CYCLIC, shape=(7, 6, 7), inflow_direction=200.0)
    air.step(), air.step()
    flow, solid = air._model.air.flow, solid_of(air)
    x, y, z = (inside(f, dims) for f, dims in zip(flow.fluxes, (U_FACES, V_FACES, W_FACES), strict=True))
    assert abs((np.diff(x) + np.diff(y, axis=1) + np.diff(z, axis=0)) * inside(flow.per_mass)).max() < 1e-13
    for flux in (x[..., 1:], x[..., :-1], y[:, 1:], y[:, :-1], z[1:], z[:-1]):
        assert not flux[solid].any()


def test_nothing_passes_a_wall_one_cell_thick():
    """A walled yard holds the dye and the heat that the wind has not yet lifted over the walls."""
    yard = {
        "building_x": [-10, 10, 0, 0],
        "building_y": [0, 0, -10, 10],
        "building_length": [4, 4, 24, 24],
        "building_width": [24, 24, 4, 4],
        "building_height": 30,
    }
    air = town(yard, shape=(14, 10, 12), filter_points=7, vertical_diffusion="explicit")
    within = np.zeros(air.grid.shape, dtype=bool)
    within[:, 3:7, 4:8] = True
    dye, move = tracer_in(air, within * (air.grid.z < 3)[:, None, None])
    air.theta += 1e-3 * dye
    move(air.step()), move(air.step())
    assert dye[1][within[1]].min() > 0 and not dye[~within].any()
    np.testing.assert_allclose(air.theta[~within], air.theta0[~within], rtol=1e-14)


def test_a_sealed_room_counts_as_solid():
    hut = {
        "building_x": [-6, 6, 0, 0, 0],
        "building_y": [0, 0, -6, 6, 0],
        "building_length": [4, 4, 16, 16, 16],
        "building_width": [16, 16, 4, 4, 16],
        "building_height": 9,
        "building_base": [0, 0, 0, 0, 6],
    }
    with pytest.warns(msys.InputWarning, match="seal off 8 cells"):
        air = town(hut)
    air.step()
    assert solid_of(air).sum() == 4 * 4 * 3


@pytest.mark.parametrize("steady", [False, True])
def test_the_flow_is_symmetric_and_turns_with_the_case(steady):
    states = []
    for turns, direction in enumerate((270.0, 180.0, 90.0)):
        size = [8, 16][:: (-1) ** turns]
        block = {"building_length": size[0], "building_width": size[1], "building_height": 12}
        air = town(block, shape=(8, 12, 12), inflow_direction=direction, wall_heat_flux=0.05)
        run = msys.Simulation(air, until_steady=steady)
        for _ in range(12):
            run.step()
        state = run.to_xarray().isel(time=0)
        wind = (state.u.values + 1j * state.v.values) / 1j**turns
        fields = np.array([wind.real, wind.imag, state.w, state.tke, state.theta])
        states.append(np.rot90(fields, turns, axes=(2, 3)))
    assert np.nanmax(states[0][2]) > 0.3
    mirrored = states[0][:, :, ::-1] * np.array([1, -1, 1, 1, 1])[:, None, None, None]
    for other in (mirrored, *states[1:]):
        np.testing.assert_allclose(other, states[0], atol=1e-6)


def test_wall_functions_follow_the_logarithmic_law():
    """By hand: 2 m from the wall, u* = 0.4 x 5 / ln 200, Re = 251.7, and ln(z0 / z0_theta) = 7.800."""
    long_wall = {"building_length": 64, "building_width": 8, "building_height": 12}
    air = town(long_wall, boundary=CYCLIC, wall_temperature=300.0)
    air.u[...] = 5.0
    air.stable_step()
    walls = air._model.air.walls
    assert (walls.count, walls.area.sum()) == (16 * 10, 64 * (12 + 8 + 12))
    assert sorted(walls.number) == list(range(len(walls.centres())))
    upright = walls.direction == SOUTH
    np.testing.assert_allclose(walls.friction_velocity[upright], 0.37748, rtol=1e-4)
    np.testing.assert_allclose(walls.heat_velocity[upright], 0.4 * 0.37748 / (5.2983 + 7.800), rtol=1e-3)
    np.testing.assert_allclose(walls.friction_velocity[walls.direction == BELOW], 2 / np.log(150))

    change = [air._mesh.field() for _ in range(3)]
    walls.add_drag(air._model.momentum.wind, 0.1, change)
    force = (walls.rho * walls.friction_velocity**2 * walls.area).sum()
    assert amount(air, inside(change[0])) == pytest.approx(-0.1 * force)


@pytest.mark.parametrize("keys", [{"wall_heat_flux": 0.2}, {"wall_temperature": 310.0, "hill": 5.0}])
def test_the_air_gains_the_heat_of_the_walls_and_of_the_open_ground(keys):
    air = town(boundary=CYCLIC, heat_flux=0.1, filter_points=5, **keys)
    model, heat = air._model, 0.0
    before = amount(air, air.theta)
    for _ in range(8):
        dt, walls = air.step(), model.air.walls
        ground = inside(model.surface.layer.heat.applied, ("y", "x"))
        heat += dt * ((walls.rho * walls.area * walls.heat_flux).sum() + 16 * (air.rho0[0] * ground).sum())
    assert walls.heat_flux.min() > 0 and not ground[solid_of(air)[0]].any()
    assert amount(air, air.theta) - before == pytest.approx(heat, rel=1e-8)


def test_rain_ends_on_the_roof():
    air = town(
        boundary=CYCLIC, inflow_speed=1e-9, closure="none", microphysics="kessler", relative_humidity=1.0
    )
    air.rain_water[6, 4, 9] = 1e-3  # above the bridge

    def water():
        return amount(air, air.specific_humidity + air.cloud_water + air.rain_water)

    before = water()
    for _ in range(4):
        air.step(0.5)
    fallen = inside(air._model.moisture._fallen, ("y", "x"))
    assert fallen[4, 9] > 1e-4 and air.rain_water[:4, 4, 9].max() < 1e-10
    assert before - water() == pytest.approx(16 * fallen.sum(), rel=1e-9)


def test_output_means_profiles_and_masts_leave_out_the_buildings():
    air = town(wall_heat_flux=0.1)
    run = msys.Simulation(
        air, duration=1.0, mean_interval=1.0, profile_interval=1.0, sample_interval=0.0, mast_interval=0.5,
        mast_names=["wall", "bridge"], mast_x=[-12.5, 4.0], mast_y=[2.0, 2.0], mast_heights=[1.5, 7.5, 16.5],
    )  # fmt: skip
    run.run()
    state, means, profiles, masts = (
        run.to_xarray(w).isel(time=-1) for w in ("state", "means", "profiles", "masts")
    )
    solid = solid_of(air)
    for field in (state.u, state.theta, state.p2, state.tke, means.w):
        assert (field.isnull().values == solid).all()
    assert (state.friction_velocity.isnull().values == solid[0]).all()
    for name in ("u", "theta", "tke"):
        np.testing.assert_allclose(profiles[name], means[name].mean(("x", "y")), rtol=1e-5)
    assert (profiles.theta_variance < 1e-2).all()
    assert masts.theta.isnull().values.tolist() == [[False] * 3, [False, True, False]]
    assert masts.theta[0, 0] == pytest.approx(
        float(state.theta[0, 5, 4])
    )  # the nearest air, not the wall's inside


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"closure": "mixing_length"}, "knows no walls"),
        ({"wall_z0": 1.0}, "from the walls"),
        ({"boxes": {}, "wall_heat_flux": 0.1}, "no buildings"),
        ({"closure": "deardorff", "production": "strain"}, "belongs to the closures"),
        ({"ug": 3.0}, "both set the wind"),
        ({"obstacle_resolving": False}, "does not go with buildings"),
        ({"inflow_height": 0.05}, "roughness length"),
    ],
)
def test_what_cannot_work_is_refused(keys, message):
    with pytest.raises(msys.InputError, match=message):
        town(**keys)
