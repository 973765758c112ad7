import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from msys import InputError
from msys.kernels import advect_bott
from msys.transport._bott import polynomial_fit

seeds, orders = st.integers(0, 2**32 - 1), st.integers(0, 4)
shapes = st.tuples(*[st.integers(1, 7)] * 3)
quick = settings(max_examples=25)


def rough_case(seed, shape):
    """Uneven cells and density, a divergent cyclic wind, and a field with spikes and holes."""
    rng, (nz, ny, nx) = np.random.default_rng(seed), shape
    u, v = rng.uniform(-1, 1, (nz, ny, nx + 1)), rng.uniform(-1, 1, (nz, ny + 1, nx))
    w = rng.uniform(-1, 1, (nz + 1, ny, nx))
    u[..., -1], v[:, -1], w[[0, -1]] = u[..., 0], v[:, 0], 0
    keys = {name: rng.uniform(1, 3, n) for name, n in zip(("dz", "dy", "dx"), shape, strict=True)}
    keys["density"] = rng.uniform(0.7, 1.3, shape)
    mass = keys["density"] * np.einsum("k,j,i->kji", keys["dz"], keys["dy"], keys["dx"])
    return rng.random(shape) ** 6 * (rng.random(shape) > 0.4), (u, v, w), keys, mass


@quick
@given(seeds, shapes, orders, st.booleans())
def test_conserves_and_stays_positive(seed, shape, order, limited):
    field, wind, keys, mass = rough_case(seed, shape)
    new = advect_bott(field, *wind, dt=0.1, order=order, nonoscillatory=limited, steps=4, **keys)
    assert new.min() >= 0
    assert (new * mass).sum() == pytest.approx((field * mass).sum(), rel=1e-13)


@quick
@given(seeds, shapes, orders)
def test_w_from_continuity_keeps_a_uniform_field_and_the_limiter_its_range(seed, shape, order):
    field, (u, v, _), keys, _ = rough_case(seed, shape)
    keys |= {"dt": 0.05, "order": order, "steps": 4, "cyclic": "x"}
    np.testing.assert_allclose(advect_bott(np.full(shape, 3.0), u, v, None, **keys), 3, rtol=1e-13)
    new = advect_bott(1 + field, u, v, None, nonoscillatory=True, **keys)
    assert 1 + field.min() - 1e-13 <= new.min() <= new.max() <= 1 + field.max() + 1e-13


@quick
@given(seeds, orders, st.booleans())
def test_mirrored_input_gives_the_mirrored_result(seed, order, limited):
    field, (u, _, _), keys, _ = rough_case(seed, (1, 1, 9))
    field, u, dx, rho = field[0, 0], u[0, 0], keys["dx"], keys["density"][0, 0]
    common = {"dt": 0.2, "order": order, "nonoscillatory": limited}
    there = advect_bott(field, u, dx=dx, density=rho, **common)
    back = advect_bott(field[::-1], -u[::-1], dx=dx[::-1], density=rho[::-1], **common)
    np.testing.assert_allclose(there, back[::-1], atol=1e-13)


@pytest.mark.parametrize("order", range(5))
def test_order_on_uneven_cells_in_air_of_uneven_density(order):
    """A constant flux of air shifts the field along the coordinate that counts the air's mass."""

    def error(n):
        s = np.linspace(0, 1, n + 1)
        x = s + 0.3 * np.sin(2 * np.pi * s) / (2 * np.pi)
        mass = x + 0.3 * np.sin(2 * np.pi * x + 1) / (2 * np.pi)
        rho = np.diff(mass) / np.diff(x)
        u = 2 / (np.append(rho, rho[0]) + np.append(rho[-1], rho))

        def exact(shift):
            return 2 + np.diff(np.sin(2 * np.pi * (mass - shift))) / (2 * np.pi * np.diff(mass))

        new = advect_bott(exact(0), u, dt=0.1 / n, dx=np.diff(x), density=rho, order=order, steps=n // 2)
        return np.abs(new - exact(0.05)).mean()

    # An odd order's own error is so small that the next order's still shows on these cells.
    assert order + 0.8 < np.log2(error(48) / error(96)) < order + order % 2 + 1.2


def test_coefficients_are_those_of_bott_on_even_cells():
    """The area-preserving polynomials of Bott (1989, reply to Smolarkiewicz), table 1."""
    second, fourth = (polynomial_fit(np.ones(7), True, order)[3] for order in (2, 4))
    np.testing.assert_allclose(24 * second[:3, 1:4], [[-1, 26, -1], [-12, 0, 12], [12, -24, 12]], atol=1e-12)
    np.testing.assert_allclose(1920 * fourth[0], [9, -116, 2134, -116, 9], atol=1e-10)
    np.testing.assert_allclose(48 * fourth[1], [5, -34, 0, 34, -5], atol=1e-10)


@pytest.mark.parametrize("courant", [1, -1, 3])
def test_whole_courant_numbers_shift(courant):
    field = np.random.default_rng(1).random(11)
    np.testing.assert_allclose(advect_bott(field, courant), np.roll(field, courant), atol=1e-13)


@pytest.mark.parametrize(
    ("keys", "blamed"),
    [
        ({"scalar": [1.0, -1.0]}, "scalar"),
        ({"order": 5}, "order"),
        ({"u": [0, -0.6, 0.6, 0, 0]}, "dt"),
        ({"u": 1e9}, "dt"),
        ({"u": [0.1, 0.1]}, "u"),
        ({"w": 0.1}, "w"),
        ({"dx": [1, 2]}, "dx"),
    ],
)
def test_refusals(keys, blamed):
    with pytest.raises(InputError, match=f"^{blamed}:"):
        advect_bott(**{"scalar": np.ones(4)} | keys)


def test_a_step_in_uneven_air_follows_the_printed_equations():
    """Eq. 5 to 10 of the note on mass consistency with its errata, written out with NumPy's polynomials."""
    rng = np.random.default_rng(0)
    density, ratio = 1 + 0.1 * rng.random(9), 1 + rng.random(9)
    leaving = 0.3 * (density + np.roll(density, -1)) / 2

    def integral(values, cell):
        """Over the last share alpha of the cell, as a polynomial in alpha."""
        behind, own, ahead = np.roll(values, 1 - cell)[:3]
        a2 = (ahead - 2 * own + behind) / 2
        primitive = np.polynomial.Polynomial([own - a2 / 12, (ahead - behind) / 2, a2]).integ()
        return primitive(0.5) - primitive(np.polynomial.Polynomial([0.5, -1]))

    carried = np.empty(9)
    for cell in range(9):
        roots = (integral(density, cell) - leaving[cell]).roots()
        carried[cell] = integral(density * ratio, cell)(roots[np.abs(roots - 0.3).argmin()].real)
    expected = ratio + (np.roll(carried, 1) - carried) / density
    np.testing.assert_allclose(advect_bott(ratio, 0.3, density=density, order=2), expected, rtol=1e-8)
