import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msys import InputError
from msys.kernels import kessler, relative_humidity, specific_humidity

# The state of the check values: 283.15 K and 900 hPa
T, P, RHO, SATURATION = 283.15, 9e4, 1.1075, 8.525e-3
EXNER = 0.9 ** (287.05 / 1005)
WARMING = 2.5e6 / 1005


def cell(vapour, cloud=0.0, rain=0.0, dt=1e-3, dz=1e5, **keys):
    return kessler([T / EXNER], vapour, cloud, rain, pressure=P, rho=RHO, dz=dz, dt=dt, **keys)


def saturated():
    return specific_humidity(1, T, P)


def test_saturation_humidity():
    assert saturated() == pytest.approx(SATURATION, rel=2e-4)
    # 20 degrees, 2339 Pa from the steam tables, half saturated
    assert specific_humidity(0.5, 293.15, 1e5) == pytest.approx(0.622 * 1169.5 / (1e5 - 442), rel=2e-3)


def test_a_column_does_not_depend_on_its_neighbours():
    vapour = specific_humidity(1.0, 285.0, 1e5) + np.array([[5e-8, 1e-2, 1e-5]])
    keys = {"pressure": 1e5, "rho": 1.2, "dz": 50.0, "dt": 1.0}
    together = kessler(np.full((1, 3), 285.0), vapour, 0.0, 0.0, **keys).theta
    alone = [kessler([285.0], own, 0.0, 0.0, **keys).theta for own in vapour.T]
    np.testing.assert_allclose(together, np.transpose(alone), rtol=0, atol=1e-13)


@given(st.floats(0, 1), st.floats(200, 320), st.floats(2e4, 1.05e5))
def test_humidities_are_inverses(share, temperature, pressure):
    vapour = specific_humidity(share, temperature, pressure)
    assert relative_humidity(vapour, temperature, pressure) == pytest.approx(share, abs=1e-12)


def test_small_excess_condenses_by_one_over_beta():
    step = cell(saturated() + 1e-6)
    assert 1e-6 / step.cloud[0] == pytest.approx(2.43, abs=0.005)
    assert step.theta[0] - T / EXNER == pytest.approx(WARMING * step.cloud[0] / EXNER)


@pytest.mark.parametrize("excess", [1e-5, 1e-3, 0.05])
def test_cloudy_air_ends_saturated(excess):
    step = cell(SATURATION + excess)
    assert relative_humidity(step.vapour, step.theta * EXNER, P) == pytest.approx(1, abs=1e-9)


def test_thin_cloud_evaporates_whole():
    step = cell(0.5 * SATURATION, cloud=1e-4)
    assert (step.cloud[0], step.vapour[0]) == (0, pytest.approx(0.5 * SATURATION + 1e-4))


def test_autoconversion():
    assert cell(saturated(), cloud=0.99e-3).rain[0] == 0
    assert cell(saturated(), cloud=3e-3).rain[0] / 1e-3 == pytest.approx(2e-6, rel=1e-3)
    changed = cell(saturated(), cloud=3e-3, autoconversion_threshold=5e-4, autoconversion_rate=2e-3)
    assert changed.rain[0] / 1e-3 == pytest.approx(5e-6, rel=1e-3)


def test_accretion():
    expected = np.sqrt(1.29 / RHO) * 934.63 * 5e-4 * (1e-6 * RHO) ** 0.875
    assert (5e-4 - cell(saturated(), 5e-4, 1e-3).cloud[0]) / 1e-3 == pytest.approx(expected, rel=1e-4)


def test_evaporation_of_rain():
    step = cell(0.8 * SATURATION, rain=1e-3)
    gained = step.vapour[0] - 0.8 * SATURATION
    assert gained / 1e-3 == pytest.approx(8.38e-7, rel=2e-3)
    assert step.theta[0] - T / EXNER == pytest.approx(-WARMING * gained / EXNER, rel=1e-5)


def test_evaporation_stops_at_saturation():
    step = cell(0.99 * SATURATION, rain=5e-3, dt=3000)
    assert 0.9999 < relative_humidity(step.vapour, step.theta * EXNER, P) <= 1


def test_rain_leaves_at_its_terminal_velocity():
    speed = np.sqrt(1.29 / RHO) * 29.13 * (1e-6 * RHO) ** 0.125
    fallen = cell(saturated(), rain=1e-3, dz=100).precipitation
    assert fallen / 1e-3 == pytest.approx(RHO * 1e-3 * speed, rel=1e-4)


@pytest.mark.parametrize("dt", [2.0, 30.0, 600.0])
def test_steady_shower_is_the_same_at_any_courant_number(dt):
    flux, rain = 5e-3, np.zeros(8)  # kg/(m2 s)
    for _ in range(max(20, int(200 / dt))):
        cloud = np.append(np.zeros(7), flux * dt / (RHO * 20) / -np.expm1(-dt))
        state = (np.full(8, T / EXNER), saturated(), np.minimum(cloud, 0.1), rain)
        step = kessler(
            *state, pressure=P, rho=RHO, dz=20, dt=dt, autoconversion_threshold=0, autoconversion_rate=1
        )
        rain = step.rain
    speed = np.sqrt(1.29 / RHO) * 29.13 * (1e-3 * RHO * rain[0]) ** 0.125
    assert RHO * rain[0] * speed == pytest.approx(step.precipitation / dt, rel=1e-5)
    np.testing.assert_allclose(rain, rain[0], rtol=1e-4)


@given(st.integers(0, 1000), st.floats(0, 3600))
def test_water_and_heat_are_conserved_and_water_stays_positive(seed, dt):
    random = np.random.default_rng(seed)
    shape, dz = (12, 3, 13), random.uniform(2, 400, 12)
    pressure = 1e5 * np.exp(-np.cumsum(dz) / 8000)
    rho, exner = pressure / 8.2e4, ((pressure / 1e5) ** (287.05 / 1005))[:, None, None]
    theta = random.uniform(260, 310, shape)
    vapour = specific_humidity(random.uniform(0, 1.2, shape), theta * exner, pressure[:, None, None])
    cloud, rain = random.uniform(-3e-3, 3e-3, (2, *shape)).clip(0)
    step = kessler(theta, vapour, cloud, rain, pressure=pressure, rho=rho, dz=dz, dt=dt)
    assert min(array.min() for array in step) >= 0
    before, after = (np.tensordot(rho * dz, sum(water), 1) for water in ((vapour, cloud, rain), step[1:4]))
    np.testing.assert_allclose(after + step.precipitation, before, rtol=1e-13)
    np.testing.assert_allclose((step.theta - theta) * exner, WARMING * (vapour - step.vapour), atol=1e-11)
    assert relative_humidity(step.vapour, step.theta * exner, pressure[:, None, None]).max() < 1 + 1e-9


def test_one_saturated_cell_in_a_clear_row_is_found():
    vapour = np.full((1, 100), 0.5 * SATURATION)
    vapour[0, 99] = 1.01 * SATURATION
    step = kessler(np.full((1, 100), T / EXNER), vapour, 0, 0, pressure=P, rho=RHO, dz=50, dt=1)
    assert np.flatnonzero(step.cloud).tolist() == [99]
    np.testing.assert_array_equal(step.vapour[0, :99], vapour[0, :99])


@pytest.mark.parametrize(
    ("name", "value"),
    [("vapour", 8.0), ("rain", np.nan), ("dz", [1, 2, 3]), ("dz", 0), ("dt", -1), ("dt", [1, 2]),
     ("rho", "x"), ("theta", 290), ("theta", []), ("cloud", np.ma.masked_all(2)), ("pressure", 1j)],
)  # fmt: skip
def test_bad_arguments_are_named(name, value):
    arguments = {
        "theta": [290, 291],
        "vapour": 0,
        "cloud": 0,
        "rain": 0,
        "pressure": P,
        "rho": 1,
        "dz": 9,
        "dt": 1,
    }
    with pytest.raises(InputError, match=name):
        kessler(**arguments | {name: value})
