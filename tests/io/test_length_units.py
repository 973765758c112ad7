"""Maps whose coordinates are not in metres, against the geometry of a sphere and of a plane."""

import json

import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr
from analysis_layouts import invented, written

import msys
from msys.atmosphere._checks import check_input
from msys.io._forcing._analyses import Analyses
from msys.io._forcing._lattice import Lattice
from msys.io._ground_maps import read_ground_maps

METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "us-ft": 1200 / 3937}
RADIUS = 6371000.0
POLAR = f"+proj=laea +lat_0=90 +lon_0=-90 +R={RADIUS} +x_0=500000 +y_0=-200000"
CF = {
    "grid_mapping_name": "lambert_azimuthal_equal_area",
    "latitude_of_projection_origin": 90.0,
    "longitude_of_projection_origin": -90.0,
    "earth_radius": RADIUS,
}
#: The grid mapping, then the `units` and their metres for x and for y
MAPPINGS = {
    "km": ({"proj4": f"{POLAR} +units=km"}, ("km", 1e3), ("km", 1e3)),
    "m on km": ({"proj4": f"{POLAR} +units=km"}, ("m", 1), ("m", 1)),
    "kilometres on m": ({"proj4": POLAR}, ("kilometers", 1e3), ("100 km", 1e5)),
    "km on feet": ({"crs_wkt": pyproj.CRS(f"{POLAR} +units=us-ft").to_wkt()}, ("km", 1e3), ("m", 1)),
    "feet on m": ({"proj4": POLAR}, ("US_survey_foot", 1200 / 3937), ("0.3048 metre", 0.3048)),
    "CF origin in km": (CF | {"false_easting": 500.0, "false_northing": -200.0}, ("km", 1e3), ("km", 1e3)),
    "CF origin in m": (CF | {"false_easting": 5e5, "false_northing": -2e5}, ("km", 1e3), ("km", 1e3)),
}
AXIS = np.linspace(-3e6, 3e6, 5)  # m


def on_the_plane(data, mapping, *units):
    for name, (unit, metres) in zip("xy", units, strict=True):
        labels = {"standard_name": f"projection_{name}_coordinate", "units": unit}
        data = data.assign_coords({name: (name, AXIS / metres, labels)})
    for field in data.data_vars.values():
        field.attrs["grid_mapping"] = "plane"
    return data.assign(plane=((), 0, mapping))


def polar_place(longitude, latitude):
    distance = 2 * RADIUS * np.sin(np.radians(90 - latitude) / 2)
    return 5e5 + distance * np.cos(np.radians(longitude)), -2e5 + distance * np.sin(np.radians(longitude))


def assert_forcing_is_placed(folder, mapping, *units, names=()):
    data = invented(wind=lambda hours, z, east, north: (30 * east, -30 * north))  # x and y in 100 km
    data = data.drop_vars(["longitude", "latitude"]).rename(longitude="x", latitude="y")
    written(folder, [on_the_plane(data, mapping, *units)])
    files = Analyses([folder / "0.nc"], names)
    stencil = files.lattice.locate(np.array([30.0]), np.array([78.0]))
    levels = files.levels(files.times[0], stencil.window)
    found = [1e5 * stencil(part)[0, 0] for part in (levels.u, levels.v)]
    assert found == pytest.approx(polar_place(30.0, 78.0), abs=0.5)


@pytest.mark.parametrize("name", MAPPINGS)
def test_forcing(name, tmp_path):
    assert_forcing_is_placed(tmp_path, *MAPPINGS[name])


def test_forcing_without_known_units_has_those_of_the_key_or_the_projection(tmp_path):
    in_km = {"proj4": f"{POLAR} +units=km"}
    assert_forcing_is_placed(tmp_path / "a", in_km, ("", 1e3), ("km", 1), names=["y=y [m]"])
    assert_forcing_is_placed(tmp_path / "c", {"proj4": POLAR}, ("km", 1e3), ("", 1e3))
    with pytest.warns(msys.InputWarning, match=r"x in 'steps'.*\(kilometre\)"):
        assert_forcing_is_placed(tmp_path / "b", in_km, ("steps", 1e3), ("km", 1e3))


@pytest.mark.parametrize("name", MAPPINGS)
def test_ice_concentration(name, tmp_path):
    grid = msys.Grid(nx1=3, nx2=3, nx3=2, dx=5e4, latitude=78.0, longitude=30.0)
    data = xr.Dataset({"siconc": (("y", "x"), 0.5 + (AXIS + 0.5 * AXIS[:, None]) / 1e7)})
    on_the_plane(data, *MAPPINGS[name]).to_netcdf(tmp_path / "map.nc")
    x, y = polar_place(grid.longitude, grid.latitude)
    found = msys.SeaIce(grid, concentration_file=tmp_path / "map.nc").concentration
    np.testing.assert_allclose(found, 0.5 + (x + 0.5 * y) / 1e7, atol=2e-6)


def test_ground_maps_refuse_lengths_that_are_called_latitudes(tmp_path):
    axes = {name: (name, AXIS / 1e3, {"units": "km"}) for name in ("lat", "lon")}
    xr.Dataset({"siconc": (("lat", "lon"), np.ones((5, 5)))}, axes).to_netcdf(tmp_path / "map.nc")
    with pytest.raises(msys.InputError, match="gives lat in 'km'"):
        read_ground_maps(tmp_path / "map.nc", np.array([10.0]), np.array([70.0]))


CELLS = {"nx1": 14, "nx2": 14, "nx3": 8, "dx": 10.0, "dz": 5.0}
CENTRE = np.array([3000.0, 2000.0])  # m
BLOCK = np.zeros((14, 14))
BLOCK[5:7, 7:10] = 1  # from x = 0 to 30 m, and y = -20 to 0 m


def on_earth(unit):
    return pyproj.CRS(f"+proj=tmerc +lat_0=47 +lon_0=9 +x_0=3000 +y_0=2000 +datum=WGS84 +units={unit}")


def local(unit):
    name = {"m": "metre", "km": "kilometre", "ft": "foot", "us-ft": "US survey foot"}[unit]
    return pyproj.CRS(f'LOCAL_CS["site",UNIT["{name}",{METRES[unit]!r}]]')


def raster(path, values, crs, unit):
    """With a pixel for each cell, and one more all round."""
    size, (west, north) = 10 / METRES[unit], np.add(CENTRE, (-80, 80)) / METRES[unit]
    place = {"crs": crs(unit).to_wkt(), "transform": rasterio.Affine(size, 0, west, 0, -size, north)}
    with rasterio.open(path, "w", "GTiff", 16, 16, 1, dtype="float64", **place) as file:
        file.write(np.pad(values[::-1], 1, mode="edge"), 1)
    return path


def leaf_area_index(grid, **keys):
    leaves = check_input(grid, msys.Boundary(), canopy_leaf_area_index=3, **keys).leaves
    return 5 * leaves.sum(axis=0)


@pytest.mark.parametrize("crs", [on_earth, local])
@pytest.mark.parametrize(("first", "other"), [("km", "us-ft"), ("us-ft", "m"), ("m", "km"), ("ft", "ft")])
def test_maps_in_different_units_lie_on_each_other(crs, first, other, tmp_path):
    def placed(heights=0 * BLOCK, **keys):
        path = raster(tmp_path / "dem.tif", heights, crs, first)
        return msys.Grid(**CELLS, terrain_file=path, terrain_units="m", **keys)

    np.testing.assert_allclose(placed(2 * BLOCK)._heights, 2 * BLOCK, atol=1e-4)
    heights = raster(tmp_path / "heights.tif", 10 * BLOCK, crs, other)
    assert (placed(buildings_file=heights, buildings_units="m").solid.sum(axis=0) == 2 * BLOCK).all()
    found = leaf_area_index(placed(), canopy_file=heights, canopy_units="m")
    np.testing.assert_allclose(found, 3 * BLOCK, atol=1e-4)

    cover = raster(tmp_path / "cover.tif", 30 + 50 * BLOCK, crs, other)  # WorldCover's grass and water
    shares = placed(landcover_file=cover, landcover_legend="worldcover").landcover
    assert min(np.abs(share - BLOCK).max() for share in shares.values()) < 1e-4

    corners = np.add(CENTRE, [(0, -20), (30, -20), (30, 0), (0, 0), (0, -20)]) / METRES[other]
    outline = {"type": "Polygon", "coordinates": [corners.tolist()]}
    town = tmp_path / "town.geojson"
    town.write_text(json.dumps({"type": "Feature", "properties": {"height": "10 m"}, "geometry": outline}))
    keys = {"buildings_file": town, "buildings_crs": crs(other).to_wkt()}
    for grid in placed(**keys), msys.Grid(**CELLS, **keys, buildings_centre=tuple(CENTRE / METRES[other])):
        assert (grid.solid.sum(axis=0) == 2 * BLOCK).all()


def test_heights_of_buildings_follow_the_vertical_crs(tmp_path):
    path = raster(tmp_path / "heights.tif", 10 / METRES["us-ft"] * BLOCK, on_earth, "m")
    crs = pyproj.crs.CompoundCRS("heights in feet", [on_earth("m"), "EPSG:6360"])
    solid = msys.Grid(**CELLS, buildings_file=path, buildings_crs=crs.to_wkt()).solid
    assert (solid.sum(axis=0) == 2 * BLOCK).all()


def test_heights_without_a_unit_beside_coordinates_in_feet(tmp_path):
    with pytest.raises(msys.InputError, match=r"in feet.*buildings_units"):
        msys.Grid(**CELLS, buildings_file=raster(tmp_path / "a.tif", 10 * BLOCK, on_earth, "ft"))
    with pytest.warns(msys.InputWarning, match=r"in feet.*taken for metres"):
        grid = msys.Grid(**CELLS, buildings_file=raster(tmp_path / "b.tif", 10 * BLOCK, local, "ft"))
    assert (grid.solid.sum(axis=0) == 2 * BLOCK).all()


def test_equal_coordinates_match_only_if_they_mean_the_same_places():
    def lattice(crs):
        return Lattice(np.array([4e5, 5e5]), np.array([5.0e6, 5.1e6]), pyproj.CRS(crs))

    assert lattice("EPSG:32632").matches(lattice("+proj=utm +zone=32 +ellps=GRS80 +units=km"))
    assert not lattice("EPSG:32632").matches(lattice("EPSG:32633"))
