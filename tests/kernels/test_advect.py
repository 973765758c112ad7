import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from references import advection_error

import msys
from msys.kernels import advect

shapes = st.tuples(st.integers(2, 6), st.integers(1, 7), st.integers(1, 9))
seeds = st.integers(0, 2**32 - 1)


def solenoidal(rng, shape, courant=0.45):
    """Courant numbers on the lower faces of a cyclic box: a curl, plus a drift."""
    potential = rng.normal(size=(3, *shape))

    def difference(component, axis):
        return np.roll(potential[component], -1, axis) - potential[component]

    flow = np.array(
        [difference((a + 2) % 3, (a + 1) % 3) - difference((a + 1) % 3, (a + 2) % 3) for a in range(3)]
    )
    flow += rng.normal(size=(3, 1, 1, 1))
    flow[np.array(shape) == 1] = 0
    outflow = sum(np.maximum(np.roll(flow[a], -1, a), 0) - np.minimum(flow[a], 0) for a in range(3))
    return flow * courant / outflow.max()


def on_all_faces(flow):
    w, v, u = (np.concatenate([part, part.take([0], axis)], axis) for axis, part in enumerate(flow))
    return u, v, w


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
@given(shapes, seeds)
def test_equals_the_printed_scheme(passes, limit, shape, seed):
    rng = np.random.default_rng(seed)
    psi, flow = rng.uniform(0.1, 1, shape), solenoidal(rng, shape)
    result = advect(psi, *on_all_faces(flow), cyclic="xyz", passes=passes, nonoscillatory=limit)
    np.testing.assert_allclose(result, reference(psi, flow, passes, limit), rtol=0, atol=1e-13)


def test_strips_join_without_seams():
    rng = np.random.default_rng(0)
    psi, flow = rng.uniform(0.1, 1, (3, 50, 130)), solenoidal(rng, (3, 50, 130))
    result = advect(psi, *on_all_faces(flow), cyclic="xyz", passes=3)
    np.testing.assert_allclose(result, reference(psi, flow, 3, True), rtol=0, atol=1e-13)


@given(shapes, seeds, st.integers(1, 4), st.booleans())
def test_conserves_and_stays_positive(shape, seed, passes, limit):
    rng = np.random.default_rng(seed)
    psi = rng.uniform(0, 1e-9, shape) * (rng.random(shape) < 0.3)
    winds = on_all_faces(solenoidal(rng, shape, 0.95 if limit else 0.5))
    result = advect(psi, *winds, cyclic="xyz", passes=passes, nonoscillatory=limit, steps=5)
    assert result.min() >= 0
    assert result.sum() == pytest.approx(psi.sum(), rel=1e-13, abs=0)
    if limit:
        assert result.max() <= psi.max() * (1 + 1e-13)


@given(shapes, seeds)
def test_mirrored_input_gives_the_mirrored_result(shape, seed):
    rng = np.random.default_rng(seed)
    psi, (u, v, w) = rng.normal(size=shape), on_all_faces(solenoidal(rng, shape))
    w[[0, -1]] = 0
    mirrored = advect(psi[..., ::-1], -u[..., ::-1], v[..., ::-1], w[..., ::-1], cyclic="")
    np.testing.assert_allclose(mirrored[..., ::-1], advect(psi, u, v, w, cyclic=""), atol=1e-13)


@given(shapes, seeds)
def test_x_and_y_are_alike_at_open_sides(shape, seed):
    rng = np.random.default_rng(seed)
    psi, (u, v, w) = rng.random(shape), on_all_faces(solenoidal(rng, shape))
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
