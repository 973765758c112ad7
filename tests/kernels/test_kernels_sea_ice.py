"""The sea ice's formulae against check values, quadrature and hand calculations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import msys
from msys import kernels


def test_albedos():
    cold = kernels.ice_albedo([3.0, 3.0, 0.0], [0.0, 100.0, 0.0], 250.0)
    np.testing.assert_allclose(
        cold, [0.636 * 0.78 + 0.364 * 0.36, 0.636 * 0.98 + 0.364 * 0.7, 0.06], atol=1e-4
    )
    found = kernels.ice_albedo(
        [3, 0.5, 3, 3], [0, 0, 0.2, 0.2], [250, 250, 250, 273.15], scheme="ebert_curry"
    )
    np.testing.assert_allclose(found, [0.5616, 0.4284, 0.83, 0.7010], atol=1e-4)


def test_radiation():
    shortwave, longwave = kernels.ice_radiation(
        [0.5, 0.5, -0.2], 260.0, 300.0, cloud_thickness=[0, 200, 0], cloud_base_temperature=250.0
    )
    np.testing.assert_allclose(shortwave, [526.2, 379.7, 0], atol=0.1)
    np.testing.assert_allclose(longwave, [196.05, 221.5, 196.05], atol=0.02)


def test_form_drag_is_the_printed_integral():
    draft = (900 * 2.0 + 330 * 0.2) / 1026
    freeboard = 2.2 - draft
    integral = quad(lambda z: np.log(z / 1e-4) ** 2, 1e-4, freeboard)[0]
    per_cell = 0.5 / 35 * (1 - np.exp(-0.18 * 5 / freeboard)) ** 2 / 0.16 * integral
    keel = 0.5 * draft / 35 * (np.log(draft / np.e / 1e-4) / 0.4 * (1 - np.exp(-0.18 * 5 / draft))) ** 2
    np.testing.assert_allclose(
        kernels.ice_form_drag(2.0, 0.2, 30.0, 5.0), [per_cell * 35 / 30, keel], rtol=1e-6
    )
    assert not np.any(kernels.ice_form_drag([1e-5, 2.0], 0.0, 30.0, [5.0, 0.0]))


@given(speed=st.floats(1e-6, 3), coriolis=st.sampled_from([1.4e-4, -1e-4]))
def test_ocean_friction_solves_its_equation(speed, coriolis):
    friction = kernels.ice_ocean_friction_velocity(speed, coriolis)
    assert friction / 0.4 * np.hypot(np.log(friction / abs(coriolis) / 0.1) - 2, 2) == pytest.approx(
        speed, rel=1e-3
    )


@given(rates=st.lists(st.floats(-1e-6, 1e-6), min_size=4, max_size=4))
def test_stress_is_hiblers(rates):
    (e11, ux, vx, e22), (x, y) = rates, np.meshgrid([0, 300.0, 600.0], [0, 200.0])
    e12 = (ux + vx) / 2
    delta = np.sqrt((e11**2 + e22**2) * 1.25 + e12**2 + 1.5 * e11 * e22)
    zeta = 1e4 / (2 * (delta + 2e-9))
    stress = zeta / 2 * np.array([[e11, e12], [e12, e22]]) + np.eye(2) * zeta * (0.75 * (e11 + e22) - delta)
    low, high = np.linalg.eigvalsh(stress)
    found = kernels.ice_stress(e11 * x + ux * y, vx * x + e22 * y, 1e4, 300.0, 200.0)
    np.testing.assert_allclose(found.normal_stress, (low + high) / 2, atol=1e-6)
    np.testing.assert_allclose(found.shear_stress, (high - low) / 2, atol=1e-6)


def test_bad_arguments_are_refused():
    for call in (
        lambda: kernels.ice_stress([0, 1], [0, 1], 1e4, 1.0, 1.0),
        lambda: kernels.ice_albedo(1.0, 0.0, -5.0),
        lambda: kernels.ice_form_drag([1, 2], [0, 0, 0], 10, 10),
    ):
        with pytest.raises(msys.InputError):
            call()
