import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.cbook import get_sample_data
from rasterio.transform import Affine
from rasters import geotiff

from msys import Atmosphere, Grid, InputError, InputWarning, Simulation
from msys.io import _landcover, _legend
from msys.io._cover_table import read_cover_table

CODES = np.random.default_rng(5).choice(np.array([10, 50, 80], "u1"), (24, 36))  # north first
CELLS = {"nx1": 12, "nx2": 12, "dx": 30, "dy": 20}
URBAN = (CODES[::-1] == 50).reshape(12, 2, 12, 3).mean(axis=(1, 3))
LEGEND = "code,class,share\n10,grassland,\n50,urban,0.25\n50,barren,0.75\n80,water,\n"


def worldcover(folder, values=CODES, *arguments, name="worldcover", **keywords):
    return geotiff(folder, values, *arguments, name=name, **keywords)


def test_cells_of_whole_pixels_get_their_counts(tmp_path, monkeypatch):
    path = worldcover(tmp_path)
    cover = Grid(landcover_file=path, **CELLS).landcover
    assert set(cover) == {"mixed_forest", "urban", "water"}
    assert cover["urban"] == pytest.approx(URBAN)
    monkeypatch.setattr(_landcover, "_PIECE", 16)
    turned = Grid(landcover_file=path, nx1=12, nx2=12, dx=20, dy=30, rotation=90)
    assert turned.landcover["urban"] == pytest.approx(np.rot90(URBAN))
    south_up = worldcover(tmp_path, CODES[::-1], Affine(10, 0, 1000, 0, 10, 1760))
    assert Grid(landcover_file=south_up, **CELLS).landcover["urban"] == pytest.approx(URBAN)


@settings(max_examples=10)
@given(rotation=st.floats(-180, 180), pixels=st.sampled_from([40, 1200]))
def test_a_town_keeps_its_area_on_any_cells(tmp_path_factory, rotation, pixels):
    values, size = np.full((pixels, pixels), 10, "u1"), 400 / pixels
    values[pixels * 2 // 5 : pixels // 2, pixels * 2 // 5 : pixels * 3 // 5] = 50
    path = worldcover(tmp_path_factory.mktemp("town"), values, Affine(size, 0, 1000, 0, -size, 2000))
    grid = Grid(landcover_file=path, nx1=5, nx2=6, dx=[50, 40, 30, 40, 50], dy=35, rotation=rotation)
    assert (grid.landcover["urban"] * np.outer(grid.dy, grid.dx)).sum() == pytest.approx(40 * 80, rel=1e-3)
    assert sum(grid.landcover.values()) == pytest.approx(1)


@pytest.mark.parametrize(("end", "start"), [(17, 17), (23, 11)])
def test_tiles_that_meet_or_overlap_give_the_whole(tmp_path, end, start):
    tiles = [
        worldcover(tmp_path, CODES[:, :end], name="worldcover_w"),
        worldcover(
            tmp_path, CODES[:, start:], Affine(10, 0, 1000 + 10 * start, 0, -10, 2000), name="worldcover_e"
        ),
    ]
    found = Grid(landcover_file=tiles, **CELLS).landcover["urban"]
    exact = np.arange(12) != (7 if end > start else -1)  # where the first tile ends inside the second
    assert found[:, exact] == pytest.approx(URBAN[:, exact])


@pytest.mark.parametrize("whole_earth", [False, True])
def test_across_the_date_line(tmp_path, whole_earth):
    row = np.repeat(np.array([80, 50], "u1"), 180)
    parts = {-180: row} if whole_earth else {177: row[-3:], -180: row[:3]}
    tiles = [
        worldcover(
            tmp_path, np.tile(part, (4, 1)), Affine(1, 0, west, 0, -1, 2), 4326, name=f"worldcover{west}"
        )
        for west, part in parts.items()
    ]
    grid = Grid(landcover_file=tiles, nx1=3, nx2=1, dx=5e4, longitude=180 if whole_earth else None)
    assert grid.landcover["urban"][0] == pytest.approx([1, 0.5, 0])


def test_cover_follows_terrain_in_another_crs(tmp_path):
    dem = geotiff(tmp_path, np.full((20, 20), 9.0), Affine(0.01, 0, 11.8, 0, -0.01, 60.1), 4326)
    to_utm = pyproj.Transformer.from_crs(4326, 32632, always_xy=True)
    x, y = to_utm.transform(11.9, 60.0)
    values = np.tile(np.repeat(np.array([523, 112], "i2"), [45, 55]), (100, 1))
    path = geotiff(tmp_path, values, Affine(100, 0, x - 4000, 0, -100, y + 5000), 32632, name="CLC2018")
    grid = Grid(terrain_file=dem, landcover_file=path, nx1=30, nx2=30, dx=100, rotation=25)
    inland = to_utm.transform(grid.longitude, grid.latitude)[0] - (x + 500)
    assert grid.landcover["urban"][inland > 70] == pytest.approx(1)
    assert grid.landcover["water"][inland < -70] == pytest.approx(1)


def test_gaps_are_refused_or_filled(tmp_path):
    values = CODES.copy()
    values[:2, :3] = 0
    path = worldcover(tmp_path, values)
    with pytest.raises(InputError, match=r"no data for 1 of 144 cells, the first at x = -165 m, y = 110 m"):
        Grid(landcover_file=path, **CELLS)
    barren = Grid(landcover_file=path, landcover_fill="barren", **CELLS | {"nx1": 14}).landcover["barren"]
    assert barren.sum() == pytest.approx(25)
    assert barren[-1, 1] == 1
    far = worldcover(tmp_path, CODES, Affine(0.01, 0, 10, 0, -0.01, 50), 4326)
    with pytest.raises(InputError, match=r"covers x = 10 to 10\.36"):
        Grid(landcover_file=far, landcover_fill="water", latitude=-50, longitude=-170, **CELLS)


@pytest.mark.parametrize(
    ("value", "name", "keys", "cause"),
    [
        (55, "worldcover", {}, "codes 55 under the domain, and the legend worldcover knows only 0, 10"),
        (41, "map", {}, "codes 41, which do not tell its legend"),  # NLCD's forest, CORINE's lakes
        (3, "map", {}, "do not tell its legend"),
        (12.5, "nlcd", {}, "has the value 12.5"),
        (11, "nlcd", {"terrain_shape": "jacksboro"}, "has no CRS, but another raster has"),
    ],
)
def test_doubtful_maps_are_refused(tmp_path, value, name, keys, cause):
    with pytest.raises(InputError, match=cause):
        Grid(landcover_file=geotiff(tmp_path, np.full((24, 36), value, "f4"), name=name), **CELLS, **keys)


def test_a_legend_is_guessed_aloud(tmp_path):
    with pytest.warns(InputWarning, match="read as worldcover"):
        assert "urban" in Grid(landcover_file=geotiff(tmp_path, CODES), **CELLS).landcover


@pytest.mark.parametrize(("name", "count"), [("worldcover", 11), ("corine", 88), ("nlcd", 20), ("usgs", 24)])
def test_shipped_legends_name_shipped_classes(name, count):
    mapped = [classes for classes in _legend._shipped(name).parts.values() if "no_data" not in classes]
    assert len(mapped) == count
    assert set().union(*mapped) <= set(read_cover_table(None, "summer"))


def with_legend(folder, text):
    path = folder / "legend.csv"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return Grid(landcover_file=geotiff(folder, CODES), landcover_legend_file=path, **CELLS)


@pytest.mark.parametrize(
    "text",
    [
        LEGEND,
        LEGEND.upper().encode("utf-16"),
        ("Legende für Köln;;\n\n" + LEGEND.replace(",", ";").replace(".", ",") + ";;\n").encode("cp1252"),
    ],
)
def test_saved_forms_of_a_legend(tmp_path, text):
    assert with_legend(tmp_path, text).landcover["barren"] == pytest.approx(0.75 * URBAN)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.75", "0.7", ":4: .*sum to 0.95"),
        ("0.25", "0,25", ":3: .*under no column"),
        ("80,water", "10,water", "sum to 2 for the code 10"),
        ("80,", "8O,", ":5: .*'8O' as a code"),
        ("code", "id", "no line that names"),
        ("grassland", "grasland", "landcover_legend_file: .*did you mean 'grassland'"),
    ],
)
def test_bad_legends(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        Atmosphere(with_legend(tmp_path, LEGEND.replace(old, new)))


def test_a_namelist_brings_the_map_to_the_surface(tmp_path):
    worldcover(tmp_path)
    case = tmp_path / "case.nml"
    case.write_text(
        "&grid nx1 = 12, nx2 = 12, nx3 = 4, dx = 30., dy = 20., dz = 30., landcover_file = 'worldcover.tif' /"
        "&atmosphere spin_up = .false. / &run duration = 1. /"
    )
    simulation = Simulation.from_namelist(case)
    simulation.run()
    assert simulation.to_xarray().cover_urban.values == pytest.approx(URBAN)
    with pytest.raises(InputError, match="both set the cover"):
        Simulation.from_namelist(case, {"surface.cover_classes": "urban"})


def test_depths_become_water_at_sea_level(tmp_path):
    path = geotiff(tmp_path, np.tile(np.repeat([-900.0, 30.0], [4, 32]), (24, 1)))
    grid = Grid(terrain_file=path, terrain_sea=True, **CELLS)
    assert grid._sea[0, :3] == pytest.approx([1, 1 / 3, 0])
    assert grid._heights[0, :3] == pytest.approx([0, 20, 30])


def test_the_salish_sea_lies_where_the_sample_says():
    with get_sample_data("topobathy.npz") as sample:
        topo, latitudes, longitudes = (sample[name] for name in ("topo", "latitude", "longitude"))
    grid = Grid(terrain_shape="salish_sea", nx1=60, nx2=400, dx=500, rotation=10)
    j, i = (
        abs(at[..., None] - axis).argmin(axis=-1)
        for at, axis in ((grid.latitude, latitudes), (grid.longitude + 360, longitudes))
    )
    assert 0.2 < grid._sea.mean() < 0.8
    assert ((grid._sea > 0.5) == (topo[j, i] <= 0)).mean() > 0.995
