"""Test two advection schemes of one's own against the invariants that msys's schemes keep."""

import numpy as np
from hypothesis import given, settings

from msys import testing


def flux_form(face_value):
    def scheme(scalar, u, v, w):
        new = scalar.copy()
        for axis, wind in enumerate((w, v, u)):
            lower = np.delete(wind, -1, axis)  # the last face repeats the first
            flux = lower * face_value(np.roll(scalar, 1, axis), scalar, lower)
            new += flux - np.roll(flux, -1, axis)
        return new

    return scheme


SCHEMES = {
    "upstream": flux_form(lambda behind, ahead, wind: np.where(wind > 0, behind, ahead)),
    "Lax-Wendroff": flux_form(lambda behind, ahead, wind: (behind + ahead + wind * (behind - ahead)) / 2),
}
CHECKS = (
    testing.assert_conservative,
    testing.assert_keeps_uniform,
    testing.assert_symmetric,
    testing.assert_positive,
    testing.assert_bounded,
)


@settings(derandomize=True, database=None, deadline=None, max_examples=30, report_multiple_bugs=False)
@given(problem=testing.problems(courant=0.5))
def try_check(check, scheme, problem):
    check(scheme, problem)


for name, scheme in SCHEMES.items():
    print(f"{name}: order {testing.convergence_order(scheme):.1f} on the diagonal")
    for check in CHECKS:
        try:
            try_check(check, scheme)
            print(f"  {check.__name__} holds")
        except AssertionError as error:
            print(f"  {check.__name__} fails: {error}")
