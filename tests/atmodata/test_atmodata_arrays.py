"""What every function promises: broadcasting, the vertical axis, labels, NaN and clear errors."""

import inspect
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from msys import InputError
from msys import atmodata as ad

rng = np.random.default_rng(1)
NZ, NY, NX = 6, 2, 3


def profile(ground, top, noise=0.01, count=NZ):
    return np.linspace(ground, top, count)[:, None, None] * (1 + noise * rng.random((count, NY, NX)))


def surface(low, high):
    return rng.uniform(low, high, (NY, NX))


LEVELS = {
    "alpha": profile(0.9, 0.1),
    "beta": profile(0.01, 0.1),
    "sigma": profile(0.9, 0.1),
    "pressure": profile(95e3, 30e3),
    "temperature": profile(290, 230),
    "potential_temperature": profile(290, 330),
    "height": profile(500, 5500),
    "zonal_wind": profile(3, 20),
    "meridional_wind": profile(-2, 5),
    "richardson": profile(-0.3, 1.0),
    "wind_speed": profile(3, 20),
    "relative_humidity": profile(0.9, 0.6),
    "critical_relative_humidity": profile(0.95, 0.5),
    "cloud_fraction": profile(0.2, 0.6),
    "liquid_water_content": profile(1e-4, 0),
}
INTERFACES = {
    "interface_pressure": profile(1e5, 25e3, count=7),
    "interface_height": profile(0, 6000, count=7),
}
SURFACE = {
    "surface_pressure": surface(1e5, 1.02e5),
    "surface_temperature": surface(280, 300),
    "surface_potential_temperature": surface(280, 300),
    "specific_humidity": surface(0, 0.002),
    "friction_velocity": surface(0.1, 0.6),
    "kinematic_heat_flux": surface(-0.02, 0.2),
    "boundary_layer_height": surface(800, 2000),
    "medium_cloudiness": surface(0, 1),
    "high_cloudiness": surface(0, 1),
    "zenith_angle": surface(0, 80),
    "solar_radiation": surface(100, 800),
    "par": surface(0, 400),
    "liquid_water_path": surface(0, 0.3),
    "roughness_length": surface(0.01, 1),
    "reference_height": surface(10, 40),
    "molar_mass": surface(0.02, 0.1),
    "diffusivity": surface(1e-5, 2e-5),
    "latitude": surface(40, 60),
    "longitude": surface(0, 20),
    "j": surface(0, 20),
    "i": surface(0, 20),
    "land_class": surface(1, 11).round(),
    "land_cover": surface(1, 11).round(),
    "season": surface(1, 5).round(),
}
OTHERS = {
    "species": "O3",
    "domain": ad.MM5Domain(jmx=21, imx=21, spacing=5e4, longitude=10, latitude=50),
    "time": "2020-03-01T12:00",
}
EXTRA = {
    "deposition_velocity": {"season": 1},
    "zhang": {"month": 6},
    "vertical_distribution": {"sector": "A"},
    "time_factor": {"sector": "F", "time_zone": surface(-3, 3).round()},
}
ARRAY_FUNCTIONS = [name for name in ad.__all__ if hasattr(getattr(ad, name), "__wrapped__")]
COLUMN_FUNCTIONS = [n for n in ARRAY_FUNCTIONS if "axis" in inspect.signature(getattr(ad, n)).parameters]


def arguments(name):
    known = LEVELS | INTERFACES | SURFACE | OTHERS
    parameters = inspect.signature(getattr(ad, name)).parameters.values()
    return {p.name: known[p.name] for p in parameters if p.default is p.empty} | EXTRA.get(name, {})


def results(name, given, **more):
    result = getattr(ad, name)(**given, **more)
    return list(result) if isinstance(result, tuple) else [result]


def changed(given, change):
    return {key: change(value) if np.ndim(value) == 3 else value for key, value in given.items()}


@pytest.mark.parametrize("name", ARRAY_FUNCTIONS)
def test_nan_spoils_its_own_column_alone_and_the_input_stays(name):
    given = arguments(name)
    expected = results(name, given)
    assert np.isfinite(expected).all()
    for key, value in given.items():
        if isinstance(value, np.ndarray):
            spoiled = value.copy()
            spoiled[..., 0, 0] = np.nan
            spoiled.flags.writeable = False
            for got, clean in zip(results(name, given | {key: spoiled}), expected, strict=True):
                # A ground value of 0 holds whatever the weather.
                assert (np.isnan(got[..., 0, 0]) | (got[..., 0, 0] == 0)).all(), key
                assert np.isnan(got[..., 0, 0]).any(), key
                assert_array_equal(got[..., 1, :], clean[..., 1, :])


@pytest.mark.parametrize("name", COLUMN_FUNCTIONS)
def test_the_vertical_axis_may_be_anywhere_and_run_either_way(name):
    given = arguments(name)
    expected = results(name, given)
    for axis in (1, -1):
        moved = results(name, changed(given, lambda a, axis=axis: np.moveaxis(a, 0, axis)), axis=axis)
        assert_allclose([np.moveaxis(a, axis, 0) if a.ndim == 3 else a for a in moved], expected, rtol=1e-13)
    flipped = results(name, changed(given, lambda a: a[::-1]))
    assert_allclose([a[::-1] if a.ndim == 3 else a for a in flipped], expected, rtol=1e-13)


@pytest.mark.parametrize("name", ARRAY_FUNCTIONS)
def test_data_arrays_broadcast_by_name(name):
    given, labelled = arguments(name), {}
    for number, (key, value) in enumerate(given.items()):
        if isinstance(value, np.ndarray):
            dims = ("half" if key in INTERFACES else "level", "y", "x")[-value.ndim :]
            field = xr.DataArray(value, dims=dims, coords={"x": [10, 20, 30]})
            labelled[key] = field.transpose() if number % 2 else field
    axis = {"axis": "half"} if name == "vertical_distribution" else {}
    for got, expected in zip(results(name, given | labelled, **axis), results(name, given), strict=True):
        assert_allclose(got.transpose(..., "y", "x"), expected, rtol=1e-13)
        assert list(got.x) == [10, 20, 30]
        assert got.attrs["units"]


@pytest.mark.parametrize("name", ARRAY_FUNCTIONS)
def test_a_wrong_shape_or_unit_is_named(name):
    given = arguments(name)
    arrays = [key for key, value in given.items() if isinstance(value, np.ndarray)]
    for key in arrays:
        wrong = [given[key][..., :2]] if len(arrays) > 1 else []
        wrong += [given[key] - 273.15] if "temperature" in key else []
        wrong += [given[key] / 100] if "pressure" in key else []
        for value in [*wrong, "warm", None]:
            with pytest.raises(InputError, match=key):
                results(name, given | {key: value})


def test_a_plain_profile_lies_along_the_vertical_axis():
    temperature = np.full((2, 3, 3), 280.0)
    assert_allclose(ad.height([1e5, 9e4, 81e3], temperature, axis=1)[1, :, 2], [0, 863.4, 1726.7], atol=0.05)
    labelled = xr.DataArray(temperature, dims=("time", "plev", "x"))
    assert_allclose(ad.height([1e5, 9e4, 81e3], labelled).isel(plev=1), 863.4, atol=0.05)


def test_interfaces_keep_their_own_coordinate():
    edges = xr.DataArray([1e5, 9e4, 8e4], coords={"level": [0.5, 1.5, 2.5]})
    layers = xr.DataArray(np.full((4, 2), 280.0), dims=("x", "level"), coords={"level": [1, 2]})
    assert list(ad.interf_height(edges, layers).level) == [0.5, 1.5, 2.5]
    assert list(ad.middle_height(edges, layers).level) == [1, 2]


def test_numbers_give_a_number_and_masks_give_nan():
    assert isinstance(ad.potential_temperature(300, 100000), float)
    assert_array_equal(ad.wind_speed(np.ma.array([3, 9999], mask=[0, 1]), 4), [5, np.nan])
    assert ad.wesely("O3", 4, 1, np.empty((0, 2)), 100).shape == (0, 2)


def test_pint_quantities_are_converted():
    units = pytest.importorskip("pint").UnitRegistry()
    theta = ad.potential_temperature(units.Quantity(-23.15, "degC"), units.Quantity(1.0, "hPa"))
    assert theta == pytest.approx(250 * 1000 ** (2 / 7))
    with pytest.raises(InputError, match="pressure"):
        ad.potential_temperature(250, units.Quantity(1.0, "m"))


def test_many_blocks_give_what_single_cells_give():
    temperature = np.linspace(260, 310, 9001)
    whole = ad.deposition_velocity("SO2", {2: 0.4, 5: 0.6}, temperature, 300, 4, 0.01, 20, season=1)
    for cell in (0, 3999, 4000, 9000):
        assert whole[cell] == ad.deposition_velocity(
            "SO2", {2: 0.4, 5: 0.6}, temperature[cell], 300, 4, 0.01, 20, season=1
        )


FIELD = xr.DataArray(np.full((2, 2), 280.0), coords={"n": [0, 1], "x": [0, 1]})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ad.height([1e5, 9e4], FIELD), "axis: does not tell"),
        (lambda: ad.height([1e5, 9e4], FIELD, axis="z"), "axis: is 'z'"),
        (lambda: ad.height([1e5, 9e4], 280, axis="z"), "no argument is a DataArray"),
        (lambda: ad.height([1e5, 9e4], 280, axis=1), "axis: is 1"),
        (lambda: ad.height([1e5, 8e4, 9e4], 280), "pressure: does not rise or fall"),
        (lambda: ad.height(1e5, 280), "no vertical axis"),
        (lambda: ad.height(LEVELS["pressure"], 280, LEVELS["pressure"]), "surface_pressure: has shape"),
        (lambda: ad.interf_height([1e5, 9e4], [280, 270]), "interface_pressure: has 2 interfaces"),
        (lambda: ad.cloudiness(0.5, [1e5, 9e4], [2e3, 1e3, 0]), "starts at the top"),
        (lambda: ad.wind_speed(FIELD, FIELD.assign_coords(x=[1, 2])), "meridional_wind: has other 'x'"),
        (lambda: ad.relative_humidity(8.0, 290, 1e5), "specific_humidity.*g/kg"),
        (lambda: ad.attenuation_lwc([1e-4], [0, np.inf], 1, 0, 0), "interface_height: is infinite"),
        (lambda: ad.cloud_fraction(85, 0.7), "relative_humidity.*per cent"),
        (lambda: ad.potential_temperature(290, 9e4, reference_pressure=1000), "reference_pressure"),
    ],
)
def test_errors_say_what_is_wrong(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_manual_names_everything_public():
    manual = (Path(__file__).parents[2] / "docs" / "atmodata.md").read_text(encoding="utf-8")
    assert [name for name in ad.__all__ if f"`{name}`" not in manual and f"`{name}(" not in manual] == []
