"""Every surface scheme in the whole model."""

from datetime import datetime

import numpy as np
import pytest

import msys

pytestmark = pytest.mark.filterwarnings("ignore:grid.dz. jumps")  # few levels keep the tests quick

NOON = datetime(2020, 6, 21, 11)
MIXED = {
    "sea_side": "west",
    "coastline": -1100.0,
    "cover_classes": ("urban", "cropland", "snow_ice"),
    "cover_fractions": (0.3, 0.6, 0.1),
}
SCHEMES = {
    "flux": {"heat_flux": 0.1, "moisture_flux": 1e-4, "relative_humidity": 0.5},
    "temperature": {"surface_temperature": 287.0, "cooling_rate": 1e-3, "relative_humidity": 0.5},
    "flux_averaging": MIXED,
    "parameter_averaging": MIXED | {"cover_averaging": "parameter", "deep_soil": "constant"},
}


def atmosphere(keys, nx2=4):
    grid = msys.Grid(nx1=24, nx2=nx2, nx3=6, dx=200.0, dz=20.0, top=900.0, terrain_shape="gaussian_hill")
    sides = msys.Boundary(nuvwx1=(0, 0), nuvwx2=(0, 0), sponge_depth=0.0)
    quick = {"ug": 3.0, "spin_up": False, "diastrophism_steps": 2, "perturbation": 0.3}
    return msys.Atmosphere(grid, sides, start=NOON, **quick, **keys)


def stepped(air, steps):
    for _ in range(steps):
        air.step()
    return {item.name: np.array(item.values()) for item in air._variables() if item.data is not None}


def assert_identical(first, second):
    assert first.keys() == second.keys()
    for name in first:
        np.testing.assert_array_equal(first[name], second[name], err_msg=name)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_restart_is_exact(scheme):
    unbroken, resumed = atmosphere(SCHEMES[scheme]), atmosphere(SCHEMES[scheme])
    saved = stepped(unbroken, 5)
    for item in resumed._variables():
        if item.restart and item.data is not None:
            item.data[...] = saved[item.name]
    resumed._restore()
    assert_identical(stepped(unbroken, 4), stepped(resumed, 4))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_threads_change_nothing(scheme):
    before, results = msys.get_threads(), []
    try:
        for threads in (1, 2):
            msys.set_threads(threads)
            results.append(stepped(atmosphere(SCHEMES[scheme], nx2=24), 3))
    finally:
        msys.set_threads(before)
    assert_identical(*results)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_air_holds_what_the_ground_has_given(scheme):
    air = atmosphere(SCHEMES[scheme])
    theta, vapour = air.theta.copy(), air.specific_humidity.copy()
    totals = stepped(air, 20)
    grid = air.grid
    mass = air.rho0 * grid.dz[:, None, None] * (1 - grid.surface_altitude / grid.top)
    heat, water = totals["sensible_heat_total"].sum(), totals["evaporation_total"].sum()
    assert 1005 * (mass * (air.theta - theta)).sum() == pytest.approx(heat, rel=1e-8)
    assert (mass * (air.specific_humidity - vapour)).sum() == pytest.approx(water, rel=1e-10)
    assert abs(heat) > 1e4 and water > 0.01


@pytest.mark.parametrize(
    ("latitude", "month", "dz", "wind", "coldest", "warmest"),
    [
        (0, 3, 1.0, 0.0, 280, 330),  # calm noon at the equator
        (0, 3, 100.0, 0.0, 280, 330),
        (85, 12, 1.0, 0.0, 240, 288),  # polar night
        (85, 12, 100.0, 25.0, 270, 292),
    ],
)
def test_extreme_columns_stay_smooth_with_steps_of_a_minute(latitude, month, dz, wind, coldest, warmest):
    grid = msys.Grid(nx1=1, nx2=1, nx3=16, dz=dz, top=2500.0, latitude=latitude, longitude=0.0)
    air = msys.Atmosphere(grid, start=datetime(2020, month, 21, 9), ug=wind, spin_up=False)
    (skin,) = (item for item in air._variables() if item.name == "surface_temperature")
    series = []
    for _ in range(120):
        air.step(60.0)
        series.append(skin.values().item())
    assert coldest < min(series) <= max(series) < warmest
    assert abs(np.diff(series[30:], 2)).max() < 0.05
