"""What is found in an atmosphere's keys before any field is allocated."""

import warnings

import pytest

import msys
from msys.atmosphere._checks import check_input

GRID = msys.Grid(nx1=4, nx2=1, nx3=4, dx=100, dz=100)
BUBBLE = {"bubble_centre": (50, 0, 150), "bubble_radius": (90, 90, 90)}


@pytest.mark.parametrize(
    ("name", "keys", "cure"),
    [
        ("perturbation_depth", {"perturbation_depth": 50}, {"perturbation": 0.1}),
        ("seed", {"seed": 2}, {"perturbation": 0.1}),
        ("bubble_centre|bubble_radius", BUBBLE, {"bubble_amplitude": 1}),
        ("soil_moisture", {"soil_moisture": 0.5, "surface_temperature": 290}, {"relative_humidity": 0.5}),
        ("z0_heat", {"z0_heat": 0.01, "heat_flux": 0.1, "closure": "constant"}, {"closure": "tke"}),
        ("gust_depth", {"gust_depth": 10, "heat_flux": 0.1, "closure": "constant"}, {"closure": "tke"}),
        ("k_constant", {"k_constant": 10}, {"closure": "constant"}),
        ("les_coefficient", {"les_coefficient": 0.1}, {"closure": "deardorff"}),
        (
            "horizontal_exchange",
            {"horizontal_exchange": "aspect_ratio", "closure": "none"},
            {"closure": "tke"},
        ),
    ],
)
def test_a_key_warns_only_while_it_has_no_effect(name, keys, cure):
    with pytest.warns(msys.InputWarning, match=f"({name}): has no effect"):
        check_input(GRID, **keys)
    with warnings.catch_warnings(action="error"):
        check_input(GRID, **keys | cure)


def test_all_that_needs_moist_air_is_refused_together():
    with pytest.raises(msys.InputError) as caught:
        check_input(GRID, heat_flux=0.1, moisture_flux=1e-4, radiation_scheme="two_stream")
    assert [fault.key for fault in caught.value.faults] == [
        "surface.moisture_flux",
        "radiation.radiation_scheme",
    ]


def test_a_bubble_that_misses_all_cells_warns():
    with warnings.catch_warnings(action="error"):
        air = msys.Atmosphere(GRID, bubble_amplitude=1, **BUBBLE)
        assert (air.theta != air.theta0).sum() == 1
    with pytest.warns(msys.InputWarning, match="holds no cell's centre"):
        air = msys.Atmosphere(GRID, bubble_amplitude=1, **BUBBLE | {"bubble_centre": (350, 0, 150)})
        assert (air.theta == air.theta0).all()


@pytest.mark.parametrize("component", [msys.Atmosphere, msys.SeaIce])
def test_the_start_may_be_spelled_as_in_a_namelist(component):
    assert component(GRID, start="2021-01-10T02:00+01:00").start.isoformat() == "2021-01-10T01:00:00"
    with pytest.raises(msys.InputError, match=r"start: .* no valid date"):
        component(GRID, start="noon")
