"""Hypothesis strategies and invariant checks for advection schemes, msys's own or yours.

A scheme is a function `scheme(scalar, u, v, w)` that returns the scalar one step later. The box is cyclic
along all axes, and its cells and its step are 1. The scalar is indexed [k, j, i]. The winds are Courant
numbers on the faces, so each has one more point along its own axis. Needs the extra `testing`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from msys._variables import Array

__all__ = [
    "Problem",
    "assert_bounded",
    "assert_conservative",
    "assert_keeps_uniform",
    "assert_positive",
    "assert_symmetric",
    "convergence_order",
    "flows",
    "problems",
    "scalars",
    "shapes",
]

_Shape = tuple[int, int, int]
_Wind = tuple[Array, Array, Array]
_Scheme = Callable[[Array, Array, Array, Array], Array]
_ROUND_OFF = 1e-13

# Arrays grow from a seed: drawing each value would be slow, and would shrink to flows that do nothing.
_generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)


class Problem(NamedTuple):
    """The arguments of a scheme."""

    scalar: Array
    u: Array
    v: Array
    w: Array


def shapes(largest: int = 8) -> st.SearchStrategy[_Shape]:
    """Boxes, slices and columns, with at least two levels."""
    return st.tuples(st.integers(2, largest), st.integers(1, largest), st.integers(1, largest))


def scalars(shape: _Shape) -> st.SearchStrategy[Array]:
    """Noise, scattered peaks and sharp plateaus, from traces to large values, none negative."""

    def field(rng: np.random.Generator, kind: str, size: float) -> Array:
        noise, some = rng.uniform(0.1, 1, shape), rng.random(shape) < 0.3
        return size * {"noise": noise, "peaks": noise * some, "plateaus": 1.0 * some}[kind]

    return st.builds(
        field, _generators, st.sampled_from(["noise", "peaks", "plateaus"]), st.sampled_from([1, 1e-9, 1e6])
    )


def flows(shape: _Shape, courant: float = 0.5) -> st.SearchStrategy[_Wind]:
    """u, v and w without divergence, in which the cell that loses most loses `courant` of its air."""

    def flow(rng: np.random.Generator) -> _Wind:
        potential = rng.normal(size=(3, *shape))

        def difference(component: int, axis: int) -> Array:
            return np.roll(potential[component % 3], -1, axis % 3) - potential[component % 3]

        lower = np.array([difference(a + 2, a + 1) - difference(a + 1, a + 2) for a in range(3)])
        lower += rng.normal(size=(3, 1, 1, 1))
        lower[np.array(shape) == 1] = 0
        outflow = sum(np.maximum(np.roll(lower[a], -1, a), 0) - np.minimum(lower[a], 0) for a in range(3))
        lower *= courant / (np.max(outflow) or 1)
        w, v, u = (np.concatenate([part, part.take([0], axis)], axis) for axis, part in enumerate(lower))
        return u, v, w

    return _generators.map(flow)


@st.composite
def problems(draw: st.DrawFn, courant: float = 0.5, largest: int = 8) -> Problem:
    """A scalar and a flow on a random box."""
    shape = draw(shapes(largest))
    return Problem(draw(scalars(shape)), *draw(flows(shape, courant)))


def assert_conservative(scheme: _Scheme, problem: Problem) -> None:
    before, after = problem.scalar.sum(), _stepped(scheme, problem).sum()
    _require(abs(after - before) <= _ROUND_OFF * before, f"the sum changed from {before} to {after}")


def assert_positive(scheme: _Scheme, problem: Problem) -> None:
    lowest = _stepped(scheme, problem).min()
    _require(lowest >= 0, f"a value fell to {lowest}")


def assert_bounded(scheme: _Scheme, problem: Problem) -> None:
    """No value leaves the range of the start."""
    before, after = problem.scalar, _stepped(scheme, problem)
    excess = np.maximum(after.max() - before.max(), before.min() - after.min())
    _require(excess <= _ROUND_OFF * before.max(), f"a value left the range of the start by {excess}")


def assert_keeps_uniform(scheme: _Scheme, problem: Problem) -> None:
    error = np.abs(_stepped(scheme, problem._replace(scalar=np.ones_like(problem.scalar))) - 1).max()
    _require(error <= _ROUND_OFF, f"a uniform field of 1 changed by {error}")


def assert_symmetric(scheme: _Scheme, problem: Problem) -> None:
    """Mirroring the problem along any axis mirrors the result."""
    result = _stepped(scheme, problem)
    for axis, wind in enumerate("wvu"):
        mirrored = Problem(*(np.flip(part, axis) for part in problem))
        mirrored = mirrored._replace(**{wind: -getattr(mirrored, wind)})
        error = np.abs(np.flip(_stepped(scheme, mirrored), axis) - result).max()
        _require(error <= _ROUND_OFF * problem.scalar.max(), f"mirroring {wind} changed a value by {error}")


def convergence_order(scheme: _Scheme, cells: int = 32) -> float:
    """From a smooth wave that is carried along a square's diagonal, on `cells` and twice as many."""
    errors = []
    for count in (cells, 2 * cells):
        x = 2 * np.pi * np.arange(count) / count
        scalar, exact = ((2 + np.sin(at) * np.cos(at[:, None]))[None] for at in (x, x - 0.1 * 2 * np.pi))
        u, v = np.full((1, count, count + 1), 0.1), np.full((1, count + 1, count), 0.1)
        for _ in range(count):
            scalar = _stepped(scheme, Problem(scalar, u, v, np.zeros((2, count, count))))
        errors.append(np.sqrt(np.mean((scalar - exact) ** 2)))
    return float(np.log2(errors[0] / errors[1]))


def _stepped(scheme: _Scheme, problem: Problem) -> Array:
    result = np.asarray(scheme(*(part.copy() for part in problem)))
    _require(result.shape == problem.scalar.shape, f"the scheme returned the shape {result.shape}")
    return result


def _require(holds: object, message: str) -> None:
    if not holds:  # as a comparison with NaN does not
        raise AssertionError(message)
