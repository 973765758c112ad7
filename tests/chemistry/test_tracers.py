import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import msys

SCHEMES = [{"scalar_advection": "upstream"}, {}, {"advection_passes": 3}, {"nonoscillatory": False}]


def windy(terrain=None, **keys):
    grid = msys.Grid(nx1=10, nx2=8, nx3=8, dx=100, dz=20, dz_growth=1.4, terrain=terrain)
    boundary = msys.Boundary(nuvwx1=(0, 0), nuvwx2=(0, 0))
    return msys.Atmosphere(
        grid, boundary, ug=6, vg=3, spin_up=False, diastrophism_steps=2, heat_flux=0.1, **keys
    )


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from(SCHEMES), st.sampled_from(["isotropic", "aspect_ratio"]))
def test_mass_sign_and_uniformity_over_rough_terrain(seed, scheme, horizontal):
    rng = np.random.default_rng(seed)
    air = windy(rng.uniform(0, 70, (8, 10)), closure="constant", horizontal_exchange=horizontal, **scheme)
    chemistry = msys.Chemistry(air, tracers=["spots", "uniform"], background=[0, 3e-8])
    chemistry.tracers["spots"][...] = rng.random(air.grid.shape) < 0.05
    before = chemistry.mass("spots")
    for _ in range(25):
        chemistry.step(air.step())
        assert chemistry.tracers["spots"].min() >= 0
    assert chemistry.mass("spots") == pytest.approx(before, rel=1e-13)
    np.testing.assert_allclose(chemistry.tracers["uniform"], 3e-8, rtol=1e-12)


def test_sources_emit_their_rate_where_and_when_they_are_told():
    air = windy()
    keys = {
        "source_x": [-450, 120],
        "source_height": [25, 0],
        "source_start": [0, 7],
        "source_end": [1e9, 30],
    }
    chemistry = msys.Chemistry(air, tracers=["a", "b"], source_tracer=["a", "b"], source_rate=[2, 5], **keys)
    chemistry.step(air.step(0.1))
    assert np.unravel_index(chemistry.tracers["a"].argmax(), air.grid.shape) == (1, 4, 0)
    while air.time < 60:
        chemistry.step(air.step())
    assert [chemistry.mass("a"), chemistry.mass("b")] == pytest.approx([2 * air.time, 5 * 23], rel=1e-12)


def test_a_plume_in_uniform_wind_is_gaussian():
    grid = msys.Grid(nx1=40, nx2=21, nx3=21, dx=50, dy=25, dz=25)
    keys = {
        "closure": "constant",
        "k_constant": 10,
        "coriolis": False,
        "constant_density": True,
        "dtheta_dz": 0,
    }
    air = msys.Atmosphere(grid, msys.Boundary(nuvwx3=(27, 23), nphi1=(15, 15)), ug=5, **keys)
    chemistry = msys.Chemistry(air, source_rate=1, source_x=-875, source_height=262.5)
    while air.time < 500:
        chemistry.step(air.step())
    across = grid.y**2 + (grid.z[:, None] - 262.5) ** 2
    exact = np.exp(-across * 5 / (4 * 10 * 1200)) / (4 * np.pi * 10 * 1200)
    np.testing.assert_allclose(
        (chemistry.tracers["tracer"] * air.rho0)[..., 26], exact, atol=0.05 * exact.max()
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"source_rate": 1, "source_x": 600}, "outside the domain"),
        ({"source_rate": 1, "source_height": 1e4}, "outside the domain"),
        ({"source_x": 0}, "source_rate: is missing"),
        ({"source_rate": [1, 2, 3], "source_x": [0, 1]}, "2 values for 3 sources"),
        ({"source_rate": 1, "source_tracer": "smoke"}, "is no tracer"),
        ({"tracers": ["theta"]}, "another field"),
        ({"tracers": ["a b"]}, "is no name"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(msys.InputError, match=message):
        msys.Chemistry(windy(), **keys)


def test_a_step_that_is_unstable_for_tracers_alone_stops_the_run():
    air = msys.Atmosphere(msys.Grid(nx1=6, nx2=6, nx3=3, dx=50, dz=50), closure="constant", k_constant=100)
    chemistry = msys.Chemistry(air, source_rate=1)
    with pytest.raises(msys.NumericalError, match=r"below 6\.25 s"):
        chemistry.step(air.step(7.0))
    with pytest.raises(msys.InputError, match="dt"):
        chemistry.step(-1.0)
