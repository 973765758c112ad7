import numpy as np
import pytest

import msys

COLUMN = {"nx1": 1, "nx2": 1, "nx3": 12, "dz": 50.0}


def test_a_function_gets_the_gradients_and_its_coefficients_mix():
    seen = []

    def closure(state):
        seen.append(state)
        return 2.0, np.full_like(state.height, 5.0)

    keys = {"coriolis": False, "spin_up": False, "heat_flux": 0.0, "dtheta_dz": 0.0, "ug": 0.0}
    air = msys.Atmosphere(msys.Grid(**COLUMN), msys.Boundary(sponge_depth=0.0), closure=closure, **keys)
    z = air.grid.z[:, None, None]
    wave = np.cos(np.pi * z / 600)
    air.theta[...], air.u[...] = 290 - 0.01 * wave, 0.01 * z
    seen.clear()
    air.step(10.0)
    np.testing.assert_allclose(seen[0].shear_squared, 1e-4)
    np.testing.assert_allclose(seen[0].n_squared, 9.81 / 290 * -0.01 * np.diff(wave, axis=0) / 50, rtol=1e-3)
    for _ in range(299):
        air.step(10.0)
    assert np.ptp(air.theta) / (0.01 * np.ptp(wave)) == pytest.approx(
        np.exp(-5 * (np.pi / 600) ** 2 * 3000), 0.01
    )


@pytest.mark.parametrize(
    ("closure", "message"),
    [("python", "no function"), (lambda state: -1.0, "negative"), (lambda state: np.ones(5), "11, 1, 1")],
)
def test_faulty_functions_are_named(closure, message):
    with pytest.raises(msys.InputError, match=message):
        msys.Atmosphere(msys.Grid(**COLUMN), closure=closure).step()
