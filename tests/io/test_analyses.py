"""The reader of pressure-level analyses."""

from datetime import datetime
from functools import partial

import numpy as np
import pytest
from analysis_layouts import LAYOUTS, G, first_state, invented, with_units, written, written_as_grib
from hypothesis import given
from hypothesis import strategies as st

import msys
from msys.io._forcing._analyses import Analyses
from msys.io._forcing._lattice import Lattice

grid_at = partial(msys.Grid, nx1=4, nx2=3, nx3=6, dx=20000.0, dz=1000.0, latitude=47.0)
PACKING = {"u": 2e-3, "v": 2e-3, "theta": 5e-3, "specific_humidity": 1e-6}


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return first_state(grid_at(longitude=0.0), written(tmp_path_factory.mktemp("plain"), [invented()]))


def assert_same(state, plain):
    for name, tolerance in PACKING.items():
        np.testing.assert_allclose(state[name], plain[name], rtol=0, atol=tolerance)


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_same_state(name, plain, tmp_path):
    layout, keys = LAYOUTS[name]
    longitude = 180.0 if name.startswith("-180") else 0.0  # each across its own seam
    files = written(tmp_path, layout(invented(longitude)))
    assert_same(first_state(grid_at(longitude=longitude), files, **keys), plain)


@pytest.mark.parametrize("edition", [1, 2])
def test_grib_gives_the_same_state(edition, plain, tmp_path):
    pytest.importorskip("eccodes")
    path = written_as_grib(tmp_path / "era5.grib", invented(), edition)
    assert_same(first_state(grid_at(longitude=0.0), path), plain)
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(msys.InputError, match="cut short"):
        Analyses([path])


def test_levels_below_the_ground_continue_the_standard_atmosphere(plain, tmp_path):
    data = invented()
    files = written(tmp_path, [data.where((data.level < 1000) | (data.longitude < 0))])
    np.testing.assert_allclose(first_state(grid_at(longitude=0.0), files)["theta"], plain["theta"], atol=0.06)


def test_heights_follow_from_the_surface_where_the_levels_have_none(tmp_path):
    data = invented().drop_vars("q").isel(time=[0])
    ground = 0 * data.t.isel(level=0, drop=True) + 800
    pressure = 101325 * (1 - 0.0065 * ground / 288) ** (G / 287.05 / 0.0065)
    written(tmp_path, [data.assign(z=with_units(ground, "m"), sp=with_units(pressure, "Pa"))])
    files = Analyses([tmp_path / "0.nc"])
    levels = files.levels(files.times[0], files.lattice.locate(np.zeros(1), np.full(1, 47.0)).window)
    np.testing.assert_allclose(levels.altitude.ravel(), data.z[0, ::-1, 0, 0] / G, atol=8)


@given(st.floats(-720, 720), st.floats(-89, 89), st.sampled_from([0, -180, 20]), st.booleans())
def test_a_global_lattice_has_no_seam(longitude, latitude, first, southward):
    x, y = first + np.arange(0.0, 360, 2), np.arange(-90.0, 91, 2)[:: -1 if southward else 1]
    stencil = Lattice(x, y).locate(np.array([longitude]), np.array([latitude]))
    field = np.sin(np.radians(x + 30)) + y[:, None]
    found = stencil(field[stencil.window.rows][:, stencil.window.columns])
    assert found == pytest.approx(np.sin(np.radians(longitude + 30)) + latitude, abs=2e-4)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d.drop_vars("v"), "no v on pressure levels, only z, t, u, q"),
        (lambda d: d.assign(t=with_units(d.t + 0, "furlongs")), "units 'furlongs'"),
        (lambda d: d.assign(t=with_units(d.t - 273, "K")), "has a temperature of"),
        (lambda d: d.assign(z=with_units(d.z + 0, "m")), "heights that do not suit"),
        (lambda d: d.assign(q=with_units(d.q * 1000, "kg/kg")), "has a specific_humidity of"),
        (lambda d: d.sel(longitude=slice(0, 1)), "cover 0.00 to 1.00 E .* needs -0.53 to 0.53 E"),
        (lambda d: d.sel(level=[700, 850, 1000]), "reach 30.. m .* lies at 5500 m"),
        (lambda d: d.sel(level=[300, 500, 700]), "begin at 30.. m"),
        (lambda d: d.isel(time=[2, 3]), "cover 2020-01-15 02:00:00 to .* needs 2020-01-15 00:30"),
        (lambda d: d.isel(time=[0, 2, 3]), "nothing between"),
        (lambda d: d.expand_dims(number=[0, 1]), "2 values of z along 'number'"),
        (lambda d: d.where(d.longitude != 0.5), "missing values"),
    ],
)
def test_what_does_not_cover_the_run_is_refused(spoil, message, tmp_path):
    with pytest.raises(msys.InputError, match=message):
        first_state(grid_at(longitude=0.0), written(tmp_path, [spoil(invented())]))


@pytest.mark.parametrize(
    ("pattern", "longitude", "latitude", "time", "height"),
    [
        ("analyses_regional/era5_utm32*.nc", 9.8, 46.8, datetime(2025, 5, 1), 5744),
        ("analyses_regional/era5_davos*.nc", 9.8, 46.8, datetime(2020, 1, 1), 5744),
        ("analyses_global/grads*.nc", -1, 40, datetime(1987, 1, 1), 5775),
        ("analyses_global/era5*.nc", -1, 40, datetime(1959, 1, 2), 5598),
        ("analyses_global/gfs*.grib2", -1, 40, datetime(2011, 1, 15, 12), 5808),
    ],
)
def test_real_files(pattern, longitude, latitude, time, height, reference_data):
    """Heights of 500 hPa, to the spacing of a weather map's contours."""
    if pattern.endswith("grib2"):
        pytest.importorskip("eccodes")
    files = Analyses(sorted(reference_data.glob(pattern)))
    stencil = files.lattice.locate(np.array([longitude]), np.array([latitude]))
    levels = files.levels(time, stencil.window)
    assert stencil(levels.altitude)[levels.pressure.ravel() == 50000] == pytest.approx(height, abs=40)
    assert np.abs(levels.u - levels.v).max() > 1
    assert np.isfinite(levels.specific_humidity).all()
