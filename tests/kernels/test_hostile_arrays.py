"""Whatever array a kernel is given, it answers or explains. The bounds-checked build sees stray accesses."""

import inspect
import warnings

import numpy as np
import pytest

import msys
from msys import kernels

COLUMN, MAP, BOX = np.ones(4), np.ones((3, 5)), np.ones((4, 3, 5))
SOUND = {
    **dict.fromkeys(("scalar", "field"), BOX),
    **dict.fromkeys(("theta", "theta_v", "temperature"), 270 * COLUMN),
    **dict.fromkeys(("deep_temperature", "surface_temperature", "air_temperature"), 270.0),
    **dict.fromkeys(("vapour", "cloud", "rain", "specific_humidity"), 1e-3 * COLUMN),
    **dict.fromkeys(("dx", "dy", "dz", "height", "floe_length", "vapour_pressure"), 50.0),
    **dict.fromkeys(("cover_scale", "thermal_inertia"), 1000.0),
    **{"pressure": 1e5, "source": 0 * BOX, "terrain": MAP, "time": "2020-06-21", "ppb": {"NO2": COLUMN}},
    **{
        "fractions": [0.5, 0.5],
        "z0": [0.1, 0.2],
        "kind": "water",
        "coriolis_parameter": 1e-4,
        "diffusivity": 0.1,
    },
}
OWN = {
    "ice_stress": {"u": np.zeros((4, 6)), "v": np.zeros((4, 6))},
    "project_wind": {"u": np.zeros((4, 3, 6)), "v": np.zeros((4, 4, 5)), "w": np.zeros((5, 3, 5))},
    "surface_fluxes": {"heat_flux": 0.1, "z0": 0.1},
    "Mechanism": {"zenith_angle": 30.0},
}
HOSTILE = (
    np.empty(0), np.empty((4, 0, 5)), np.ones(1), np.ones(7), np.ones((2, 9)), np.ones((1,) * 6),
    BOX.T, BOX[::-1], np.broadcast_to(1.0, (4, 3, 5)),
    np.nan * COLUMN, np.inf, -1e300, 1e300 * BOX, 0 * COLUMN, -COLUMN, 1j * COLUMN, np.array(["a", "b"]),
    np.array([None, 1]), [[1], [1, 2]], np.ma.masked_all(4), BOX.astype(">i2"),
)  # fmt: skip


@pytest.mark.parametrize("name", kernels.__all__)
def test_no_argument_gets_past_the_checks(name):
    function = kernels.Mechanism("nox").react if name == "Mechanism" else getattr(kernels, name)
    parameters = inspect.signature(function).parameters
    sound = {key: SOUND.get(key, 0.5) for key, own in parameters.items() if own.default is own.empty}
    sound |= OWN.get(name, {})
    function(**sound)
    unexplained = {}
    for key in (key for key, own in parameters.items() if not isinstance(own.default, bool)):
        for number, value in enumerate(HOSTILE):
            try:
                with warnings.catch_warnings(action="ignore"):
                    function(**sound | {key: {"NO2": value} if key == "ppb" else value})
            except (msys.InputError, msys.NumericalError):
                pass
            except Exception as error:
                unexplained[key] = number, repr(error)
    assert not unexplained
