from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msys import InputError
from msys._fortran import Extension
from msys.kernels import longwave_radiation, shortwave_radiation, solar_position, terrain_horizon

SIGMA = 5.67032e-8


def standard_atmosphere(top=11000.0, dz=100.0):
    z = np.arange(dz / 2, top, dz)
    temperature = 288.15 - 0.0065 * z
    pressure = 101325 * (temperature / 288.15) ** 5.2577
    rho = pressure / (287.05 * temperature)
    vapour = 7.5e-3 * np.exp(-z / 2000) / rho
    return {"temperature": temperature, "vapour": vapour, "pressure": pressure, "rho": rho, "dz": dz}


def slab(vapour_path=0.0, liquid_path=0.0, cos_zenith=0.5):
    """Sunlight through 1000 kg/m2 of air at sea-level pressure; paths in kg/m2. Returns W/m2."""
    light = shortwave_radiation(
        np.full(4, 280), vapour_path / 1e3, liquid_path / 1e3,
        pressure=101325, rho=1, dz=250, cos_zenith=cos_zenith, air_above=False,
    )  # fmt: skip
    return light.direct + light.diffuse, light.heating.sum() * 1005 * 250


RAYLEIGH = 1.041 - 0.16 * np.sqrt((0.962 * (1 + 9.81 * 125 / 101325) + 0.051) / 0.5)


def test_declination_and_equation_of_time():
    solstices = solar_position(["2021-06-21T12:00", "2021-12-21T12:00"], 90, 0)
    np.testing.assert_allclose(90 - solstices.zenith, [23.45, -23.42], atol=0.025)
    noon = datetime(2021, 11, 3, 12) - timedelta(minutes=16.4)  # day 307
    assert solar_position(noon, 53.5, 0).azimuth == pytest.approx(180, abs=0.04)


@given(st.datetimes(datetime(1800, 1, 1), datetime(2200, 1, 1)), st.floats(-90, 90), st.floats(-180, 180))
def test_sun_stands_where_pvlib_has_it(time, latitude, longitude):
    spa = pytest.importorskip("pvlib.spa")
    seconds = np.array([(time - datetime(1970, 1, 1)).total_seconds()])
    _, zenith, _, _, azimuth, _ = spa.solar_position(seconds, latitude, longitude, 0, 1013, 12, 67, 0.57)
    sun = solar_position(time, latitude, longitude)
    turn = (sun.azimuth - azimuth + 180) % 360 - 180
    assert np.hypot(sun.zenith - zenith, turn * np.sin(np.radians(zenith))) < 0.03


def test_all_forms_of_a_time_agree():
    zoned = datetime(2020, 6, 21, 14, tzinfo=timezone(timedelta(hours=2)))
    forms = (zoned, "2020-06-21T12:00", "2020-06-21T14:00+02:00", np.datetime64("2020-06-21T12", "ns"))
    assert len({float(solar_position(time, 50, 10).zenith) for time in forms}) == 1
    assert solar_position([[zoned]] * 3, [0, 10], 0).azimuth.shape == (3, 2)
    for bad in (12.0, "noon", np.datetime64("NaT")):
        with pytest.raises(InputError, match="time"):
            solar_position(bad, 50, 10)


def test_horizon_of_a_tilted_plane():
    y, x = np.mgrid[:15, :21] * np.array([30, 20])[:, None, None]
    angle = np.radians(np.arange(36) * 10)
    expected = np.degrees(np.arctan(0.3 * np.cos(angle) - 0.4 * np.sin(angle))).clip(0)
    np.testing.assert_allclose(terrain_horizon(0.3 * x - 0.4 * y, 20, 30)[:, 7, 10], expected, atol=1e-3)


def test_horizon_of_a_wall_wraps_only_if_cyclic():
    terrain = np.zeros((3, 60))
    terrain[:, 50:55] = 100
    east, _, west, _ = terrain_horizon(terrain, 10, 10, directions=4)[:, 1, 2]
    assert (east, west) == (pytest.approx(np.degrees(np.arctan(100 / 480)), rel=0.05), 0)
    west = terrain_horizon(terrain, 10, 10, directions=4, cyclic=True)[2, 1, 2]
    assert west == pytest.approx(np.degrees(np.arctan(100 / 80)), abs=1e-3)


@given(st.integers(0, 1000), st.booleans())
def test_horizon_turns_with_the_terrain(seed, cyclic):
    terrain = np.random.default_rng(seed).uniform(0, 50, (6, 9))
    horizon = terrain_horizon(terrain, 20, 20, directions=12, cyclic=cyclic)
    turned = terrain_horizon(np.rot90(terrain, -1), 20, 20, directions=12, cyclic=cyclic)
    np.testing.assert_allclose(turned, np.roll(np.rot90(horizon, -1, (1, 2)), 3, 0), atol=1e-9)


def test_planck_bands():
    flux = np.zeros((3, 2))
    Extension("radiation").planck_bands(np.array([288.0, 120.0]), flux)
    np.testing.assert_allclose(flux[:, 0], [210.8, 121.7, 57.6], atol=0.05)
    assert flux.min() > 0


@pytest.mark.parametrize("dz", [25, 100, 500])
def test_longwave_in_the_standard_atmosphere(dz):
    fluxes = longwave_radiation(**standard_atmosphere(dz=dz), surface_temperature=288.15)
    assert fluxes.down[0] == pytest.approx(275, abs=0.7)
    assert fluxes.up[-1] == pytest.approx(264.5, abs=0.7)
    cooling = -86400 * fluxes.heating[1000 // dz : 8000 // dz]  # 1 to 8 km
    assert 1.05 < cooling.min() < cooling.max() < 1.35


@pytest.mark.parametrize(("top", "dz"), [(100, 5), (1000, 50), (3000, 100)])
def test_low_top_sees_the_air_above(top, dz):
    deep, low = standard_atmosphere(dz=dz), standard_atmosphere(top, dz)
    whole, part = (longwave_radiation(**air, surface_temperature=288.15) for air in (deep, low))
    assert part.down[0] == pytest.approx(whole.down[0], abs=3)
    np.testing.assert_allclose(part.heating, whole.heating[: top // dz], atol=0.2 / 86400)
    whole, part = (shortwave_radiation(**air, cos_zenith=0.6) for air in (deep, low))
    assert part.direct == pytest.approx(whole.direct, rel=0.01)


def test_thick_cloud_is_black_and_cools_at_its_top():
    air = standard_atmosphere(2000, 20)
    liquid = np.where(np.arange(100) < 40, 5e-4, 0)
    fluxes = longwave_radiation(**air, liquid=liquid, surface_temperature=288.15)
    assert fluxes.down[0] == pytest.approx(SIGMA * 288.15**4, rel=2e-3)
    assert fluxes.heating.argmin() == 39
    assert 70 < (fluxes.up - fluxes.down)[40] < 130


@given(st.floats(150, 330), st.floats(0, 0.02), st.floats(0, 1))
def test_isothermal_air_under_a_black_cloud_is_in_balance(temperature, vapour, emissivity):
    fluxes = longwave_radiation(
        np.full(6, temperature), vapour, [0, 0, 0, 0, 0.01, 0.01],
        pressure=9e4, rho=1, dz=[1e-3, 1, 30, 500, 100, 100],
        surface_temperature=temperature, emissivity=emissivity,
    )  # fmt: skip
    np.testing.assert_allclose([fluxes.up[:5], fluxes.down[:5]], SIGMA * temperature**4, rtol=1e-12)


def test_longwave_damps_a_zigzag():
    air = standard_atmosphere(400, 10)
    smooth = longwave_radiation(**air, surface_temperature=288.15).heating
    zigzag = (-1.0) ** np.arange(40)
    air["temperature"] += zigzag
    assert ((longwave_radiation(**air, surface_temperature=288.15).heating - smooth) * zigzag < 0).all()


def test_shortwave_through_vapour():
    down, absorbed = slab(vapour_path=20)
    assert down == pytest.approx(0.5 * (707 * RAYLEIGH + 660 * 0.678), abs=0.2)
    assert absorbed == pytest.approx(330 * (1 - 0.678), abs=0.2)


def test_shortwave_through_cloud():
    down, absorbed = slab(liquid_path=0.1)
    visible = RAYLEIGH / (1 + 0.08 * 28.59 / np.sqrt(0.5))
    assert down == pytest.approx(0.5 * (707 * visible + 660 * 0.1917), abs=0.03)
    assert absorbed == pytest.approx(330 * (1 - 0.1917 - 0.6606), abs=0.03)


def test_vanishing_cloud_is_clear_sky():
    assert slab(20, 1e-9) == pytest.approx(slab(20), rel=1e-6)


@given(st.floats(0, 80), st.floats(0, 30), st.floats(-1, 1))
def test_sunlight_is_never_gained(vapour_path, liquid_path, cos_zenith):
    down, absorbed = slab(vapour_path, liquid_path, cos_zenith)
    assert min(down, absorbed) >= 0
    assert down + absorbed <= 1367 * max(cos_zenith, 0)


def test_columns_are_independent_and_keep_their_shape():
    air = standard_atmosphere(2000, 200)
    liquid = np.random.default_rng(0).uniform(-1e-3, 1e-3, (10, 2, 5)).clip(0)
    many = air | {"temperature": np.asfortranarray(np.tile(air["temperature"][:, None, None], (1, 2, 5)))}
    for scheme, keys in (
        (longwave_radiation, {"surface_temperature": 290}),
        (shortwave_radiation, {"cos_zenith": 1}),
    ):
        together, alone = scheme(**many, liquid=liquid, **keys), scheme(**air, liquid=liquid[:, 1, 3], **keys)
        for part, expected in zip(together, alone, strict=True):
            np.testing.assert_allclose(part[..., 1, 3], expected, rtol=1e-9, atol=1e-15)


def test_upside_down_column_is_refused():
    air = standard_atmosphere(1000)
    with pytest.raises(InputError, match="lowest level first"):
        shortwave_radiation(**air | {"pressure": air["pressure"][::-1]}, cos_zenith=1)
