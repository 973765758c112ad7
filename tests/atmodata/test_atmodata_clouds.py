import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from pytest import approx

from msys import atmodata as ad

PRESSURE = np.array([95, 90, 85, 82, 70, 60, 50, 40, 30]) * 1e3
EDGES = np.array([0, 800, 1200, 1500, 2400, 3600, 5000, 6400, 8000, 10000.0])
HEIGHT = (EDGES[:-1] + EDGES[1:]) / 2


def test_critical_humidities():
    pressure = [1.02e5, 1e5, 8e4, 5e4]
    assert ad.critical_relative_humidity(pressure, 1e5) == approx([1, 1, 0.513723, 0.5])
    assert ad.critical_relative_humidity_extended(pressure, 1e5) == approx([1, 1, 0.74864, 0.48683], abs=1e-5)
    assert ad.critical_relative_humidity_pressure([8e4, 5e4, 3e4], high_value=0.9) == approx(
        [0.75, 0.95, 0.9]
    )
    layer = {"height": [500, 5000], "boundary_layer_height": 1000}
    assert ad.critical_relative_humidity([95e3, 5e4], 1e5, **layer) == approx([0.98, 0.5])
    assert ad.critical_relative_humidity_extended([95e3, 5e4], 1e5, **layer)[0] == 0.98
    assert ad.critical_relative_humidity_pressure([95e3, 5e4], **layer) == approx([0.98, 0.95])


def test_cloud_fraction():
    assert ad.cloud_fraction([0.5, 0.9, 1.2, 1.2], [0.8, 0.8, 0.8, 1]) == approx([0, 0.25, 1, 0])
    assert ad.cloud_fraction(0.9, 0.8, height=[500, 1500], boundary_layer_height=1000) == approx([0.17, 0.25])


def test_a_deck_counts_its_lowest_dense_run():
    fraction = [0.1, 0.5, 0.1, 0.8, 0.3, 0.6, 0.2, 0, 0]
    assert ad.cloudiness(fraction, PRESSURE, EDGES) == approx((0.5, (0.3 * 12 + 0.6 * 14) / 26, 0))
    assert ad.cloud_height_cloudiness(fraction, PRESSURE, HEIGHT) == 1000
    assert ad.cloud_height_cloudiness([0] * 8 + [0.1], PRESSURE, HEIGHT) == 9000
    assert np.isnan(ad.cloud_height_cloudiness(0, PRESSURE, HEIGHT))
    assert_allclose(ad.cloudiness([*fraction[:-1], np.nan], PRESSURE, EDGES)[::2], [0.5, np.nan])
    assert ad.cloudiness(0.4, PRESSURE, [*EDGES[:-1], np.inf]) == approx((0.4, 0.4, 0.4))


@given(arrays(float, 9, elements=st.floats(0, 1, width=32)))
def test_cloudiness_lies_in_the_upper_half_of_its_deck(fraction):
    for cover, deck in zip(ad.cloudiness(fraction, PRESSURE, EDGES), np.split(fraction, [4, 7]), strict=True):
        assert deck.max() / 2 - 1e-12 <= cover <= deck.max() + 1e-12


def test_cloud_base_from_humidity():
    assert_allclose(
        ad.cloud_height([[0.5, 0.9, 1], [0.5, 0.6, 0.8]], 0.8, [1e2, 5e2, 9e2], axis=1), [500, np.nan]
    )


def test_radm_attenuation():
    assert ad.cloud_optical_depth([0.1, 1e-3, 0]) == approx([28.07, 0, 0], abs=0.005)
    assert ad.cloud_transmissivity(0.1) == approx(0.3167, abs=5e-5)
    edges, water = np.arange(5) * 500, np.array([1e-12, 1e-4, 1e-4, 0])
    below, above = 0.2533, 1.342
    expected = np.array([below, 0.75 * below + 0.25 * above, 0.25 * below + 0.75 * above, above])
    assert ad.attenuation_lwc(water, edges, 0.7, 0.6, 60) == approx(expected, abs=5e-4)
    assert ad.attenuation_lwc(water, edges, 0.2, 0.3, 60) == approx((1 + expected) / 2, abs=5e-4)
    assert ad.attenuation_lwc(water, edges, 1, 0, 120)[[0, -1]] == approx([0, 1])
    assert (ad.attenuation_lwc(water / 6, edges, 1, 0, 60) == 1).all()  # an optical depth of 4


def test_esquif_attenuation():
    assert ad.attenuation_esquif([0.5, 0.7], [100, 2000], 0.5, 0.2) == approx(0.85 * 0.98)
    assert ad.attenuation_esquif([1, 1], [100, 200], 0, 0) == approx(np.exp(-1.5))
    # Moister than 0.7 from 1000 m, and by 0.1 at 1500 m.
    found = ad.attenuation_esquif([0.5, 0.9, np.nan], [0, 2000, 3000], 0, 0)
    assert found == approx(np.exp(-1.5 * 25 / 450))
