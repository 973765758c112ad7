"""Moisture and radiation inside the whole model."""

from datetime import datetime, timedelta

import numpy as np
import pytest

import msys
from msys.kernels import longwave_radiation, solar_position

SIGMA = 5.67032e-8
NOON = datetime(2020, 6, 21, 11, 20)
CYCLIC = {"nuvwx1": (0, 0), "nuvwx2": (0, 0)}
SHOWER = {
    "microphysics": "kessler",
    "relative_humidity": 0.98,
    "autoconversion_threshold": 1e-5,
    "bubble_amplitude": -3.0,
    "bubble_centre": (0, 0, 500),
    "bubble_radius": (900, 900, 500),
    "ug": 3.0,
}
SCHEMES = {
    "surface": {"ug": 3.0},
    "clear two-stream": {"ug": 3.0, "radiation_scheme": "two_stream", "radiation_interval": 25.0},
    "shower": SHOWER | {"radiation_interval": 25.0},
}


def model(grid=None, sides=CYCLIC, start=NOON, **keys):
    grid = msys.Grid(**{"nx1": 8, "nx2": 6, "nx3": 10, "dx": 300.0, "dz": 150.0} | (grid or {}))
    keys = {"spin_up": False, "diastrophism_steps": 0} | keys
    air = msys.Atmosphere(grid, msys.Boundary(**sides), start=start, **keys)
    air._start_up(lambda done, total: None)
    return air


def fields(air):
    return {v.name: np.array(v.values()) for v in air._variables()}


def run(air, steps, dt=10.0):
    for _ in range(steps):
        air.step(dt)
    return fields(air)


def hill(**keys):
    return {"terrain_shape": "gaussian_hill", "terrain_height": 150.0, "terrain_width": 500.0} | keys


@pytest.mark.parametrize("grid", [{}, hill()], ids=["level", "hill"])
def test_water_and_heat_close(grid):
    air = model(grid, **SHOWER)
    first, last = fields(air), run(air, 40)
    mass = first["rho0"] * air.grid.dz[:, None, None] * (1 - air.grid.surface_altitude / air.grid.top)

    def gain(*names):
        return sum((mass * (last[name] - first[name])).sum() for name in names)

    fallen, evaporated = last["precipitation"].sum(), last["evaporation"].sum()
    assert min(fallen, evaporated) > 1e-2
    assert gain("specific_humidity", "cloud_water", "rain_water") == pytest.approx(
        evaporated - fallen, abs=1e-10
    )
    terms = [last[f"heat_from_{source}"].sum() for source in ("surface", "condensation", "radiation")]
    assert 1005 * gain("theta") == pytest.approx(sum(terms), abs=1e-8 * min(np.abs(terms)) + 1e-4)
    assert min(last[name].min() for name in ("specific_humidity", "cloud_water", "rain_water")) >= 0


@pytest.mark.parametrize("scheme", SCHEMES)
def test_restart_is_exact(scheme):
    def build():
        grid = msys.Grid(nx1=8, nx2=6, nx3=10, dx=300.0, dz=150.0, **hill())
        return msys.Atmosphere(grid, start=NOON, spin_up=False, diastrophism_steps=3, **SCHEMES[scheme])

    whole, resumed = build(), build()
    saved = run(whole, 4)  # between two calculations of the radiation
    for variable in resumed._variables():
        if variable.restart:
            variable.data[...] = saved[variable.name]
    resumed._restore()
    np.testing.assert_equal(run(resumed, 5), run(whole, 5))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_threads_change_no_bit(scheme):
    before, results = msys.get_threads(), []
    try:
        for threads in (1, 3):
            msys.set_threads(threads)
            results.append(run(model(hill(nx1=37, nx2=29, nx3=6), **SCHEMES[scheme]), 4))
    finally:
        msys.set_threads(before)
    np.testing.assert_equal(*results)


def test_moist_air_stays_at_rest_over_a_hill():
    keys = {"microphysics": "kessler", "relative_humidity": 0.9, "heat_flux": 0.0, "closure": "none"}
    last = run(model(hill(), diastrophism_steps=5, **keys), 10)
    assert max(abs(last[name]).max() for name in "uvw") < 1e-11
    np.testing.assert_allclose(last["relative_humidity"], 0.9, rtol=1e-6)


def test_vapour_lifts_and_liquid_water_weighs():
    for name, sign in (("specific_humidity", 1), ("rain_water", -1)):
        air = model(microphysics="kessler", specific_humidity=1e-3, heat_flux=0.0, closure="none")
        next(v for v in air._variables() if v.name == name).data[3:6, 2:4, 3:5] += 1e-3
        assert sign * run(air, 3, dt=1.0)["w"][4, 2, 3] > 1e-3


def test_humidity_profile():
    air = model(relative_humidity=(0.9, 0.3), humidity_heights=(200, 800))
    expected = np.interp(air.grid.z, (200, 800), (0.9, 0.3))
    np.testing.assert_allclose(fields(air)["relative_humidity"][:, 0, 0], expected, rtol=1e-6)


def test_saturated_start_is_quiet():
    last = run(model(microphysics="kessler", relative_humidity=1.0, heat_flux=0.0, closure="none"), 20)
    assert last["cloud_water"].max() < 1e-9
    assert abs(last["w"]).max() < 1e-9


def test_saturated_night_clouds_over_and_stays_mild():
    keys = {"microphysics": "kessler", "relative_humidity": 1.0, "ug": 5.0}
    last = run(model({"nx1": 1, "nx2": 1}, start=datetime(2020, 9, 21, 20), **keys), 120, dt=60.0)
    assert 1e-4 < last["cloud_water"].max() < 2e-3
    # Radiation follows condensation in a step, and saturation changes by under 8 % per kelvin.
    assert (last["relative_humidity"] < 1 + 0.08 * 60 * abs(last["radiative_heating"]) + 1e-9).all()
    assert last["longwave_down"] > 0.95 * SIGMA * 288**4
    assert last["surface_temperature"] == pytest.approx(288, abs=1.5)


def test_supersaturated_start_warns():
    with pytest.warns(msys.InputWarning, match="exceeds saturation"):
        model(specific_humidity=0.01)


@pytest.mark.parametrize("microphysics", ["none", "kessler"])
def test_polar_night_only_cools(microphysics):
    grid = {"nx1": 1, "nx2": 1, "latitude": 90.0, "dz": 30.0}
    air = model(grid, start=datetime(2020, 12, 21), t_surface=245.0, ug=4.0, microphysics=microphysics)
    last = run(air, 120, dt=60.0)
    assert last["shortwave_down"] == last["cos_zenith"] == 0
    assert 100 < last["longwave_down"] < SIGMA * 245**4
    assert 230 < last["surface_temperature"] < 244.5


def test_surface_balance_follows_the_specification():
    last = run(model(), 2)
    mu = np.cos(np.radians(solar_position(NOON + timedelta(seconds=20), 53.5, 10).zenith))
    np.testing.assert_allclose(last["shortwave_down"], 0.75 * 1367 * mu, rtol=1e-9)
    night = fields(model(start=datetime(2020, 1, 1)))
    np.testing.assert_allclose(night["net_radiation"], -0.22 * SIGMA * night["surface_temperature"] ** 4)


def test_keys_scale_the_sunlight():
    january = datetime(2021, 1, 3, 11)
    plain = fields(model(start=january))["shortwave_down"]
    keys = {"solar_constant": 1361.0, "transmissivity": 0.5, "elliptic_orbit": True}
    factor = 1361 / 1367 * 0.5 / 0.75 / 0.98329**2  # perihelion
    np.testing.assert_allclose(
        fields(model(start=january, **keys))["shortwave_down"], factor * plain, rtol=1e-4
    )


@pytest.mark.parametrize(("latitude", "rotation"), [(47.0, 0.0), (47.0, 125.0), (-30.0, -40.0)])
def test_sunlight_on_a_slope_matches_pvlib(latitude, rotation):
    irradiance = pytest.importorskip("pvlib.irradiance")
    y, x = 100.0 * np.mgrid[:15, :15]
    grid = {"nx1": 15, "nx2": 15, "dx": 100.0, "dz": 300.0, "terrain": 0.2 * x + 0.1 * y}
    start = datetime(2020, 3, 10, 9)
    air = model(grid | {"latitude": latitude, "rotation": rotation}, {}, start)
    sun = solar_position(start, latitude, 10)
    downhill = 90 - rotation - np.degrees(np.arctan2(-0.1, -0.2))
    level = 0.75 * 1367 * np.cos(np.radians(sun.zenith))
    expected = irradiance.get_total_irradiance(
        np.degrees(np.arctan(np.hypot(0.2, 0.1))),
        downhill,
        *sun,
        0.9 * 0.75 * 1367,
        level,
        0.1 * level,
        albedo=0,
    )
    assert fields(air)["shortwave_down"][7, 7] == pytest.approx(expected["poa_global"], rel=1e-4)


@pytest.mark.parametrize("rotation", [0.0, 180.0])
def test_ridge_casts_its_shadow_to_the_west_in_the_morning(rotation):
    terrain = np.zeros((1, 81))
    terrain[0, 38:43] = 200
    grid = {"nx1": 81, "nx2": 1, "dx": 50.0, "terrain": terrain, "latitude": 0.0, "longitude": 0.0}
    start = datetime(2020, 3, 20, 7, 30)
    air = model(grid | {"rotation": rotation}, start=start, diffuse_fraction=0.0)
    east = air.grid.x * np.cos(np.radians(rotation))
    dark = east[fields(air)["shortwave_down"][0] < 1e-9]
    length = 200 * np.tan(np.radians(solar_position(start, 0, 0).zenith))
    assert dark.max() < 0
    assert dark.min() == pytest.approx(-100 - length, abs=50)
    unshaded = model(grid | {"rotation": rotation}, start=start, diffuse_fraction=0.0, terrain_shading=False)
    assert east[fields(unshaded)["shortwave_down"][0] < 1e-9].min() >= -150


def test_sun_rises_first_in_the_east_unless_the_domain_is_cyclic():
    grid, dawn = {"dx": 20000.0}, datetime(2020, 6, 21, 5)
    assert (np.diff(fields(model(grid, {}, dawn))["cos_zenith"]) > 0).all()
    assert np.ptp(fields(model(grid, CYCLIC, dawn))["cos_zenith"]) == 0


def test_sunlight_is_smooth_between_calculations():
    air = model(
        {"nx1": 1, "nx2": 1}, start=datetime(2020, 6, 21, 6), radiation_interval=300.0, microphysics="kessler"
    )
    rises = np.diff([run(air, 1, dt=60.0)["shortwave_down"].item() for _ in range(12)])
    np.testing.assert_allclose(rises, rises.mean(), rtol=0.02)


def test_model_heats_as_the_column_kernel_does():
    air = model(hill(), start=datetime(2020, 1, 1), radiation_scheme="two_stream")
    state, basic = fields(air), air._model.air.basic
    exner, pressure = (field[1:-1, 3:-3, 3:-3] for field in (basic.exner, basic.pressure))
    column = longwave_radiation(
        state["theta"] * exner,
        state["specific_humidity"],
        pressure=pressure,
        rho=state["rho0"],
        dz=150 * np.broadcast_to(1 - air.grid.surface_altitude / 1500, exner.shape),
        surface_temperature=state["surface_temperature"],
        emissivity=0.95,
    )
    np.testing.assert_allclose(state["longwave_down"], column.down[0], atol=0.5)
    np.testing.assert_allclose(state["radiative_heating"] * exner, column.heating, atol=0.2 / 86400)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"relative_humidity": 80}, "not per cent: 80 % is 0.8"),
        ({"specific_humidity": 8}, "not g/kg"),
        ({"relative_humidity": (0.8, 0.5)}, "2 values for 0 humidity_heights"),
        ({"humidity_heights": (0, 500)}, "0 values for 2"),
        ({"relative_humidity": (0.8, 0.5), "humidity_heights": (500, 0)}, "do not rise"),
        ({"relative_humidity": 0.8, "specific_humidity": 0.005}, "both given"),
        ({"autoconversion_rate": 0.01}, "needs clouds"),
        ({"radiation_interval": 60}, "radiation_interval: has no effect"),
        ({"transmissivity": 0.6, "microphysics": "kessler"}, "transmissivity: has no effect"),
        ({"solar_constant": 1361, "heat_flux": 0.1}, "solar_constant: has no effect"),
        ({"radiation_scheme": "none"}, "surface budget needs one"),
        ({"radiation_scheme": "two_stream", "heat_flux": 0.1}, "the air is dry"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(msys.InputError, match=message):
        model(**keys)
