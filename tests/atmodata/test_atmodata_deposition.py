import csv
from math import exp, log, sqrt
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import msys
from msys import InputError
from msys import atmodata as ad

with (Path(__file__).parent / "wesely_check_rc.csv").open() as file:
    PUBLISHED = list(csv.reader(line for line in file if not line.startswith("#")))[1:]


@pytest.mark.parametrize("row", PUBLISHED, ids=lambda row: "-".join(row[:2]))
def test_weselys_published_table(row):
    species, season, celsius, *published = row
    light, state = [800, 500, 300, 100, 0, 0, 0], np.arange(7)
    found = ad.wesely(
        species, 4, int(season), float(celsius) + 273.15, light, dew=state == 5, rain=state == 6
    )
    assert found == approx(np.array(published, float), rel=0.1, abs=11)


def test_weselys_paths_by_hand():
    # Ozone in a deciduous forest in summer: stomata 129.9, convection 296.1 s/m.
    expected = 1 / (1 / (129.9 + 0.01) + 1 / 2000 + 1 / (296.1 + 1000) + 1 / 2200)
    assert ad.wesely("O3", "deciduous forest", 1, 293.15, 500) == approx(expected, rel=2e-4)
    assert ad.wesely("SO2", "water", 1, 290, 500) == 10
    assert ad.wesely("O3", "water", 1, 290, 500, rain=True) == approx(2000)
    assert ad.wesely(ad.WeselyGas(1.5, 0, 0), np.arange(1, 12), 1, 290, 500) == approx(9999)
    assert ad.wesely("SO2", "barren", 4, 269.15, 0) == approx(2000)
    assert ad.wesely("SO2", "barren", 4, 269.15, 0, cold_correction=False) == approx(1000)


def test_resistances_from_the_drag_coefficient():
    neutral = ad.ra_drag(5, 0, 0.1)
    assert neutral == approx(38.1, abs=0.05)
    assert 1 / (5 * neutral) == approx(5.248e-3, rel=1e-4)
    assert neutral / ad.ra_drag(5, 0.1, 0.1) == approx(0.4628, abs=5e-5)
    assert neutral / ad.ra_drag(5, -0.25, 0.1) == approx(
        1 + 2.35 / (1 + 69.56 * 5.248e-3 * sqrt(250) / 2), rel=1e-4
    )
    assert ad.ra_drag(0, 0, 0.1) == approx(50 * neutral)
    assert ad.rb_drag(5, 0, 0.1, 0.048) == approx(16.6, abs=0.06)


def test_resistances_from_the_fluxes():
    a_u, a_t = 0.4 / log(201), 0.4 / log(2001)
    c = 25 * a_u * a_t * sqrt(1 - 0.01 / 20.01) * (2001 ** (1 / 3) - 1) ** 1.5
    f_m = np.array([1, 1 / (1 + 1 / sqrt(1.5)), 1 + 2.5 / (1 + 1.5 * c)])
    f_h = np.array([1, 0.3525, 1 + 3.75 / (1 + 1.5 * c)])
    air = (5, [0, 0.1, -0.25], 0.1, 20)
    assert ad.ra_momentum(*air) == approx(1 / (a_u**2 * f_m * 5))
    assert ad.ra_heat(*air) == approx(1 / (a_u * a_t * f_h * 5), rel=1e-4)
    assert ad.friction_velocity(*air) == approx(a_u * np.sqrt(f_m) * 5)
    assert ad.rb_friction(0.5, 1.5e-5, vegetation=[False, True]) == approx([6.1115, 12.223], rel=1e-4)


def test_visible_light():
    # Weiss and Norman's clear sky at 60 degrees: visible 207.2 + 78.6, near infrared 261.9 + 103.0 W/m2.
    clear = 207.2 + 78.6 + 261.9 + 103.0
    assert ad.visible_light(clear, 60) == approx((207.2, 78.6), rel=2e-3)
    assert ad.visible_light(0.1 * clear, 60) == approx((0, 28.58), rel=2e-3)
    assert ad.visible_light(0, 100) == (0, 0)


@pytest.mark.parametrize(("radiation", "shade", "beam"), [(500, 0.8, 0.8), (180, 0.7, 1.0)])
def test_zhang_by_hand_in_a_forest(radiation, shade, beam):
    direct, diffuse = ad.visible_light(radiation, 60)
    in_shade = diffuse * exp(-0.5 * 3**shade) + 0.07 * direct * 0.8 * exp(-0.5)
    in_sun = direct**beam + in_shade
    unstressed = 0.9502 / (150 * (1 + 43 / in_sun)) + (3 - 0.9502) / (150 * (1 + 43 / in_shade))
    stomata = sqrt(48 / 18) / (unstressed * 20 / 27 * (25 / 18) ** (18 / 27) * (1 - 0.36 * 2.337 * 0.4))
    ground = (100 + 150 * 2.9 / 4.9) * 3**0.25 / 0.25 + 200
    dry = 1 / stomata + exp(1.8) * 3**0.25 * 0.5 / 6000 + 1 / ground
    wet = (1 - max(radiation - 200, 0) / 800) / stomata + sqrt(3) * 0.5 / 400 + 1 / ground
    found = ad.zhang("O3", 7, 293.15, radiation, 60, 0.6, 0.5, leaf_area_index=3, rain=[False, True])
    assert found == approx([1 / dry, 1 / wet], rel=1e-4)


def test_zhang_by_hand_at_night_and_in_frost():
    def grass(species, temperature, **wet):
        return ad.zhang(species, "short grass and forbs", temperature, 0, 120, 0.5, 0.5, month=1, **wet)

    cuticle = exp(1.5) * 0.5
    assert 1 / grass("HCHO", 280) == approx(cuticle * (0.8 / 1000 + 0.2 / 4000) + 1 / (80 + 200))
    assert 1 / grass("SO2", 280, dew=True) == approx(0.5 / 100 + 1 / (80 + 100))
    for temperature, factor in ((270.15, exp(0.4)), (250, 2)):
        assert 1 / grass("O3", temperature) == approx(cuticle / (4000 * factor) + 1 / (80 + 200 * factor))
    assert ad.zhang("O3", "water", 290, 500, 30, 0.8, 0, month=7) == approx(2000)


def test_zhang_water_stress_and_mesophyll():
    def stomatal(gas, celsius):
        return 1 / ad.zhang(gas, "crops", celsius + 273.15, 600, 30, 0.5, 0.5, month=7)

    inert = ad.ZhangGas(0.018, 0, 0)
    # At 37 degrees the leaf water potential is -1.986 MPa, and at the optimum of 27 it is -1.556.
    assert stomatal(inert, 37) / stomatal(inert, 27) == approx(
        32 / 22 * (8 / 18) ** (18 / 22) * 0.514 / 0.944
    )
    assert 1 / stomatal(ad.ZhangGas(0.018, 0, 0, 100), 27) == approx(1 / stomatal(inert, 27) + 100)


@pytest.mark.parametrize("ra", ["drag", "momentum", "heat"])
@pytest.mark.parametrize("rb", ["drag", "friction"])
def test_the_velocity_is_the_area_mean_over_the_classes(ra, rb):
    def velocity(land, z0, vegetation):
        air = (4, -0.1, z0, 30)
        u_star = sqrt(4 / ad.ra_drag(*air)) if ra == "drag" else ad.friction_velocity(*air)
        laminar = ad.rb_friction(u_star, 0.25e-4 / 1.9, vegetation=vegetation)
        if rb == "drag":
            laminar = ad.rb_drag(4, -0.1, z0, 0.018 * 1.9**2, 30)
        return 1 / (getattr(ad, f"ra_{ra}")(*air) + laminar + ad.wesely("SO2", land, 1, 295, 500))

    found = ad.deposition_velocity(
        "SO2", {"water": 0.3, 4: 0.7}, 295, 500, 4, -0.1, 30, season=1, ra=ra, rb=rb
    )
    assert found == approx(0.3 * velocity(7, 1e-4, False) + 0.7 * velocity(4, 0.5, True))


def test_the_velocity_with_zhangs_resistance():
    keys = {"rc": "zhang", "month": 7, "zenith_angle": 40, "relative_humidity": 0.6}
    for given_keys, z0, u_star in (
        ({}, 1.0, ad.friction_velocity(4, 0, 1.0, 30)),
        ({"roughness_length": 0.3, "friction_velocity": 0.2}, 0.3, 0.2),
    ):
        rc = ad.zhang("O3", 7, 295, 500, 40, 0.6, u_star, month=7)
        expected = 1 / (ad.ra_heat(4, 0, z0, 30) + ad.rb_friction(u_star, 0.25e-4 / sqrt(48 / 18)) + rc)
        assert ad.deposition_velocity("O3", 7, 295, 500, 4, 0, 30, **keys, **given_keys) == approx(expected)


def test_land_cover_may_be_a_dataset():
    land = xr.Dataset({"water": ("x", [1.0, 0.0]), "urban": ("x", [0.0, 1.0])})
    weather = (295, 500, 4, 0, 30)
    found = ad.deposition_velocity("O3", land, *weather, season=1)
    assert found.values == approx(ad.deposition_velocity("O3", [7, 1], *weather, season=1))


@given(
    st.floats(220, 330),
    st.floats(0, 1100),
    st.floats(0, 30),
    st.floats(-50, 50),
    st.floats(0, 180),
    st.booleans(),
)
def test_no_gas_deposits_faster_than_the_air_brings_it(temperature, light, wind, number, zenith, rain):
    limit = 1 / ad.ra_heat(wind, number, 0.1, 20) if wind > 1e-30 else 1e-30
    weather = (temperature, light, wind, number, 20)
    for gases, classes, keys in (
        (ad.WESELY_GASES, 11, {"season": np.arange(1, 6)}),
        (
            ad.ZHANG_GASES,
            26,
            {"rc": "zhang", "month": np.arange(1, 13), "zenith_angle": zenith, "relative_humidity": 0.7},
        ),
    ):
        for gas in list(gases)[::3]:
            land = np.arange(1, classes + 1)[:, None]
            found = ad.deposition_velocity(gas, land, *weather, roughness_length=0.1, rain=rain, **keys)
            assert ((found >= 0) & (found <= limit)).all()


@pytest.mark.parametrize("rc", ["wesely", "zhang"])
def test_a_cells_neighbours_change_no_bit(rc):
    rng = np.random.default_rng(0)
    share = rng.random(99).round(0) * rng.random(99)
    fields = [
        share,
        *(rng.uniform(*span, 99) for span in ((260, 320), (0, 800), (-1, 1), (10, 30), (0, 120))),
    ]

    def velocity(share, temperature, light, number, height, zenith):
        keys = (
            {"month": 6, "zenith_angle": zenith, "relative_humidity": 0.6} if rc == "zhang" else {"season": 1}
        )
        return ad.deposition_velocity(
            "SO2", {4: share, 7: 1 - share}, temperature, light, 4, number, height, rc=rc, **keys
        )

    order = np.argsort(share)[3:]
    assert np.array_equal(velocity(*fields)[order], velocity(*(field[order] for field in fields)))


def test_threads_change_no_bit():
    rng = np.random.default_rng(0)
    weather = (rng.uniform(260, 310, 5000), rng.uniform(0, 800, 5000), 4, rng.normal(0, 0.2, 5000), 20)
    keys = {"rc": "zhang", "month": 6, "zenith_angle": 50, "relative_humidity": 0.6}
    before, found = msys.get_threads(), []
    for threads in (1, 3):
        msys.set_threads(threads)
        found.append(ad.deposition_velocity("O3", {4: 0.5, 15: 0.5}, *weather, **keys))
    msys.set_threads(before)
    assert np.array_equal(*found)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"species": "ozone"}, "species: is 'ozone'; choose from 'SO2'"),
        ({"species": ad.ZHANG_GASES["O3"]}, "species"),
        ({"land_cover": 12}, "land_cover: holds class 12"),
        ({"land_cover": 0}, "land_cover"),
        ({"land_cover": 1.5}, "land_cover: holds fractions"),
        ({"land_cover": {0: 1.0}}, "land_cover: is 0"),
        ({"land_cover": {1: 0.5}}, "adds up to 0.5"),
        ({"land_cover": {1: 100}}, "per cent"),
        ({"season": None}, "season: is missing"),
        ({"season": 6}, "season"),
        ({"month": 6}, "month: has no part"),
        ({"rb": "drag", "friction_velocity": 0.3}, "friction_velocity: has no part"),
        ({"ra": "drag", "roughness_length": 12}, "reference_height"),
    ],
)
def test_bad_deposition_input(keys, message):
    weather = {"surface_temperature": 290, "solar_radiation": 0, "wind_speed": 3, "richardson": 0}
    with pytest.raises(InputError, match=message):
        ad.deposition_velocity(
            **{"species": "O3", "land_cover": 2, "season": 1} | keys, **weather, reference_height=10
        )
