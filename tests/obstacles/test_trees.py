"""Leaf area, its drag and turbulence, and its shade."""

from datetime import datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.special import expn

import msys
from msys.atmosphere._checks import check_input

CYCLIC = msys.Boundary(nuvwx1=(0, 0), nuvwx2=(0, 0))
STAND = {"tree_shape": "box", "tree_length": 1e4, "tree_height": 20.0, "tree_crown_base": 0.0}


def leaf_area(grid, **keys):
    density = check_input(grid, CYCLIC, **keys).leaves
    squeeze = 1 - grid.surface_altitude / grid.top
    return density * grid.dz[: len(density), None, None] * squeeze * np.outer(grid.dy, grid.dx)


@settings(max_examples=10)
@given(st.floats(1.5, 30), st.floats(-14, 14), st.floats(2, 12), st.sampled_from(["box", "ellipsoid"]))
def test_leaf_area_is_kept_on_any_grid(cell, x, length, shape):
    grid = msys.Grid(nx1=28, nx2=8, nx3=12, dx=cell, dz=cell, terrain_shape="gaussian_hill", terrain_height=2)
    area = leaf_area(grid, tree_x=x, tree_height=9, tree_length=length, tree_width=5, tree_shape=shape)
    assert area.min() >= 0
    assert area.sum() == pytest.approx(4 * length * 5 * (1 if shape == "box" else np.pi / 4))


def test_profile_and_raster(tmp_path):
    grid = msys.Grid(nx1=4, nx2=4, nx3=8, dx=10.0, dz=5.0)
    area = leaf_area(grid, **STAND, tree_profile=(1, 3))
    assert area[:, 0, 0] == pytest.approx([50, 50, 150, 150])
    pixels = np.zeros((8, 8))
    pixels[0, 6:] = 10  # half of the north-eastern cell
    header = "ncols 8\nnrows 8\nxllcorner 0\nyllcorner 0\ncellsize 5"
    np.savetxt(tmp_path / "trees.asc", pixels, header=header, comments="")
    area = leaf_area(grid, canopy_file=tmp_path / "trees.asc", canopy_leaf_area_index=7)
    assert area[:, 3, 3] == pytest.approx([100, 250])
    assert area.sum() == pytest.approx(350)


def column(**keys):
    boundary = msys.Boundary(nuvwx1=(0, 0), nuvwx2=(0, 0), nuvwx3=(27, 23))
    still = {"coriolis": False, "dtheta_dz": 0.0, "spin_up": False}
    return msys.Atmosphere(msys.Grid(nx1=1, nx2=1, nx3=8, dz=5.0), boundary, ug=3.0, vg=4.0, **still, **keys)


@pytest.mark.parametrize("dt", [0.5, 50.0])
def test_drag_follows_the_exact_decay(dt):
    density = np.array([0.5, 0.1, 0, 0, 0, 0, 0, 0])
    air = column(closure="none", leaf_area_density=density[:, None, None])
    for _ in range(4):
        air.step(dt)
    left = 1 / (1 + 0.2 * density * 5 * 4 * dt)
    assert air.u[:, 0, 0] == pytest.approx(3 * left)
    assert air.v[:, 0, 0] == pytest.approx(4 * left)


def test_turbulence_terms():
    air = column(closure="k_epsilon", heat_flux=0.0, **STAND)
    air.stable_step()
    closure, rate = air._model.closure, 0.2 * 4 / 20 * 5
    closure.tke[...], closure.dissipation[...] = 1.0, 0.1
    for _ in range(500):
        air._model.obstacles.stir(0.004)

    def change(time, state):
        e, epsilon = state
        return rate * (25 - 4 * e), rate * (1.5 * epsilon / e * 25 - 6 * epsilon)

    exact = solve_ivp(change, (0, 2), (1.0, 0.1), rtol=1e-8).y[:, -1]
    assert (closure.tke[2, 3, 3], closure.dissipation[2, 3, 3]) == pytest.approx(exact, rel=2e-3)
    assert closure.tke[5, 3, 3] == 1


def sky(grid, **keys):
    air = msys.Atmosphere(grid, CYCLIC, start=datetime(2020, 6, 21, 9), spin_up=False, **keys)
    air.stable_step()
    wanted = ("shortwave_down", "cos_zenith", "obstacle_sky_view")
    return [item.values() for name in wanted for item in air._variables() if item.name == name]


def test_a_forest_dims_the_beam_and_the_sky():
    light, height, view = sky(msys.Grid(nx1=3, nx2=3, nx3=8, dx=7.0, dz=5.0), **STAND)
    assert view == pytest.approx(2 * expn(3, 0.5 * 4), rel=5e-3)
    assert light == pytest.approx(0.75 * 1367 * height * (0.9 * np.exp(-2 / height) + 0.1 * view), rel=5e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"tree_height": 39, "tree_length": 5}, "top of the domain is reached by tree 1"),
        ({"tree_height": 9, "tree_length": 5, "tree_x": (0, 99)}, "tree 2 outside"),
        ({"leaf_area_density": np.ones(8)}, "no array on the grid"),
        ({"leaf_area_density": -np.ones((8, 1, 1))}, "negative"),
        ({"leaf_drag": 0.1}, "none is given"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(msys.InputError, match=message):
        check_input(msys.Grid(nx1=8, nx2=8, nx3=8, dx=5.0, dz=5.0), **keys)
