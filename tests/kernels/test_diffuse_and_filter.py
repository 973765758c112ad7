import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import msys
from msys.kernels import diffuse, shapiro_filter

shapes = st.tuples(st.integers(2, 8), st.integers(1, 6), st.integers(1, 6))


@given(shapes, st.integers(0, 2**32 - 1), st.floats(0.01, 1e4))
def test_diffusion_conserves_and_makes_no_extrema_at_any_step(shape, seed, dt):
    rng = np.random.default_rng(seed)
    psi, rho = rng.random(shape) * (rng.random(shape) < 0.4), rng.uniform(0.8, 1.2, shape)
    k, dz = rng.uniform(0, 5, (shape[0] + 1, *shape[1:])), rng.uniform(1, 3, shape[0])
    result = diffuse(psi, k, dt=dt, dx=1000, dy=900, dz=dz, density=rho, steps=3)
    mass = rho * dz[:, None, None]
    assert (result * mass).sum() == pytest.approx((psi * mass).sum(), rel=1e-13)
    assert 0 <= result.min() <= result.max() <= psi.max() * (1 + 1e-13)


@pytest.mark.parametrize(("number", "positive"), [(0.4, True), (30.0, False)])
def test_a_vertical_mode_decays_as_crank_nicolson_says(number, positive):
    mode = np.cos(3 * np.pi * (np.arange(16) + 0.5) / 16)[:, None, None]
    half = 2 * number * np.sin(3 * np.pi / 32) ** 2
    np.testing.assert_allclose(
        diffuse(mode, number, positive=positive), mode * (1 - half) / (1 + half), atol=1e-13
    )


def test_forward_step_in_a_cyclic_box():
    psi = np.random.default_rng(1).random((4, 20, 150))
    laplacian = sum((np.roll(psi, 1, a) + np.roll(psi, -1, a) - 2 * psi) / d**2 for a, d in ((1, 2), (2, 3)))
    sideways = psi + 0.3 * laplacian
    expected = sideways + 0.3 * (np.roll(sideways, 1, 0) + np.roll(sideways, -1, 0) - 2 * sideways) / 16
    np.testing.assert_allclose(diffuse(psi, 0.3, dx=3, dy=2, dz=4, cyclic="xyz"), expected, atol=1e-14)


def test_an_unstable_step_is_refused():
    with pytest.raises(msys.InputError, match=r"at most 0\.5"):
        diffuse(np.ones(8), 1.0)


@given(st.sampled_from([3, 5, 7]), st.integers(0, 8), st.integers(0, 6))
def test_filter_response(points, along_x, along_y):
    wave = np.cos(2 * np.pi * along_x * np.arange(16) / 16) * np.cos(
        2 * np.pi * along_y * np.arange(12)[:, None] / 12
    )
    response = (1 - np.sin(np.pi * along_x / 16) ** (points - 1)) * (
        1 - np.sin(np.pi * along_y / 12) ** (points - 1)
    )
    np.testing.assert_allclose(shapiro_filter(wave, points), response * wave, atol=1e-14)


def test_filter_narrows_towards_open_sides():
    psi = np.random.default_rng(2).random(9)
    result = shapiro_filter(psi, cyclic="")
    expected = [psi[0], psi[:3] @ [1, 2, 1] / 4, psi[:5] @ [-1, 4, 10, 4, -1] / 16]
    np.testing.assert_allclose(result[:4], [*expected, psi[:7] @ [1, -6, 15, 44, 15, -6, 1] / 64])
    np.testing.assert_allclose(shapiro_filter(psi[::-1], cyclic="")[::-1], result)
