"""The dynamic part, against exact solutions and its invariants."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ice_theory import DAY, advance, column, free_drift, heat_residual, mass_residual, yield_function

import msys

CLOSED, CYCLIC = ("closed", "closed"), ("cyclic", "cyclic")
PLAIN = {"thermodynamics": False, "form_drag": False, "shear_opening": False}


def basin(nx, ny, dx=5000.0, latitude=80.0, **keys):
    return msys.SeaIce(msys.Grid(nx1=nx, nx2=ny, dx=dx, latitude=latitude), **keys)


@pytest.mark.parametrize("latitude", [75.0, -65.0])
@pytest.mark.parametrize(("cells", "concentration"), [(1, 0.3), (4, 1.0)])
def test_free_drift_in_both_hemispheres(latitude, cells, concentration):
    ice = basin(
        cells,
        cells,
        latitude=latitude,
        thickness=2.0,
        concentration=concentration,
        air_drag=1.5e-3,
        wind_u=8.0,
        wind_v=-3.0,
        ocean_v=0.05,
        **PLAIN,
    )
    advance(ice, 30, 3600.0)
    np.testing.assert_allclose(ice.u + 1j * (ice.v - 0.05), free_drift(8 - 3j, 2.0, latitude), rtol=1e-3)


def test_the_default_drag_is_the_logarithmic_profiles():
    ice = advance(column(wind_u=10.0, **PLAIN), 30, 3600.0)
    expected = free_drift(10.0, 1.0, 80.0, air_drag=(0.4 / np.log(10 / 1e-3)) ** 2)
    assert (ice.u + 1j * ice.v).item() == pytest.approx(expected, rel=1e-3)


def test_small_floes_feel_their_edges():
    keys = {"concentration": 0.5, "thickness": 2.0, "floe_length": 20.0, "wind_u": 10.0, "coriolis": False}
    ice = advance(column(thermodynamics=False, turning_angle=0.0, **keys), 20, 3600.0)
    z0 = 1e-4
    for _ in range(20):  # Charnock
        z0 = 0.0185 * (4 / np.log(10 / z0)) ** 2 / 9.81
    in_air, in_water = msys.kernels.ice_form_drag(2.0, 0.0, 20.0, 20.0, water_z0=z0)
    stress = 1.3 * ((4 / np.log(1e4)) ** 2 + in_air * (4 / np.log(10 / z0)) ** 2)
    assert ice.u.item() == pytest.approx(np.sqrt(stress / (1026 * 4e-3 * (1 + in_water))), rel=2e-3)


def test_compact_ice_without_forcing_stays_at_rest():
    thickness = np.random.default_rng(1).uniform(0.05, 4, (6, 7))
    ice = advance(basin(7, 6, thickness=thickness, thermodynamics=False), 5, 1800.0)
    assert not ice.u.any() and not ice.v.any()
    np.testing.assert_array_equal(ice.thickness, thickness)


@pytest.mark.parametrize("load", [0.9, 1.1])
def test_ice_yields_at_a_wall_when_the_wind_passes_its_strength(load):
    """Uniaxial compression of the ellipse bears P (1 + sqrt(1 + 1 / e^2)) / 2."""
    stress = load * 20000 * (1 + np.sqrt(1.25)) / 2 / 97500  # the wall holds the last half cell itself
    ice = basin(
        20,
        1,
        sides_x=("open", "closed"),
        wind_u=np.sqrt(stress / 1.3e-3),
        air_drag=1e-3,
        coriolis=False,
        turning_angle=0.0,
        **PLAIN,
    )
    speed = advance(ice, 3, 600.0).u[0, 0]
    assert speed > 0.01 if load > 1 else 0 < speed < 1e-3


@pytest.mark.parametrize("axis", [0, 1])
def test_advection_keeps_a_wave_round_the_ring(axis):
    def error(cells):
        shape = (1, cells) if axis == 0 else (cells, 1)
        wave = np.sin(2 * np.pi * (np.arange(cells) + 0.5) / cells).reshape(shape)
        keys = {"ocean_" + "uv"[axis]: 1.0, "sides_" + "xy"[axis]: CYCLIC, "water_drag": 0.1, "strength": 0.0}
        ice = basin(
            *shape[::-1],
            dx=1e6 / cells,
            concentration=0.5 + 0.3 * wave,
            thickness=0.02 + 0.01 * wave,
            tolerance=1e-8,
            **keys,
            **PLAIN,
        )
        advance(ice, 8, 1e6 / 8)
        assert ice.thickness.min() >= 0.01 and ice.thickness.max() <= 0.03
        return (
            np.abs(ice.concentration - 0.5 - 0.3 * wave).mean()
            + 30 * np.abs(ice.thickness - 0.02 - 0.01 * wave).mean()
        )

    coarse, fine = error(24), error(48)
    assert fine < 0.01 and coarse / fine > 3


def test_thin_ice_rafts_before_thick():
    ice = basin(
        4,
        1,
        sides_x=CLOSED,
        concentration=(0.5, 0.5),
        thickness=(0.02, 2.0),
        wind_u=10.0,
        strength=0.0,
        **PLAIN,
    )
    advance(ice, 2, 600.0)
    assert ice.concentration[0, -1] == pytest.approx(1, abs=1e-12) and ice.class_concentration[3, 0, -1] > 0.5
    assert ice.class_thickness[0, 0, -1] > 0.0205 and ice.class_thickness[3, 0, -1] == pytest.approx(2.0)


def test_shear_opens_leads():
    current = 0.2 * np.sin(2 * np.pi * np.arange(8) / 8)[None]
    ice = basin(
        8,
        1,
        sides_x=CYCLIC,
        ocean_v=current,
        thermodynamics=False,
        strength=0.0,
        coriolis=False,
        turning_angle=0.0,
    )
    shear = advance(ice, 1, 60.0).shear
    np.testing.assert_allclose(1 - ice.concentration, 0.5 * shear / 2 * 60, rtol=0.01, atol=1e-12)
    np.testing.assert_allclose(ice.concentration * ice.thickness, 1.0, rtol=1e-14)


def test_traces_join_the_other_ice():
    cover = np.array([[0.5, 0, 0, 0, 9e-5, 0, 0, 0]])
    ice = advance(basin(8, 1, sides_x=CYCLIC, concentration=cover, wind_u=5.0, **PLAIN), 1, 60.0)
    assert ice.concentration[0, 4] == 0 and ice.concentration[0, 1] > 0
    assert (ice.concentration * ice.thickness).sum() == pytest.approx(0.50009, rel=1e-14)
    assert ice.thickness[0, 0] > 1.0001


@settings(max_examples=8)
@given(
    seed=st.integers(0, 10**6),
    sides=st.lists(
        st.sampled_from([CLOSED, CYCLIC, ("open", "closed"), ("open", "open")]), min_size=2, max_size=2
    ),
    heat=st.booleans(),
    dx=st.sampled_from([500.0, 20000.0]),
)
def test_random_forcing_keeps_bounds_and_budgets(seed, sides, heat, dx):
    random = np.random.default_rng(seed)
    shape = ny, nx = tuple(random.integers(3, 9, 2).tolist())
    land = random.random(shape) < 0.1

    def gusts(limit):
        return lambda time: random.uniform(-limit, limit, shape)

    ice = basin(
        nx,
        ny,
        dx * 1.05 ** np.arange(nx),
        land=land,
        sides_x=sides[0],
        sides_y=sides[1],
        thermodynamics=heat,
        concentration=random.choice([0, 1e-5, 0.3, 0.5, 0.5], (2, *shape)),
        snow_thickness=0.1,
        thickness=10 ** random.uniform(-2, 0.7, (2, *shape)),
        wind_u=gusts(30),
        wind_v=gusts(30),
        ocean_u=gusts(0.5),
    )
    for _ in range(6):
        ice.step(1800.0)
        assert ice.concentration[~land].min() >= 0 and ice.concentration[~land].max() <= 1
        assert ice.residual <= 1e-4
    assert np.isnan(ice.concentration[land]).all() and abs(mass_residual(ice)) < 1e-10
    assert not heat or abs(heat_residual(ice)) < 1e-3
    assert "open" in sum(sides, ()) or ice.budget()["mass_from_sides"] == 0


@given(seed=st.integers(0, 10**6))
@settings(max_examples=5)
def test_drift_without_rafting_makes_no_new_extremes(seed):
    random = np.random.default_rng(seed)
    ice = basin(
        7,
        6,
        sides_x=CYCLIC,
        sides_y=CYCLIC,
        concentration=random.uniform(0.01, 0.1, (6, 7)),
        thickness=random.uniform(0.2, 1.5, (6, 7)),
        wind_u=random.uniform(-20, 20, (6, 7)),
        wind_v=random.uniform(-20, 20, (6, 7)),
        **PLAIN,
    )
    first = ice.thickness
    advance(ice, 8, 1800.0)
    assert np.nanmin(ice.class_thickness) >= first.min() - 1e-12
    assert np.nanmax(ice.class_thickness) <= first.max() + 1e-12


def test_the_south_mirrors_the_north():
    random = np.random.default_rng(2)
    u, v, thickness = random.uniform(-15, 15, (3, 6, 5))
    keys = {"sides_x": CLOSED, "tolerance": 1e-9, "thermodynamics": False}
    north = basin(5, 6, wind_u=u, wind_v=v, thickness=0.3 + thickness / 100, **keys)
    south = basin(
        5, 6, latitude=-80.0, wind_u=u[::-1], wind_v=-v[::-1], thickness=0.3 + thickness[::-1] / 100, **keys
    )
    advance(north, 3, 900.0), advance(south, 3, 900.0)
    np.testing.assert_allclose(south.u[::-1] - 1j * south.v[::-1], north.u + 1j * north.v, atol=1e-8)


def test_the_cyclone_keeps_its_volume_and_its_ellipse():
    coarse = {"grid.nx1": 16, "grid.nx2": 16, "grid.dx": 32000.0, "run.dt": 3600.0, "run.duration": DAY / 2}
    simulation = msys.Simulation.from_namelist("ice_cyclone", coarse)
    volume = simulation.sea_ice.thickness.sum() * 32000.0**2
    simulation.run()
    state = simulation.to_xarray().squeeze()
    assert state.ice_volume.item() == pytest.approx(volume, rel=1e-13)
    assert 0.99 < yield_function(state).max() <= 1 + 1e-12
    assert state.ice_v.sel(x=112e3, y=16e3) > 0.05 and state.ice_u.sel(x=16e3, y=112e3) < -0.05


def test_rigid_floes_in_slush_converge():
    random = np.random.default_rng(3)
    ice = basin(
        14,
        12,
        dx=50.0,
        sides_x=CYCLIC,
        concentration=random.choice([0, 1e-6, 0.5, 1, 1], (12, 14)),
        thickness=10 ** random.uniform(-3, 1, (12, 14)),
        wind_u=20.0,
        thermodynamics=False,
    )
    assert advance(ice, 1, 60.0).residual <= 1e-4


def test_a_solve_that_stops_short_is_an_error():
    ice = basin(6, 6, sides_x=CLOSED, wind_u=25.0, max_iterations=1)
    with pytest.raises(msys.NumericalError, match="residual"):
        ice.step()


def test_the_waters_drag_turns_by_hemisphere_without_the_coriolis_force():
    for latitude in (75.0, -75.0):
        ice = advance(column(latitude, wind_u=10.0, coriolis=False, **PLAIN), 8, 3600.0)
        assert np.angle(ice.u + 1j * ice.v, deg=True).item() == pytest.approx(-latitude / 3, abs=0.01)


def test_floes_that_melt_to_nothing_do_not_outrun_the_wind():
    keys = {"concentration": 0.1, "thickness": 2.0, "floe_length": 0.1, "water_temperature": 276.0}
    ice = column(wind_u=15.0, air_temperature=276.0, **keys)
    speeds = [abs(advance(ice, 1, 600.0).u + 1j * ice.v).item() for _ in range(45)]
    assert ice.concentration.item() == 0 and 0.3 < max(speeds) < 0.15 * 15


def test_the_stress_of_a_long_row_of_cells():
    u = np.tile(1e-10 * np.arange(100001.0) ** 2, (2, 1))
    found = msys.kernels.ice_stress(u, 0.0, np.arange(100000.0)[None], 1.0, 1.0)
    rate = 1e-10 * (2 * np.arange(100000) + 1)
    np.testing.assert_allclose(found.divergence[0], rate, rtol=1e-9)
    delta = np.sqrt(1.25) * rate
    normal = np.arange(100000) / 2 * (rate - delta) / (delta + 2e-9)
    np.testing.assert_allclose(found.normal_stress[0], normal, rtol=1e-9)
