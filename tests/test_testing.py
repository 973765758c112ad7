"""Each check must catch the fault that it is meant for."""

from functools import partial

import numpy as np
import pytest
from hypothesis import Phase, given, settings

from msys import testing
from msys.kernels import advect

upstream = partial(advect, cyclic="xyz", passes=1)


@given(testing.problems(0.7))
def test_flows_have_no_divergence_and_the_courant_number_asked_for(problem):
    winds = list(enumerate(problem[:0:-1]))
    np.testing.assert_allclose(sum(np.diff(wind, axis=axis) for axis, wind in winds), 0, atol=1e-15)
    lost = sum(np.delete(wind, 0, axis).clip(0) + np.delete(-wind, -1, axis).clip(0) for axis, wind in winds)
    assert lost.max() == pytest.approx(0.7)


@pytest.mark.parametrize(
    ("check", "spoil"),
    [
        (testing.assert_conservative, lambda new: new * (1 + 1e-10)),
        (testing.assert_positive, lambda new: new - 1e-20),
        (testing.assert_positive, lambda new: new * np.nan),
        (testing.assert_bounded, lambda new: 2 * new),
        (testing.assert_keeps_uniform, lambda new: new + 1e-10),
        (testing.assert_symmetric, lambda new: np.roll(new, 1, axis=1)),
    ],
)
def test_checks_pass_a_sound_scheme_and_catch_a_faulty_one(check, spoil):
    @settings(phases=[Phase.generate])
    @given(problem=testing.problems())
    def run(scheme, problem):
        check(scheme, problem)

    run(upstream)
    with pytest.raises(AssertionError):
        run(lambda *problem: spoil(upstream(*problem)))


@pytest.mark.parametrize("passes", [1, 2])
def test_orders_are_those_of_theory(passes):
    scheme = partial(advect, passes=passes, nonoscillatory=False)
    assert testing.convergence_order(scheme) == pytest.approx(passes, abs=0.2)
