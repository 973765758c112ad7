"""The thermodynamic part, against theory, hand calculations and its budgets."""

from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ice_theory import DAY, advance, column, heat_residual, mass_residual, neumann, stefan

import msys

FUSION, FREEZING = 3.014e8, 271.35
# Nothing reaches a surface at the freezing point, whose emission the sky returns.
BALANCE = {
    "dynamics": False,
    "shortwave_down": 0.0,
    "longwave_down": 5.67032e-8 * FREEZING**4,
    "sensible_heat_flux": 0.0,
    "ice_temperature": FREEZING,
}


def test_growth_follows_stefan_where_ice_stores_no_heat():
    ice = column(dynamics=False, thickness=0.05, salinity=0.0, surface_temperature=FREEZING - 2)
    assert advance(ice, 600, DAY / 6).thickness.item() == pytest.approx(stefan(0.05, 2, 100 * DAY), rel=0.005)


def test_growth_follows_neumann_where_it_does():
    first, keys = 3600.0, {"dynamics": False, "salinity": 0.0, "surface_temperature": FREEZING - 40}
    ice = advance(column(thickness=neumann(40, first), **keys), 1000, 1800.0)
    assert ice.thickness.item() == pytest.approx(neumann(40, first + ice.time), rel=0.005)
    assert ice.class_concentration.ravel().tolist() == [0, 0, 1, 0]


def test_snow_insulates_as_a_resistance_in_series():
    ice = column(
        dynamics=False,
        thickness=2.0,
        snow_thickness=0.3,
        salinity=0.0,
        surface_temperature=240.0,
        ocean_heat_flux=31.35 / (2 / 2.035 + 0.3 / 0.312),
    )
    assert advance(ice, 100, DAY).thickness.item() == pytest.approx(2.0, abs=0.005)


def test_heat_from_the_deep_melts_the_base():
    ice = advance(column(ocean_heat_flux=100.0, **BALANCE), 10, DAY)
    assert ice.thickness.item() == pytest.approx(1 - 100 * 10 * DAY / FUSION, rel=1e-9)


def test_warm_water_melts_the_base_by_its_friction_velocity():
    ice = advance(column(latitude=73.73, water_temperature=FREEZING + 0.5, ocean_u=0.1, **BALANCE), 1, DAY)
    flux = 1026 * 3980 * 6e-3 * 8.30e-3 * 0.5
    assert 1 - ice.thickness.item() == pytest.approx(flux * DAY / FUSION, rel=0.002)


def test_surplus_melts_snow_before_ice():
    warm = BALANCE | {"longwave_down": 5.67032e-8 * 273.15**4, "sensible_heat_flux": -200.0}
    ice = advance(column(thickness=2.0, snow_thickness=0.3, **warm | {"ice_temperature": 273.05}), 24, 3600.0)
    assert 0.3 - ice.snow_thickness.item() == pytest.approx(200 * DAY / 1.097e8, rel=0.02)
    assert ice.thickness.item() == pytest.approx(2.0, abs=1e-3)
    assert ice.surface_temperature.item() == pytest.approx(273.15)


def test_light_passes_bare_ice_by_beers_law():
    keys = BALANCE | {"shortwave_down": 100.0, "ice_albedo": 0.5, "mixed_layer_under_ice": True}
    bare, white = (advance(column(snow_thickness=depth, **keys), 1, 600.0) for depth in (0.0, 0.1))
    warming = 100 * 0.5 * 0.18 * np.exp(-1.5) * 600 / (4.19e6 * 30)
    assert bare.water_temperature.item() - FREEZING == pytest.approx(warming, rel=1e-6)
    assert white.water_temperature.item() == FREEZING


def test_one_long_step_freezes_through_many_thawed_layers():
    keys = {"thickness": 2.0, "salinity": 0.0, "penetration": 1.0, "ice_albedo": 0.3, "ice_temperature": 273}
    keys["shortwave_down"] = lambda time: 300.0 * (time < 4 * DAY)
    keys["longwave_down"] = lambda time: 315.0 if time < 4 * DAY else 150.0
    coarse, fine = (advance(column(ice_layers=n, **BALANCE | keys), 24, DAY / 6) for n in (25, 100))
    for ice in (coarse, fine):
        assert abs(heat_residual(advance(ice, 1, 10 * DAY))) < 1e-4
    assert fine.surface_temperature.item() == pytest.approx(coarse.surface_temperature.item(), abs=0.1)


def test_heavy_snow_floods_to_the_water_line():
    ice = advance(column(snow_thickness=0.6, **BALANCE), 1, 1.0)
    assert ice.thickness.item() == pytest.approx(1.1579, abs=1e-4)
    assert ice.snow_thickness.item() == pytest.approx(0.6 - 0.1579, abs=1e-4)
    assert ice.budget()["heat_from_flooding"] == pytest.approx(-0.1579 * (FUSION - 1.097e8), rel=0.01)


def test_flanks_melt_by_josberger():
    keys = BALANCE | {"concentration": 0.5, "floe_length": 10.0, "water_temperature": FREEZING + 2}
    ice = advance(column(mixed_layer_under_ice=False, **keys), 24, 3600.0)
    length = 10 - 2 * 2.85e-7 * 2**1.36 * DAY
    assert ice.floe_length[2:].ravel()[0] == pytest.approx(length)
    assert ice.concentration.item() == pytest.approx(0.5 * length / 10)
    assert ice.floe_spacing[2:].ravel()[0] == pytest.approx(20 - length)


@pytest.mark.parametrize(
    ("wind", "least", "closes"), [(0.0, 0.0, True), (15.0, 0.0, False), (0.0, 0.05, False)]
)
def test_leads_freeze_and_wind_piles_up_the_new_ice(wind, least, closes):
    keys = BALANCE | {"sensible_heat_flux": 300.0, "wind_u": wind, "new_ice_thickness": least}
    ice = advance(column(concentration=0.8, thickness=2.0, **keys), 1, 600.0)
    young = np.nansum((ice.class_concentration * ice.class_thickness)[:2])
    assert young == pytest.approx(0.2 * 300 * 600 / FUSION)
    if closes:  # but for what convective gusts push aside
        assert ice.concentration.item() > 0.99
    else:
        assert ice.concentration.item() == pytest.approx(0.8 + young / (least or 0.1001))


def test_ice_that_drifts_into_warm_water_seeds_no_new_ice():
    keys = {"concentration": 0.01, "thickness": 0.05, "water_temperature": 275.0, "air_temperature": 245.0}
    mixed, held = (
        advance(column(wind_u=10.0, mixed_layer_under_ice=on, **keys), 1, 1800.0) for on in (True, False)
    )
    assert mixed.concentration.item() < 0.01
    assert held.concentration.item() > 0.01 and held.water_temperature.item() == 275  # eq. 10.60 as printed


def test_open_water_cools_before_it_freezes():
    keys = {"concentration": 0.0, "water_temperature": FREEZING + 0.5, "emissivity": 1e-9}
    ice = advance(column(**BALANCE | keys | {"sensible_heat_flux": 400.0}), 1, DAY)
    assert ice.water_temperature.item() == pytest.approx(FREEZING + 0.5 - 400 * DAY / (30 * 4.19e6))
    assert ice.concentration.item() == 0
    ice.step(DAY)
    assert (ice.concentration * ice.thickness).item() == pytest.approx((800 * DAY - 15 * 4.19e6) / FUSION)


def test_ice_melts_away_and_comes_back_with_all_heat_kept():
    warmth = ([0, 20 * DAY, 21 * DAY, 120 * DAY], [283.0, 283.0, 240.0, 240.0])
    ice = column(
        thickness=0.3,
        snow_thickness=0.5,
        air_temperature=warmth,
        wind_u=10.0,
        shortwave_down=50.0,
        mixed_layer_under_ice=True,
        mixed_layer_depth=10.0,
        snowfall=2e-5,
    )
    cover = [advance(ice, 4, DAY / 4).concentration.item() for _ in range(80)]
    assert min(cover) == 0 and cover[-1] > 0.99
    assert ice.budget()["heat_from_held_water"] == 0
    assert abs(heat_residual(ice)) < 1e-4 and abs(mass_residual(ice)) < 1e-9


@given(
    seed=st.integers(0, 10**6),
    dt=st.sampled_from([1.0, 600.0, DAY]),
    mixed=st.booleans(),
    layers=st.sampled_from([1, 4]),
    albedo=st.sampled_from(["ccsm3", "ebert_curry"]),
)
def test_any_weather_closes_the_budgets(seed, dt, mixed, layers, albedo):
    random, shape = np.random.default_rng(seed), (3, 4)

    def weather(low, high):
        return lambda time: random.uniform(low, high, shape)

    ice = msys.SeaIce(
        msys.Grid(nx1=4, nx2=3, dx=5000.0, latitude=75.0),
        dynamics=False,
        ice_layers=layers,
        snow_layers=layers,
        concentration=random.random((3, *shape)) ** 3 / 3,
        thickness=10 ** random.uniform(-5, 1, (3, *shape)),
        snow_thickness=random.choice([0, 1e-9, 0.01, 1.5], (3, *shape)),
        mixed_layer_under_ice=mixed,
        water_temperature=FREEZING + random.choice([0, 0.01, 4], shape),
        albedo=albedo,
        air_temperature=weather(225, 290),
        wind_u=weather(-25, 25),
        ocean_u=weather(-0.3, 0.3),
        snowfall=weather(0, 1e-3),
        cloud_thickness=random.choice([0, 300], shape),
    )
    advance(ice, 12, dt)
    assert ice.concentration.min() >= 0 and ice.concentration.max() <= 1
    assert abs(heat_residual(ice)) < 1e-3 and abs(mass_residual(ice)) < 1e-9
    assert not ((ice.temperature < 200) | (ice.temperature > 273.05)).any()
    thickness = np.moveaxis(ice.class_thickness, 0, -1)
    assert not (
        (thickness > np.array([0.1, 0.4, 1, np.inf]) + 1e-9) | (thickness < [0, 0.1, 0.4, 1 - 1e-9])
    ).any()


def test_the_arctic_year_repeats_near_the_thickness_of_1971():
    ice = column(
        start=datetime(2001, 1, 1), dynamics=False, forcing="arctic", thickness=2.8, snow_thickness=0.3
    )
    years = np.reshape([advance(ice, 5, DAY).thickness.item() for _ in range(3 * 73)], (3, 73))
    assert abs(years[2] - years[1]).max() < 0.03
    assert 0.2 < np.ptp(years[2]) < 0.6
    assert ice.budget()["mass_from_snowfall"] == pytest.approx(3 * 0.4 * 330, rel=0.01)
