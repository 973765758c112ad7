"""Footprints, height rasters and boxes, as cells of the grid."""

import json
import sqlite3
import struct
import warnings
from functools import partial

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import msys
from msys._errors import InputError, InputWarning
from msys.atmosphere import _checks

CELLS = {"nx1": 30, "nx2": 30, "nx3": 20, "dx": 2.0, "dz": 1.0}
LOCAL = {"buildings_crs": "local", "buildings_centre": (0, 0)}
check_input = partial(_checks.check_input, model="mitras")
UTM = (565000.0, 5934000.0)


def ring(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


SQUARE = ring(-6, -4, 6, 4)


def feature(*rings, kind="Polygon", **attributes):
    return {"type": "Feature", "properties": attributes, "geometry": {"type": kind, "coordinates": rings}}


def grid_of(folder, *features, members=(), encoding="utf-8", **keys):
    path = folder / "town.geojson"
    path.write_text(
        json.dumps({"type": "FeatureCollection", "features": features, **dict(members)}), encoding
    )
    return msys.Grid(**CELLS | keys, buildings_file=path)


@pytest.mark.parametrize(
    ("attributes", "levels"),
    [
        ({"height": 12}, range(12)),
        ({"HEIGHT": "12 m"}, range(12)),
        ({"height": "40 ft"}, range(12)),
        ({"height": "38'6\""}, range(12)),
        ({"height": "12,6"}, range(13)),
        ({"height": None, "building:levels": "3"}, range(9)),
        ({"height": -1, "Floor": 2}, range(6)),
        ({"height": 12, "min_height": "5 m"}, range(5, 12)),
        ({"building:levels": 4, "building:min_level": 1}, range(3, 12)),
        ({"tags": {"height": "7"}}, range(7)),
        ({"other_tags": '"roof"=>"flat","height"=>"7"'}, range(7)),
    ],
)
def test_heights(tmp_path, attributes, levels):
    solid = grid_of(tmp_path, feature(SQUARE, **attributes), encoding="utf-16", **LOCAL).solid
    assert np.flatnonzero(solid[:, 15, 15]).tolist() == list(levels)
    assert solid.sum() == 6 * 4 * len(levels)


@pytest.mark.parametrize("height", [None, "tall", "12;15", "1,250 ft"])
def test_missing_heights_are_named(tmp_path, height):
    features = feature(SQUARE, height=5), feature(ring(10, 10, 16, 16), height=height, name="Mill")
    with pytest.raises(InputError, match=r"town.geojson has no height for 1 of 2 .*feature 2 \(Mill\)"):
        grid_of(tmp_path, *features, **LOCAL)
    with pytest.warns(InputWarning, match="Mill"):
        assert grid_of(tmp_path, *features, **LOCAL, buildings_default_height=8).solid[:, 21, 21].sum() == 8


def test_holes_and_overlapping_parts(tmp_path):
    yard = [ring(-10, -10, 10, 10), ring(-4, -4, 4, 4)]
    solid = grid_of(
        tmp_path, feature(yard, [ring(6, -2, 14, 2)], kind="MultiPolygon", height=3), **LOCAL
    ).solid
    assert solid[0].sum() == 100 - 16 + 4


def test_storeys_that_are_named_as_the_height_stay_storeys(tmp_path):
    grid = grid_of(tmp_path, feature(SQUARE, Floor=4), **LOCAL, buildings_height_field="Floor")
    assert grid.solid[:, 15, 15].sum() == 12


def test_separate_parts_stand_on_their_own_ground(tmp_path):
    parts = [ring(-20, -4, -12, 4)], [ring(12, -4, 20, 4)]
    keys = LOCAL | {"terrain": np.tile(np.arange(30) * 0.3, (30, 1))}
    one = grid_of(tmp_path, feature(*parts, kind="MultiPolygon", height=4), **keys)
    two = grid_of(tmp_path, *(feature(*part, height=4) for part in parts), **keys)
    assert np.array_equal(one.solid, two.solid)


@pytest.mark.parametrize(("west", "fate"), [(-1.5, "vanish"), (1.5, "become a cell wide")])
def test_thin_parts_are_named_on_oblong_cells(tmp_path, west, fate):
    parts = [ring(12, -4, 24, 4)], [ring(west, -4, west + 3, 4)]
    with pytest.warns(InputWarning, match=f"{fate}: feature 1"):
        grid_of(tmp_path, feature(*parts, kind="MultiPolygon", height=4), **LOCAL, dx=6.0, dy=2.0)


def test_bow_tie_is_repaired_and_a_sliver_named(tmp_path):
    bow = feature([[-16, -8], [16, 8], [16, -8], [-16, 8]], height=3)
    with pytest.warns(InputWarning) as caught:
        solid = grid_of(tmp_path, bow, feature(ring(-0.5, 12, 0.5, 20), height=3), **LOCAL).solid
    assert solid[0].sum() * 4 == 256
    assert "feature 1: self-intersection" in str(caught[0].message)
    assert "vanish: feature 2" in str(caught[1].message)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:2263"])
def test_any_crs_centres_the_domain(tmp_path, crs):
    geod, to_file = pyproj.Geod(ellps="WGS84"), pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    east, north = np.transpose(SQUARE)
    bearing, reach = np.degrees(np.arctan2(east, north)), np.hypot(east, north)
    points = np.transpose(to_file.transform(*geod.fwd([-73.9] * 5, [40.7] * 5, bearing, reach)[:2])).tolist()
    members = {"crs": {"type": "name", "properties": {"name": crs}}}
    if crs == "EPSG:2263":  # in feet
        with pytest.raises(InputError, match="buildings_units"):
            grid_of(tmp_path, feature(points, height=3), members=members)
    grid = grid_of(tmp_path, feature(points, height="3 m"), members=members, rotation=90)
    assert grid.solid[0, 12:18, 13:17].all()
    assert grid.solid[0].sum() == 24
    assert (grid.longitude.mean(), grid.latitude.mean()) == pytest.approx((-73.9, 40.7), abs=1e-6)


@pytest.mark.parametrize("offset", [(0, 0), UTM])
def test_metres_are_not_taken_for_degrees(tmp_path, offset):
    with pytest.raises(InputError, match="buildings_crs"):
        grid_of(tmp_path, feature(np.add(SQUARE, offset).tolist(), height=3))


def test_geopackage(tmp_path):
    shape = shapely.Polygon(np.add(SQUARE, UTM))
    blob = b"GP\0\x03" + struct.pack("<i4d", 25832, *np.take(shape.bounds, [0, 2, 1, 3])) + shape.wkb
    file = sqlite3.connect(tmp_path / "town.gpkg")
    file.executescript("""
        CREATE TABLE gpkg_spatial_ref_sys (srs_id, organization, organization_coordsys_id, definition);
        INSERT INTO gpkg_spatial_ref_sys VALUES (25832, 'EPSG', 25832, '');
        CREATE TABLE gpkg_geometry_columns (table_name, column_name, geometry_type_name, srs_id);
        INSERT INTO gpkg_geometry_columns VALUES ('our houses', 'geom', 'POLYGON', 25832);
        INSERT INTO gpkg_geometry_columns VALUES ('lakes', 'geom', 'POLYGON', 25832);
        CREATE TABLE "our houses" (fid, geom, Traufe);""")
    file.execute('INSERT INTO "our houses" VALUES (1, ?, 9)', (blob,))
    file.commit()
    file.close()
    keys = CELLS | {"buildings_file": tmp_path / "town.gpkg"}
    with pytest.raises(InputError, match="buildings_layer from our houses, lakes"):
        msys.Grid(**keys)
    with pytest.raises(InputError, match="buildings_height_field from fid, traufe"):
        msys.Grid(**keys, buildings_layer="our houses")
    grid = msys.Grid(**keys, buildings_layer="our houses", buildings_height_field="Traufe")
    assert grid.solid.sum() == 24 * 9
    assert grid.latitude.mean() == pytest.approx(53.551, abs=1e-3)


def test_height_raster_equals_the_boxes_on_a_slope(tmp_path):
    pixels = np.full((40, 40), -9999.0)
    pixels[4:12, 20:36], pixels[30:36, 2:10] = 9, 4  # the first row is the northern one
    header = "ncols 40\nnrows 40\nxllcorner 500\nyllcorner 500\ncellsize 1\nNODATA_value -9999"
    np.savetxt(tmp_path / "town.asc", pixels, header=header, comments="")
    keys = CELLS | {"terrain": np.tile(np.arange(30) * 0.31, (30, 1))}
    sizes = {"building_length": (16, 8), "building_width": (8, 6), "building_height": (9, 4)}
    boxes = msys.Grid(**keys, building_x=(8, -14), building_y=(12, -13), **sizes)
    assert np.array_equal(msys.Grid(**keys, buildings_file=tmp_path / "town.asc").solid, boxes.solid)


@settings(max_examples=15)
@given(st.floats(-0.2, 0.2), st.floats(4, 9), st.floats(0, 180))
def test_roofs_are_level_on_terrain(slope, height, rotation):
    terrain = np.tile(6 + slope * (np.arange(30) * 2.0 - 29), (30, 1))
    box = {"building_length": 20, "building_width": 12, "building_height": height}
    grid = msys.Grid(**CELLS | {"nx3": 30}, terrain=terrain, **box, building_rotation=rotation)
    assert np.array_equal(grid.solid, grid.solid[0] & (grid.altitude <= 6 + height + 1e-6))


def test_the_top_and_open_sides(tmp_path):
    box = CELLS | {"building_length": 8, "building_width": 80, "building_height": 6}
    with pytest.raises(InputError, match="open side of the domain is touched by building 1"):
        check_input(msys.Grid(**box))
    canyon = msys.Boundary(nuvwx2=(0, 0))
    assert check_input(msys.Grid(**box), canyon).grid.solid[0, :, 15].all()
    with pytest.raises(InputError, match="top of the domain is reached by building 1"):
        check_input(msys.Grid(**box | {"building_height": 19}), canyon)
    with pytest.raises(InputError, match="thinner than a cell"):
        check_input(msys.Grid(**box, building_base=5.8), canyon)
    long = feature(ring(-40, -4, 40, 4), height=5)
    with pytest.warns(InputWarning, match="4 cells along the open sides are cleared of feature 1"):
        assert check_input(grid_of(tmp_path, long, **LOCAL)).grid.solid[0, 15].sum() == 22
    with warnings.catch_warnings(action="error"):
        assert (
            check_input(grid_of(tmp_path, long, **LOCAL, buildings_margin=12)).grid.solid[0, 15].sum() == 18
        )


@pytest.mark.filterwarnings("ignore::msys.InputWarning")
def test_real_footprints_keep_their_volume(reference_data):
    path = reference_data / "buildings" / "queens_osm.geojson"
    geod = pyproj.Geod(ellps="WGS84")
    volume = sum(
        abs(geod.geometry_area_perimeter(shapely.geometry.shape(item["geometry"]))[0])
        * float(item["properties"]["height"])
        for item in json.loads(path.read_text())["features"]
    )
    grid = msys.Grid(nx1=240, nx2=200, nx3=60, dx=0.5, dz=0.25, buildings_file=path)
    assert grid.solid.sum() * 0.5**2 * 0.25 == pytest.approx(volume, rel=0.015)
