import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msys import Grid, InputError, InputWarning


def test_faces_centres_and_altitudes_by_hand():
    grid = Grid(nx1=3, nx2=1, nx3=2, dx=[10, 12, 14], dz=500, terrain=np.full((1, 3), 200))
    assert grid.x_face.tolist() == [-18, -8, 4, 18]
    assert grid.x.tolist() == [-13, -2, 11]
    assert grid.dy.tolist() == [10]
    assert grid.altitude[:, 0, 0].tolist() == [400, 800]
    assert not grid.surface_altitude.flags.writeable


@given(levels=st.integers(20, 80), stretch=st.floats(1, 3), limited=st.booleans())
def test_layers_grow_evenly_to_the_top(levels, stretch, limited):
    top = levels * 10 * stretch
    grid = Grid(nx1=1, nx2=1, nx3=levels, dz=10, top=top, dz_max=45 if limited else None)
    growth = grid.dz[1] / grid.dz[0]
    assert grid.top == pytest.approx(top, rel=1e-12)
    assert grid.dz == pytest.approx(np.minimum(10 * growth ** np.arange(levels), 45 if limited else np.inf))


def test_a_top_that_even_layers_reach_is_not_lost_to_rounding():
    assert Grid(nx3=3, dz=0.1, top=0.3).dz == pytest.approx([0.1] * 3)


def test_the_default_lid_clears_the_ground():
    grid = Grid(nx1=8, nx2=8, terrain=np.full((8, 8), 1500))
    assert (grid.dz[0], grid.top) == pytest.approx((20, 7500))


@pytest.mark.parametrize(
    ("cells", "core", "powers"),
    [(7, 3, [2, 1, 0, 0, 0, 1, 2]), (6, 2, [2, 1, 0, 0, 1, 2]), (5, 2, [1, 0, 0, 0, 1])],
)
def test_cells_grow_outside_the_core(cells, core, powers):
    assert Grid(nx1=cells, nx1_core=core, dx=10, horizontal_growth=1.2).dx == pytest.approx(
        10 * 1.2 ** np.array(powers)
    )


def test_an_abrupt_jump_warns():
    with pytest.warns(InputWarning, match="jumps from 20 to 100 m after cell 2"):
        Grid(nx3=3, dz=(20, 20, 100))


@pytest.mark.parametrize(
    ("shape", "at_width"),
    [
        ("agnesi_ridge", 1 / 2),
        ("agnesi_hill", 2**-1.5),
        ("gaussian_ridge", 1 / np.e),
        ("gaussian_hill", 1 / np.e),
        ("valley", 1 / 2),
    ],
)
def test_shapes_at_one_width_from_the_centre(shape, at_width):
    ground = Grid(
        nx1=21, nx2=21, dx=100, terrain_shape=shape, terrain_height=80, terrain_width=300
    ).surface_altitude
    assert ground[10, [7, 13]] == pytest.approx(80 * at_width)
    assert ground[13, 10] == pytest.approx(80 * at_width if "hill" in shape else ground[10, 10])


def test_open_sides_are_level_and_the_inside_is_untouched():
    heights = np.random.default_rng(1).uniform(0, 100, (9, 10))
    grid = Grid(nx1=10, nx2=9, terrain=heights)
    assert np.array_equal(grid.surface_altitude, np.pad(heights[2:-2, 2:-2], 2, mode="edge"))
    assert np.array_equal(grid._with_sides((True, True)).surface_altitude, heights)


def test_real_terrain_meets_itself_across_cyclic_sides():
    ground = Grid(nx1=24, nx2=20, terrain_shape="jacksboro")._with_sides((True, True)).surface_altitude
    assert ground[:, 0] == pytest.approx(ground[:, -1])
    assert ground[0] == pytest.approx(ground[-1])


def test_smoothing_spreads_a_spike():
    heights = np.zeros((9, 9))
    heights[4, 4] = 16
    ground = Grid(nx1=9, nx2=9, terrain=heights, terrain_smoothing=1).surface_altitude
    assert ground[3:6, 3:6].tolist() == [[1, 2, 1], [2, 4, 2], [1, 2, 1]]


@given(latitude=st.floats(-89, 89), longitude=st.floats(-180, 360), rotation=st.floats(-360, 360))
def test_the_x_axis_follows_the_geodesic_of_its_rotation(latitude, longitude, rotation):
    grid = Grid(nx1=3, nx2=1, dx=5000, latitude=latitude, longitude=longitude, rotation=rotation)
    geod = pyproj.Geod(ellps="WGS84")
    expected = geod.fwd(longitude, latitude, 90 - rotation, 5000)[:2]
    assert geod.inv(*expected, grid.longitude[0, 2], grid.latitude[0, 2])[2] < 0.05


def test_north_turns_with_the_meridians():
    grid = Grid(nx1=3, nx2=1, dx=50e3, latitude=60, longitude=0, rotation=20)
    turn = grid._placement.local_rotation(grid.x, np.zeros(3)) - 20
    assert turn == pytest.approx(-grid.longitude[0] * np.sin(np.radians(60)), abs=2e-3)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"nx3": 10, "dz": 100, "top": 500}, "grid.top: is 500 m"),
        ({"nx3": 10, "dz": 10, "terrain_shape": "valley"}, "the ground reaches 100 m"),
        ({"terrain": np.zeros((3, 4))}, r"has shape \(3, 4\)"),
        ({"terrain": "dem.tif"}, "terrain_file"),
        ({"nx1": 2, "nx2": 1, "terrain": [[0, np.nan]]}, "missing values"),
        ({"terrain": np.zeros((40, 40)), "terrain_shape": "valley"}, "drop one"),
        ({"nx1": 100_000, "nx2": 100_000}, "memory"),
        ({"nx3": 2000, "dz": 10, "dz_growth": 2}, "grid.dz: the cells add up to"),
        ({"nx1": 900, "nx1_core": 10}, "grid.dx: the cells add up to"),
    ],
)
def test_impossible_grids_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        Grid(**keys)


def test_a_hill_in_a_slice_along_y_asks_for_its_width():
    with pytest.warns(InputWarning, match="terrain_width: is a tenth of the one cell along x, 10 m"):
        Grid(nx1=1, nx2=21, dx=100, terrain_shape="gaussian_hill")


@pytest.mark.parametrize("shape", ["agnesi_ridge", "valley"])
def test_a_slice_along_a_ridge_or_valley_warns(shape):
    with pytest.warns(InputWarning, match="terrain_shape: runs along y"):
        Grid(nx1=1, nx2=21, terrain_shape=shape)


def test_ground_above_the_lid_names_the_key_that_set_the_lid():
    with pytest.raises(InputError, match=r"grid\.top: the layers end 300 m"):
        Grid(nx3=10, dz=10, top=300, terrain_shape="gaussian_hill", terrain_height=400)
