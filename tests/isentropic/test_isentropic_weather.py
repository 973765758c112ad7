"""The grid and the preprocessor, against the report's check values and hand calculations."""

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from isentropic_cases import HEIGHTS, LATE, RADIUS

import msys
from msys.config._isentropic import IsentropicConfig
from msys.io._coast import is_land
from msys.isentropic import _heating, _radiation
from msys.isentropic._ground import Cover, surface_layer, transfer_coefficient
from msys.isentropic._layers import choose_surfaces
from msys.isentropic._levels import EDGES, LEVELS, THICKNESS, exner, saturation
from msys.isentropic._map import PolarMap
from msys.isentropic._mass_field import layer_temperatures, mass_field


def column(*values):
    return np.array(values, float)[:, None, None]


def test_the_default_grid_is_the_reports():
    grid = PolarMap(IsentropicConfig())
    assert grid.latitude[20, 22] == 90 and grid.spacing == pytest.approx(300e3, rel=0.004)
    assert np.sin(np.radians(grid.latitude[10, 22])) == pytest.approx((39.5**2 - 100) / (39.5**2 + 100))
    assert grid.longitude[10, 22] == pytest.approx(-32) and grid.longitude[20, 30] == pytest.approx(58)


def test_any_grid_agrees_with_proj():
    keys = {"true_latitude": 71, "central_longitude": 200, "spacing": 2e5, "pole_i": -3, "pole_j": 9}
    grid = PolarMap(IsentropicConfig.from_keywords(nx1=7, nx2=5, **keys))
    proj = pyproj.Proj(pyproj.CRS.from_cf(grid.grid_mapping()))
    np.testing.assert_allclose(proj(grid.longitude, grid.latitude), np.meshgrid(grid.x, grid.y), atol=1e-3)
    factors = proj.get_factors(grid.longitude, grid.latitude)
    np.testing.assert_allclose(grid.map_factor, factors.meridional_scale, rtol=1e-7)
    x, y = proj(grid.longitude, grid.latitude + 1e-5)
    north = (x - grid.x) + 1j * (y - grid.y[:, None])
    u, v = grid.turned(0.0, 1.0, grid.longitude)
    np.testing.assert_allclose(u + 1j * v, north / abs(north), atol=1e-6)


def test_divergence_of_a_meridional_wind():
    grid = PolarMap(IsentropicConfig())
    latitude = np.radians(grid.latitude)
    found = grid.divergence(*grid.turned(0.0, 10 * np.cos(latitude), grid.longitude))
    np.testing.assert_allclose(found[1:-1, 1:-1], (-20 * np.sin(latitude) / RADIUS)[1:-1, 1:-1], rtol=0.01)


def test_land_and_sea():
    land = [(37.6, 55.8), (-42, 72), (-100, 40), (175, 66), (-177, 67), (10, 25), (80, 20)]
    sea = [(0, 90), (-30, 45), (-85, 60), (180, 40), (51, 42), (3, 56), (34, 43)]
    assert is_land(*np.transpose(land)).all() and not is_land(*np.transpose(sea)).any()


def test_check_values_of_the_errata():
    assert layer_temperatures(column(0, 1400, 2900, 5400, 9000))[1] == pytest.approx(263.8, abs=0.3)
    np.testing.assert_allclose(transfer_coefficient(np.array([0, -0.1]), 400), [4.611e-3, 6.7e-3], rtol=1e-3)
    assert _heating.moist_lapse(column(283.15), 850e2) == pytest.approx(4.84e-4, rel=5e-3)
    assert _heating.saturation_change(column(283.15), 850e2) == pytest.approx(1.88e-7, rel=0.01)
    assert choose_surfaces(303, 250, 10).tolist() == [252, 258, 264, 270, 276, 282, 288, 294, 304, 310]


@given(st.floats(270, 320), st.floats(8, 70), st.integers(3, 9))
def test_surfaces_rise_and_two_clear_the_ground(warmest, span, count):
    surfaces = choose_surfaces(warmest, warmest - span, count)
    assert surfaces.size == count and (np.diff(surfaces) > 0).all()
    assert surfaces[-2] >= warmest + 1 and surfaces[0] >= warmest - span + 1


def test_the_standard_atmosphere_is_recovered():
    mass = mass_field(column(111, 1457, 3012, 5574, 9164))
    standard = column(287.4, 278.7, 268.6, 251.9, 228.6) * 1005 / exner(LEVELS)
    np.testing.assert_allclose(mass.theta[1:4], standard[1:4], atol=1.0)
    np.testing.assert_allclose(mass.theta, standard, atol=2.5)


@settings(max_examples=25)
@given(st.lists(st.floats(-25, 25), min_size=4, max_size=4))
def test_theta_rises_and_keeps_the_mean_temperature(anomalies):
    thickness = np.diff(HEIGHTS) * (1 + np.array(anomalies) / 260)
    mass = mass_field(column(*np.cumsum([50, *thickness])))
    assert (np.diff(mass.theta, axis=0) > 0).all() and (mass.z_theta > 0).all()
    found = (mass.theta * exner(LEVELS) / 1005 * THICKNESS).sum()
    assert found == pytest.approx((mass.temperature * THICKNESS).sum(), rel=1e-12)


def test_the_table_of_surfaces():
    cover = Cover(np.array([1.0, 1, 2, 3, 4, 5, 6]), np.array([285.0, 275, *[0] * 5]))
    found = surface_layer(cover, np.full(7, 280.0), np.full(7, 5.0), np.full(7, 5.0))
    np.testing.assert_allclose(found.mixing_height, [1000, 700, 525, 525, 700, 850, 850])
    np.testing.assert_allclose(found.temperature[:5], [285, 275, 272.15, 273.15, 275.15])
    np.testing.assert_allclose(found.theta[5:], 280, atol=0.02)  # bare land is neutral
    fog = _heating.fog(
        np.full(7, 280.0)[None], np.ones((1, 7)), found._replace(temperature=found.temperature[None])
    )
    np.testing.assert_allclose(fog[0] * 2.5e6 / 1005 * 86400, [0, 1, 1, 1, 1, 0, 0], atol=1e-12)  # the cap


def test_turbulence_only_moves_heat():
    ground = surface_layer(Cover(np.full((1, 1), 5.0), np.zeros((1, 1))), *np.full((3, 1, 1), 280.0))
    theta, exchange = column(280, 283, 290, 300, 320), column(1e-3, 2e-4, 1e-4, 0)
    heating = _heating.turbulent_heating(theta, exchange, ground._replace(conductance=0.0))
    assert heating[0] == pytest.approx(9.81 * 1e-3 * 3 / 7500) and abs((heating * THICKNESS).sum()) < 1e-15


def test_omega_of_a_uniform_divergence():
    np.testing.assert_allclose(_heating.vertical_velocity(column(*[1e-5] * 5)), -1e-5 * (LEVELS - 200e2))


def test_kuo_rains_the_share_of_the_supply_that_warms():
    temperature, half = column(300, 290, 279, 262, 260), column(295, 285, 271, 255, 240)
    vapour, convergence = 0.7 * saturation(temperature, LEVELS), column(*[-2e-6] * 5)
    arguments = (temperature, half, vapour, convergence, column(0, 0, 0, 0))
    rate, cumulus = _heating.convection(*arguments, column(0, 9, 9, 9))
    assert cumulus.ravel().tolist() == [1, 1, 1, 1, 0] and (rate.ravel() > 0).tolist() == [0, 0, 1, 1, 0]
    supply = 2e-6 * (vapour * THICKNESS)[1:4].sum()
    # The moist adiabat from 290 K at 850 hPa passes 282.9 K and 269.3 K.
    parcel = column(290, 282.9, 269.3)
    warming = (1005 / 2.5e6 * (parcel - temperature[1:4]) * THICKNESS[1:4]).sum()
    moistening = ((saturation(parcel, LEVELS[1:4]) - vapour[1:4]) * THICKNESS[1:4]).sum()
    assert (rate * THICKNESS).sum() == pytest.approx(supply * warming / (warming + moistening), rel=0.05)
    assert not _heating.convection(*arguments, column(0.1, 9, 9, 9))[0].any()


@pytest.mark.parametrize(("aloft", "layers"), [(280, [0, 1, 0, 0, 0]), (265, [0, 1, 1, 0, 0])])
def test_stratiform_rain_spreads_through_unstable_layers(aloft, layers):
    temperature, cover = column(288, 283.15, aloft, 270, 250), _heating.cloud_cover(column(0.9, 0.9, 0, 0, 0))
    rate = _heating.stratiform(temperature, cover, column(*[-0.2] * 5), column(*[0] * 5))
    assert (rate.ravel() > 0).tolist() == layers
    assert (rate * THICKNESS).sum() == pytest.approx(0.25 * 0.2 * 1.88e-7 * 150e2, rel=0.01)


@settings(max_examples=15)
@given(st.lists(st.floats(0, 1), min_size=4, max_size=4), st.floats(0, 0.01))
def test_an_isothermal_column_under_overcast_is_black(cover, vapour):
    black = np.ones((6, 1, 1))
    up, down = _radiation.fluxes(black, black, black[0], column(*[vapour] * 5), column(*cover, 1))
    np.testing.assert_allclose(up, 1, rtol=1e-12)
    np.testing.assert_allclose(down[:5], 1, rtol=1e-12)


def test_clear_air_cools_by_a_kelvin_or_two_a_day():
    model = msys.Isentropic(
        weather=lambda *_: (HEIGHTS, 5.0, 0.0, 0.6), nx1=3, nx2=3, meteorology_only=True, start=LATE
    )
    cooling = model.meteorology()["radiative_heating"][:, 1, 1] * 86400
    assert -2 < np.average(cooling, weights=-np.diff(EDGES.ravel())) < -0.7
    with pytest.raises(msys.InputError, match="meteorology_only"):
        model.budget()
