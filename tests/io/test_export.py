import numpy as np
import pyproj
import pytest
import rasterio
import xarray

import msys
from msys.cli import main

CASE = """
&run duration = 1. /
&grid nx1 = 9, nx2 = 7, nx3 = 6, dx = 20000., dy = 15000., dz = 100., latitude = 70., longitude = 179.5 /
&atmosphere ug = 3., vg = -4., spin_up = .false. /
"""
WARPED = {"grid.rotation": 35.0, "grid.nx1_core": 3, "grid.horizontal_growth": 1.2}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    (folder / "case.nml").write_text(CASE)
    for name, overrides in (("even", {}), ("warped", WARPED)):
        simulation = msys.Simulation.from_namelist(folder / "case.nml", overrides, output=folder / name)
        grid = simulation.atmosphere.grid
        simulation.atmosphere.theta[...] += 1e-3 * np.arange(63).reshape(grid.shape[1:])
        simulation.run()
    return folder


def at_the_cells(path, fields):
    """What a GIS shows at the latitudes and longitudes of the cells, on (band, y, x)."""
    with rasterio.open(path) as file:
        assert file.transform.b == file.transform.d == 0 > file.transform.e
        x, y = pyproj.Transformer.from_crs(4326, file.crs, always_xy=True).transform(fields.lon, fields.lat)
        x = x % 360 if file.crs.is_geographic else x
        return np.transpose(list(file.sample(zip(x.ravel(), y.ravel(), strict=True)))).reshape(-1, *x.shape)


def test_an_even_grid_is_copied(runs):
    fields = xarray.load_dataset(runs / "even" / "output.nc")
    with rasterio.open(msys.export_geotiff(runs / "even", variable="theta", height=125, time=0)) as file:
        expected = 0.25 * fields.theta[0, 0] + 0.75 * fields.theta[0, 1]
        assert file.read(1)[::-1] == pytest.approx(expected.values, abs=1e-4)
        assert (file.res, file.units) == (pytest.approx((20000, 15000)), ("K",))


@pytest.mark.parametrize("crs", [None, "EPSG:4326", 32660])
@pytest.mark.parametrize("run", ["even", "warped"])
def test_every_cell_lies_at_its_place(runs, run, crs):
    fields = xarray.load_dataset(runs / run / "output.nc")
    path = msys.export_geotiff(runs / run, runs / "map.tif", variable="theta", level=2, time=0, crs=crs)
    assert at_the_cells(path, fields)[0] == pytest.approx(fields.theta[0, 1].values, abs=1e-4)
    assert [item.name for item in runs.glob("map*")] == ["map.tif"]


def test_wind_is_turned_to_true_north(runs):
    assert main(["export", str(runs / "warped"), "--height", "300", "--time", "0"]) == 0
    fields = xarray.load_dataset(runs / "warped" / "output.nc")
    speed, direction, east, north = at_the_cells(runs / "warped" / "wind_300m.tif", fields)
    assert (east[3, 4], north[3, 4]) == pytest.approx((3, -4), abs=0.01)
    assert speed == pytest.approx(5, abs=0.01)
    # The wind is uniform on the plane, where the meridians converge by their longitude times sin(latitude).
    convergence = (fields.lon.values % 360 - 179.5) * np.sin(np.radians(70))
    assert direction == pytest.approx(323.13 + convergence, abs=0.1)


def test_the_wind_is_at_10_m_by_default(runs):
    fields = xarray.load_dataset(runs / "warped" / "output.nc")
    speed = at_the_cells(msys.export_geotiff(runs / "warped"), fields)[0]
    assert speed == pytest.approx(fields.wind_speed_10m[-1].values, rel=1e-6)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"variable": "thetta"}, "did you mean theta"),
        ({"variable": "theta"}, "height: is missing"),
        ({"variable": "lat", "height": 60}, "no meaning"),
        ({"height": 20}, "give 50 to 550"),
        ({"level": 0}, "give 1 to 6"),
        ({"time": 9}, "give 0 to 1"),
        ({"crs": "Mars"}, "no CRS"),
        ({"resolution": 0.01}, "pixels"),
        ({"resolution": 500, "crs": 4326}, "degree"),
        ({"destination": "output.nc"}, "end it in .tif"),
    ],
)
def test_refusals(runs, keywords, cause):
    with pytest.raises(msys.InputError, match=cause):
        msys.export_geotiff(runs / "even", **keywords)


def test_ice_classes_are_not_taken_for_heights(tmp_path):
    msys.Simulation.from_namelist("ice_column", {"run.duration": 0.0}, output=tmp_path).run()
    assert msys.export_geotiff(tmp_path, variable="ice_class_thickness", level=1).exists()
    with pytest.raises(msys.InputError, match="lies on ice_class"):
        msys.export_geotiff(tmp_path, variable="ice_class_thickness", height=10.0)
    with pytest.raises(msys.InputError, match="two or three dimensions"):
        msys.export_geotiff(tmp_path, variable="ice_temperature", level=1)


def test_degrees_are_not_taken_for_metres(tmp_path):
    keys = {"run.duration": 0.0, "offline.resolution": 15.0}
    msys.Simulation.from_namelist("offline_transport", keys, output=tmp_path).run()
    with pytest.raises(msys.InputError, match="latitudes and longitudes"):
        msys.export_geotiff(tmp_path, variable="u", level=1)


@pytest.mark.parametrize("cells", ["grid.rotation=30", "grid.nx2=1"])
def test_check_draws_the_domain(runs, tmp_path, monkeypatch, cells):
    monkeypatch.chdir(tmp_path)
    assert main(["check", str(runs / "case.nml"), "--plot", "--set", cells]) == 0
    assert (tmp_path / "case_domain.png").read_bytes().startswith(b"\x89PNG")
