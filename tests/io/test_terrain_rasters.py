import re

import numpy as np
import pyproj
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from rasterio.transform import Affine
from rasters import geotiff
from scipy.ndimage import map_coordinates

from msys import Grid, InputError, InputWarning
from msys.io import _footprint
from msys.io._area_mean import smooth_means

ROUGH = np.random.default_rng(3).uniform(100, 200, (24, 36)).round(1)  # north first
ASCII = "ncols 3\nnrows 2\nxllcorner 500\nyllcorner 700\ncellsize 10\nNODATA_value -1\n1.5 2 3\n4 5 6\n"


def heights(path, **keys):
    """Before the sides are levelled."""
    return Grid(terrain_file=path, **keys)._heights


def test_cells_of_whole_pixels_get_their_plain_mean(tmp_path):
    expected = ROUGH[::-1].reshape(12, 2, 12, 3).mean(axis=(1, 3))
    path = geotiff(tmp_path, ROUGH)
    assert heights(path, nx1=12, nx2=12, dx=30, dy=20) == pytest.approx(expected)
    assert heights(path, nx1=36, nx2=24, dx=10) == pytest.approx(ROUGH[::-1])
    assert heights(path, nx1=24, nx2=36, dx=10, rotation=90) == pytest.approx(np.rot90(ROUGH[::-1]))
    south_up = geotiff(tmp_path, ROUGH[::-1], Affine(10, 0, 1000, 0, 10, 1760))
    assert heights(south_up, nx1=12, nx2=12, dx=30, dy=20) == pytest.approx(expected)


def test_terrain_centre_picks_the_place(tmp_path):
    ground = heights(geotiff(tmp_path, ROUGH), nx1=2, nx2=2, dx=10, terrain_centre=(1030, 1980), latitude=-30)
    assert ground == pytest.approx(ROUGH[[2, 1], 2:4])


@given(angle=st.floats(0, 7), width=st.floats(2.1, 5))
def test_turned_cells_agree_with_counting_points_in_pixels(angle, width):
    def pixels(along):
        x, y = np.meshgrid(along * width, along * width)
        return 18 + x * np.cos(angle) - y * np.sin(angle), 12 + x * np.sin(angle) + y * np.cos(angle)

    column, row = pixels((np.arange(300) + 0.5) / 100 - 1.5)
    counted = ROUGH[row.astype(int), column.astype(int)].reshape(3, 100, 3, 100).mean(axis=(1, 3))
    # The two differ only in the pixels that an edge cuts: a value at the centre would be off by 29 m rms.
    assert np.std(smooth_means(ROUGH, *pixels(np.arange(4) - 1.5)) - counted) < 12 / width


def test_fine_cells_have_no_steps(tmp_path):
    x = np.arange(36) * 10.0 + 5
    path = geotiff(tmp_path, np.tile((x**2 + 100 / 12) / 100, (24, 1)))  # pixel means of a parabola
    ground = heights(path, nx1=40, nx2=1, dx=1)
    assert np.diff(ground[0], 2) == pytest.approx(0.02, rel=1e-4)


def test_a_cliff_digs_no_trench(tmp_path):
    ground = heights(geotiff(tmp_path, np.tile(np.repeat([0.0, 100.0], 18), (24, 1))), nx1=60, nx2=1, dx=2)[0]
    assert (ground[:25] == 0).all()
    assert (np.diff(ground) >= 0).all()


@pytest.mark.parametrize(
    ("crs", "longitude", "latitude", "pixel"),
    [
        ("EPSG:4326", 9.8, 46.8, 1e-3),
        ("EPSG:4326", 180.0, -17.0, 1e-3),
        ("EPSG:32632", 11.9, 60.0, 90),
        ("EPSG:31467", 9.5, 50.0, 90),  # another datum, and northing first
        ("EPSG:3857", -70.0, -50.0, 120),
        ("EPSG:3031", 0.0, -90.0, 90),
    ],
)
def test_a_slope_is_met_in_any_crs(tmp_path, crs, longitude, latitude, pixel):
    to_raster = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    x0, y0 = to_raster.transform(longitude, latitude)
    column, row = np.meshgrid(np.arange(80) - 39.5, np.arange(80) - 39.5)
    transform = Affine(pixel, 0, x0 - 40 * pixel, 0, -pixel, y0 + 40 * pixel)
    path = geotiff(tmp_path, 1000 + 5 * column - 3 * row, transform, crs)
    grid = Grid(terrain_file=path, nx1=12, nx2=9, dx=np.linspace(40, 400, 12) / 2 + 100, dy=60, rotation=33)
    x, y = to_raster.transform(grid.longitude, grid.latitude)
    east = (x - x0 + 180) % 360 - 180 if crs == "EPSG:4326" else x - x0
    assert grid._heights == pytest.approx(1000 + (5 * east + 3 * (y - y0)) / pixel, abs=0.01)


@pytest.mark.parametrize(("west", "longitude"), [(-180, 180), (-180, -179.9), (0, 0), (0, -100)])
def test_a_global_raster_has_no_seam(tmp_path, west, longitude):
    values = np.tile(1000 + 500 * np.sin(np.radians(west + np.arange(360) + 0.5)), (180, 1))
    path = geotiff(tmp_path, values, Affine(1, 0, west, 0, -1, 90), "EPSG:4326")
    grid = Grid(terrain_file=path, nx1=20, nx2=3, dx=20e3, latitude=10, longitude=longitude)
    assert grid._heights == pytest.approx(1000 + 500 * np.sin(np.radians(grid.longitude)), abs=0.02)
    with pytest.raises(InputError, match="pole"):
        Grid(terrain_file=path, latitude=90, longitude=0)


def test_a_large_window_is_averaged_as_it_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(_footprint, "_MOST_PIXELS", 100)
    expected = ROUGH[::-1].reshape(4, 6, 6, 6).mean(axis=(1, 3))
    assert heights(geotiff(tmp_path, ROUGH), nx1=6, nx2=4, dx=60) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("stored", "keys", "metres"),
    [
        ({"scales": [0.1], "offsets": [50]}, {}, 150),
        ({"units": ["ft"]}, {}, 304.8),
        ({"units": ["ft"]}, {"terrain_units": "m"}, 1000),
        ({"crs": "EPSG:2263+6360"}, {}, 304.8006),
        ({"crs": "EPSG:2263"}, {"terrain_units": "ft"}, 304.8),
    ],
)
def test_scale_offset_and_units(tmp_path, stored, keys, metres):
    path = geotiff(tmp_path, np.full((9, 9), 1000, "i2"), **stored)
    assert heights(path, nx1=2, nx2=2, dx=5, **keys) == pytest.approx(metres, abs=1e-4)


@pytest.mark.parametrize(("value", "nodata"), [(np.nan, None), (0, 0), (-9999, None), (-32768, None)])
def test_holes_are_named_with_a_size_that_avoids_them(tmp_path, value, nodata):
    values = ROUGH.copy()
    values[11, 28] = value
    path = geotiff(tmp_path, values, nodata=nodata)
    with pytest.raises(
        InputError, match=r"holes .* 1 of 864 cells, the first at x = 105 m, y = 5 m.* 19[89] x 240 m"
    ):
        heights(path, nx1=36, nx2=24, dx=10)
    assert heights(path, nx1=20, nx2=24, dx=10) == pytest.approx(ROUGH[::-1, 8:28])
    assert heights(path, nx1=36, nx2=24, dx=10, terrain_fill=7)[12, 28] == pytest.approx(7)


@pytest.mark.parametrize("rotation", [0, 30])
def test_too_small_is_named_with_a_size_that_fits(tmp_path, rotation):
    path = geotiff(tmp_path, ROUGH)
    with pytest.raises(InputError, match="too small") as caught:
        heights(path, rotation=rotation)
    x, y = map(float, re.search(r"(\d+) x (\d+) m would fit", str(caught.value)).groups())
    assert heights(path, nx1=4, nx2=4, dx=x / 4, dy=y / 4, rotation=rotation).shape == (4, 4)
    with pytest.raises(InputError, match="too small"):
        heights(path, nx1=4, nx2=4, dx=x / 3.9, dy=y / 3.9, rotation=rotation)


@pytest.mark.parametrize(
    ("stored", "keys", "cause"),
    [
        ({"transform": Affine(1e-3, 0, 9, 0, -1e-3, 47)}, {}, "look like degrees"),
        ({}, {"terrain_crs": "EPSG:4326"}, "should be in degrees"),
        ({}, {"terrain_crs": "UTM"}, "no CRS"),
        ({"crs": "EPSG:2263"}, {}, "terrain_units"),
        ({"units": ["K"]}, {}, "heights in 'K'"),
        ({"crs": "EPSG:3857"}, {"latitude": 50}, "centre .* is outside"),
        ({"crs": "EPSG:3857"}, {"latitude": 50, "terrain_centre": (0, 0)}, "places the domain"),
        ({"values": np.zeros((3, 4, 4), "u1")}, {}, "3 bands"),
    ],
)
def test_doubtful_rasters_are_refused(tmp_path, stored, keys, cause):
    with pytest.raises(InputError, match=cause):
        heights(geotiff(tmp_path, **{"values": ROUGH} | stored), nx1=2, nx2=2, dx=10, **keys)


def test_a_cut_geotiff_is_refused(tmp_path):
    path = geotiff(tmp_path, ROUGH)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(InputError, match="cannot be read"):
        heights(path, nx1=2, nx2=2, dx=10)


@pytest.mark.parametrize(
    "data",
    [
        ASCII.encode("utf-8-sig"),
        ASCII.upper().replace("\n", "\r\n").encode("utf-16"),
        ASCII.replace("1.5", "1,5").replace(" ", "\t").encode(),
        ASCII.replace("corner 500", "center 505").replace("corner 700", "center 705").encode(),
        ASCII.replace("3\n4 ", "3 4\n\n").encode(),
    ],
    ids=["mark", "utf-16", "comma", "centres", "rewrapped"],
)
def test_esri_ascii(tmp_path, data):
    (path := tmp_path / "dem.txt").write_bytes(data)
    ground = heights(path, nx1=2, nx2=2, dx=10, terrain_centre=(510, 710))
    assert ground == pytest.approx(np.array([[4, 5], [1.5, 2]]))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" 5 ", " n/a ", "line 8"),
        (" 6", "", "has 5 values"),
        (" 6", " 6 7", "has 7 values"),
        (" 5 ", " -1 ", "holes"),
        ("cellsize 10\n", "", "no valid cellsize"),
        ("ncols", "<VRTDataset>", "neither a GeoTIFF nor"),
    ],
)
def test_bad_esri_ascii(tmp_path, old, new, cause):
    (path := tmp_path / "dem.asc").write_text(ASCII.replace(old, new))
    with pytest.raises(InputError, match=cause):
        heights(path, nx1=3, nx2=2, dx=10)


def test_a_prj_file_places_an_ascii_grid(tmp_path):
    (path := tmp_path / "dem.asc").write_text(ASCII.replace("500", "499985").replace("700", "-10"))
    path.with_suffix(".prj").write_text(pyproj.CRS(32632).to_wkt("WKT1_ESRI"))
    grid = Grid(terrain_file=path, nx1=1, nx2=1, dx=10)
    assert (grid.longitude[0, 0], grid.latitude[0, 0]) == pytest.approx((9, 0))


@pytest.mark.parametrize("name", ["big_butte_small.tif", "zion_srtm.tif", "davos_srtm1_proj.tif"])
def test_real_rasters_lie_right_to_a_twentieth_of_a_pixel(reference_data, name):
    path = reference_data / "terrain" / name
    grid = Grid(terrain_file=path, nx1=60, nx2=60, dx=30, rotation=25)
    with rasterio.open(path) as file:
        x, y = pyproj.Transformer.from_crs(4326, file.crs, always_xy=True).transform(
            grid.longitude, grid.latitude
        )
        row, column = (y - file.bounds.top) / -file.res[1], (x - file.bounds.left) / file.res[0]
        pixels = file.read(1).astype(float)

    def misfit(down, across):
        return np.abs(
            grid._heights - map_coordinates(pixels, [row - 0.5 + down, column - 0.5 + across])
        ).mean()

    assert misfit(0, 0) < min(misfit(*shift) for shift in [(0.1, 0), (-0.1, 0), (0, 0.1), (0, -0.1)])


def test_askervein_needs_local_coordinates(reference_data):
    path = reference_data / "askervein/askervein.tif"
    assert heights(
        path, nx1=1, nx2=1, dx=10, terrain_crs="local", terrain_centre=(-296, 276)
    ) == pytest.approx(124, abs=1)
    with pytest.warns(InputWarning, match="terrain_crs = 'local'"):
        heights(path, dx=50)
