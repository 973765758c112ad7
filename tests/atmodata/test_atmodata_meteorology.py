"""Levels, projections, thermodynamics and diffusion against hand calculations and theory."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx
from scipy.optimize import brentq

from msys import InputError
from msys import atmodata as ad

G = 9.80665
SCALE_HEIGHT = 287.0 * 280 / G


def test_hybrid_and_sigma_levels():
    assert_allclose(ad.pressure([1, 0.5], [0, 0.1], [1e5, 9e4]), [[1e5, 9e4], [60132.5, 55132.5]])
    assert_allclose(ad.pressure([1, 0.5], [0, 2e4], [1e5, 9e4], reference_pressure=1, axis=1)[1], [9e4, 65e3])
    assert_allclose(ad.sigma_pressure([1, 0.5, 0], 1e5, top_pressure=1e4), [1e5, 55e3, 1e4])
    with pytest.raises(InputError, match="reference_pressure=1"):
        ad.pressure([1, 0.5], [0, 2e4], 1e5)


def test_heights_of_isothermal_air():
    assert ad.height([9e4], [280], 1e5) == approx([863.4], abs=0.05)
    assert ad.interf_height([1e5, 9e4, 0], [280, 280]) == approx([0, 863.4, np.inf], abs=0.05)
    assert ad.middle_height([1e5, 9e4, 0], [280, 280]) == approx(
        SCALE_HEIGHT * np.log([1e5 / 95e3, 1e5 / 45e3])
    )


def test_heights_converge_at_second_order_to_the_standard_atmosphere():
    def error(levels):
        z = np.linspace(0, 1e4, levels)
        temperature = 288.15 - 0.0065 * z
        return ad.height(101325 * (temperature / 288.15) ** (G / 287 / 0.0065), temperature)[-1] - 1e4

    assert error(11) / error(21) == approx(4, rel=0.01)


def test_thermodynamics_and_wind():
    assert ad.potential_temperature(250, 5e4) == approx(304.7534)
    assert ad.virtual_temperature(300, 0.01) == approx(301.824, abs=1e-3)
    assert ad.saturation_pressure([273.15, 293.15]) == approx([611.2, 2336.95], rel=1e-5)
    assert ad.relative_humidity(0.01, 293.15, 1e5) == approx(1599.15 / 2336.95, rel=1e-3)
    assert ad.wind_speed(-3, 4) == 5
    assert (ad.transform_zonal_wind(10, 60), ad.transform_meridional_wind(10, 60)) == approx((20, 5))


@given(st.floats(0, 1.1), st.floats(200, 310), st.floats(4e4, 1e5))
def test_humidities_are_inverse(relative, temperature, pressure):
    specific = ad.specific_humidity(relative, temperature, pressure)
    assert ad.relative_humidity(specific, temperature, pressure) == approx(relative)


PROJECTIONS = {
    "lcc": {"true_latitude": 30, "second_true_latitude": 60},
    "merc": {"true_latitude": 30},
    "stere": {"true_latitude": 30},
    "laea": {},
}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("kind", PROJECTIONS)
def test_mm5_indices(kind, sign):
    to_indices, to_places = getattr(ad, f"lonlat_to_mm5_{kind}_ind"), getattr(ad, f"mm5_{kind}_ind_to_lonlat")
    keys = {"jmx": 41, "imx": 31, "spacing": 27e3, "longitude": 175, "latitude": sign * 30}
    keys |= {key: sign * value for key, value in PROJECTIONS[kind].items()}
    coarse, nest = ad.MM5Domain(**keys), ad.MM5Domain(**keys, jx=11, ix=6, ratio=3)
    assert to_indices(175, sign * 30, coarse) == approx((20, 15))
    # The scale is true here, so 27 km to the north or east is one cell.
    step = np.degrees(27e3 / 6370e3)
    assert to_indices(175, sign * 30 + step, coarse) == approx((20, 16), abs=2e-3)
    assert to_indices(175 + step / np.cos(np.radians(30)), sign * 30, coarse) == approx((21, 15), abs=3e-3)
    assert to_places(3, 6, nest) == approx(to_places(11, 7, coarse))
    assert to_indices(*to_places(60.5, 2, coarse), coarse) == approx((60.5, 2))


def test_mm5_maps_far_from_their_centre():
    keys = {"jmx": 1, "imx": 1, "spacing": 6370e3, "longitude": 0}
    mercator = ad.MM5Domain(**keys, latitude=0)
    assert ad.lonlat_to_mm5_merc_ind(90, 45, mercator) == approx((np.pi / 2, np.arcsinh(1)))
    assert ad.lonlat_to_mm5_laea_ind(90, 0, mercator) == approx((np.sqrt(2), 0))
    polar = ad.MM5Domain(**keys, latitude=90, true_latitude=60)
    assert ad.lonlat_to_mm5_stere_ind(90, 0, polar) == approx((1 + np.sqrt(3) / 2, 0))
    cone = ad.MM5Domain(**keys, latitude=45, true_latitude=30, second_true_latitude=60)
    _, i = ad.lonlat_to_mm5_lcc_ind(0, np.array([59.99, 60.01]), cone)
    assert i[1] - i[0] == approx(np.radians(0.02))
    with pytest.raises(InputError, match="second_true_latitude"):
        ad.lonlat_to_mm5_merc_ind(0, 0, cone)


def test_richardson_numbers():
    numbers = ad.richardson([1, 4, 4], [0, 4, 4], [300, 301, 302], [50, 150, 350])
    assert numbers == approx([G / (0.05**2 * 300 * 100)] * 2 + [G / (1e-6 * 301 * 200)])
    lowest = ad.richardson([5, 6], 0, [300, 301], [50, 150], surface_potential_temperature=302)[0]
    assert lowest == approx(-2 * G * 50 / (302 * 25))
    assert ad.surface_richardson(5, 300, 302, 50) == approx(lowest)


def test_height_of_the_critical_richardson_number():
    columns = [[0, 0.11, 0.31, np.nan], [0.3, 0, 0, 1], [0, 0, 0, 0.1], [0, np.nan, 1, 1]]
    found = ad.boundary_layer_height_richardson(columns, [50, 100, 300, 600], axis=1)
    assert_allclose(found, [200, 50, np.nan, np.nan])


@pytest.mark.parametrize("flux", [-0.02, 0.0, 0.2])
def test_troen_mahrt_height_solves_its_implicit_equation(flux):
    def theta(z):
        return 300 + 0.01 * np.maximum(z - 1000, 0)

    def equation(h):
        scale = (0.4**3 + 0.28 * G * max(flux, 0) * h / 295) ** (1 / 3)
        return G * h * (theta(h) - 300 - 6.5 * max(flux, 0) / scale) - 0.21 * 295 * 8**2

    z = np.arange(10, 3000, 20.0)
    found = ad.boundary_layer_height_tm(theta(z), 8, z, 295, 0.4, flux)
    assert found == approx(brentq(equation, 1000, 3000), abs=0.05)


def test_troen_mahrt_height_from_a_level_at_the_ground():
    assert ad.boundary_layer_height_tm([300, 299, 301], [0, 0, 0], [0, 100, 300], 300) == approx(200)
    assert ad.boundary_layer_height_tm([300, 302, 303], [2, 0, 0], [0, 100, 300], 300) == approx(100)
    assert ad.boundary_layer_height_tm([300, 302, 303], [0, 0, 0], [10, 100, 300], 300) == approx(10)


@pytest.mark.parametrize(
    ("number", "stability"),
    [
        (0.0, 1.0),
        (0.1, 0.35247),
        (5.0, 1 / (1 + 15 * 0.57637 * np.sqrt(1 + 5 * 0.57637))),  # held to 0.115 (100 / 0.01)^0.175
        (-0.27, 1 + 4.05 / (1 + 7.5 * (28.775 / 101) ** 2)),
    ],
)
def test_louis(number, stability):
    theta = [300, 300 + number * 0.02**2 * 300 * 100 / G]
    kz = ad.louis_kz([1, 3], 0, theta, [50, 150], [0, 100, 200])
    assert kz == approx(np.array([0, 1, 1]) * 28.775**2 * 0.02 * stability, rel=1e-4)


def test_troen_mahrt_diffusivity():
    z = np.array([0, 50, 500, 1200])
    shape = 0.4 * z * np.array([1, 0.95**2, 0.25, 0])
    assert ad.troen_mahrt_kz(z, 1000, 0.3, 0, 300) == approx(0.3 * shape)
    assert ad.troen_mahrt_kz(z, 1000, 0.3, -0.01, 300, monin_obukhov_length=100) == approx(
        0.3 * shape / (1 + 0.047 * z)
    )
    length, w_star = ad.monin_obukhov_length(0.3, 300, 0.1), ad.convective_velocity(0.1, 300, 1000)
    assert (length, w_star) == approx((-20.649, 1.4841), rel=1e-4)
    velocity = [0, 0.3 * (1 - 350 / length) ** (1 / 3), (0.027 + 0.28 * w_star**3) ** (1 / 3), 0]
    assert ad.troen_mahrt_kz(z, 1000, 0.3, 0.1, 300, background=2) == approx(velocity * shape + [0, 0, 0, 2])
    assert ad.monin_obukhov_length(0.3, 300, 0, 1e-4) == approx(-113.25, rel=1e-3)


@given(st.floats(0, 1), st.floats(-0.1, 0.4), st.floats(50, 3000))
def test_troen_mahrt_diffusivity_is_positive_and_continuous(u_star, flux, depth):
    kz = ad.troen_mahrt_kz(depth * np.array([0.1 - 1e-9, 0.1 + 1e-9, 0, 0.5, 1, 2]), depth, u_star, flux, 290)
    assert (kz >= 0).all()
    assert kz[0] == approx(kz[1], rel=1e-6)
