from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from references import advection_error

import msys
from msys import testing
from msys.kernels import advect


def cyclic(**keys):
    return partial(advect, cyclic="xyz", **keys)


def on_lower_faces(problem):
    return [np.delete(wind, -1, axis) for axis, wind in enumerate(problem[:0:-1])]


def reference(psi, flow, passes, limit):
    """Smolarkiewicz (1984) and Smolarkiewicz and Grabowski (1990), as printed."""

    def behind(a, axis):
        return np.roll(a, 1, axis)

    def ahead(a, axis):
        return np.roll(a, -1, axis)

    def fluxes(psi, flow):
        return [np.maximum(c, 0) * behind(psi, a) + np.minimum(c, 0) * psi for a, c in enumerate(flow)]

    def donor(psi, flow):
        return psi + sum(f - ahead(f, a) for a, f in enumerate(fluxes(psi, flow)))

    def neighbourhood(psi):
        return [psi] + [shift(psi, a) for a in range(3) for shift in (ahead, behind)]

    before, psi = psi, donor(psi, flow)
    for _ in range(passes - 1):
        anti = []
        for a, c in enumerate(flow):
            pair = psi + behind(psi, a)
            velocity = (abs(c) - c**2) * (psi - behind(psi, a)) / pair
            for b in {0, 1, 2} - {a}:
                centred = flow[b] + ahead(flow[b], b)
                slope = (ahead(pair, b) - behind(pair, b)) / (ahead(pair, b) + behind(pair, b))
                velocity -= 0.5 * c * (centred + behind(centred, a)) / 4 * slope
            anti.append(velocity)
        if limit:
            around, f = neighbourhood(before) + neighbourhood(psi), fluxes(psi, anti)
            inflow = sum(np.maximum(f[a], 0) - np.minimum(ahead(f[a], a), 0) for a in range(3))
            outflow = sum(np.maximum(ahead(f[a], a), 0) - np.minimum(f[a], 0) for a in range(3))
            up = np.minimum(1, (np.max(around, 0) - psi) / (inflow + 1e-100))
            down = np.minimum(1, (psi - np.min(around, 0)) / (outflow + 1e-100))
            anti = [
                c * np.where(c > 0, np.minimum(behind(down, a), up), np.minimum(behind(up, a), down))
                for a, c in enumerate(anti)
            ]
        before = psi = donor(psi, anti)
        flow = anti
    return psi


@pytest.mark.parametrize("limit", [False, True])
@pytest.mark.parametrize("passes", [1, 2, 3, 5])
@given(testing.problems(0.45))
def test_equals_the_printed_scheme(passes, limit, problem):
    problem = problem._replace(scalar=0.1 + 0.9 * problem.scalar / (problem.scalar.max() or 1))
    expected = reference(problem.scalar, on_lower_faces(problem), passes, limit)
    result = cyclic(passes=passes, nonoscillatory=limit)(*problem)
    np.testing.assert_allclose(result, expected, rtol=0, atol=1e-13)


@settings(max_examples=2)
@given(testing.flows((3, 50, 130), 0.45))
def test_strips_join_without_seams(wind):
    problem = testing.Problem(np.random.default_rng(0).uniform(0.1, 1, (3, 50, 130)), *wind)
    expected = reference(problem.scalar, on_lower_faces(problem), 3, True)
    np.testing.assert_allclose(cyclic(passes=3)(*problem), expected, rtol=0, atol=1e-13)


@given(testing.problems(0.45), st.sampled_from(["", "x", "y", "xy"]), st.integers(1, 3), st.booleans())
def test_no_bit_depends_on_where_the_threads_strips_begin(problem, wraps, passes, limit):
    problem.w[[0, -1]] = 0
    before, results = msys.get_threads(), []
    try:
        for threads in (1, 2, 5):
            msys.set_threads(threads)
            results.append(advect(*problem, cyclic=wraps, passes=passes, nonoscillatory=limit))
    finally:
        msys.set_threads(before)
    np.testing.assert_array_equal(results[1:], [results[0]] * 2)


@pytest.mark.parametrize("limit", [False, True])
@given(st.data(), st.integers(1, 4))
def test_invariants(limit, data, passes):
    problem = data.draw(testing.problems(0.95 if limit else 0.5))
    scheme = cyclic(passes=passes, nonoscillatory=limit, steps=5)
    testing.assert_conservative(scheme, problem)
    testing.assert_positive(scheme, problem)
    testing.assert_keeps_uniform(scheme, problem)
    if limit:
        testing.assert_bounded(scheme, problem)


@given(testing.problems(0.45))
def test_mirrored_input_gives_the_mirrored_result(problem):
    psi, u, v, w = problem
    psi = psi / (psi.max() or 1) - 0.3
    w[[0, -1]] = 0
    mirrored = advect(psi[..., ::-1], -u[..., ::-1], v[..., ::-1], w[..., ::-1], cyclic="")
    np.testing.assert_allclose(mirrored[..., ::-1], advect(psi, u, v, w, cyclic=""), atol=1e-13)


@given(testing.problems(0.45))
def test_x_and_y_are_alike_at_open_sides(problem):
    psi, u, v, w = problem
    psi = psi / (psi.max() or 1)
    w[[0, -1]] = 0
    turned = advect(*(a.swapaxes(1, 2) for a in (psi, v, u, w)), cyclic="", passes=3)
    np.testing.assert_allclose(turned.swapaxes(1, 2), advect(psi, u, v, w, cyclic="", passes=3), atol=1e-13)


@pytest.mark.parametrize("stretch", [0, 0.4])
def test_second_order(stretch):
    assert np.log2(advection_error(48, stretch) / advection_error(96, stretch)) > 1.9


def test_courant_number_one_is_a_shift():
    psi = np.array([0.0, 1, 4, 2, 0, 0])
    np.testing.assert_allclose(advect(psi, 1.0), np.roll(psi, 1), atol=1e-15)


def test_any_layout_and_type():
    psi = np.arange(1, 61).reshape(3, 4, 5)
    expected = advect(psi.astype(float), 0.3)
    for variant in (psi, np.asfortranarray(psi), psi.astype(">f4"), psi.repeat(2, 2)[..., ::2], psi.tolist()):
        np.testing.assert_array_equal(advect(variant, 0.3), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"u": 1.5}, "Courant number of 1.5"),
        ({"u": np.ones((3, 4, 5))}, r"\(3, 4, 6\)"),
        ({"u": np.linspace(0, 0.1, 6)}, "cyclic axis"),
        ({"w": 0.1}, "ground or the lid"),
        ({"v": np.nan}, "nan"),
        ({"dx": [1, 2]}, "2 values"),
        ({"passes": 0}, "passes"),
        ({"cyclic": True}, "axes"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(msys.InputError, match=message):
        advect(np.ones((3, 4, 5)), **arguments)


def test_a_column_is_advected_as_each_column_of_a_box_is():
    psi, w = np.arange(1.0, 6)[:, None, None], np.array([0, 0.2, 0.3, 0.1, 0.2, 0])[:, None, None]
    assert abs(advect(psi, w=w) - psi).max() > 0.1
    np.testing.assert_allclose(advect(psi, w=w), advect(psi.repeat(2, 2), w=w)[..., :1])
    with pytest.raises(msys.InputError, match="between levels"):
        advect(np.ones((4, 5)), w=0.5)
