"""The closures on columns, against similarity theory, exact solutions and hand calculations."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from msys import InputError
from msys.kernels import exchange_coefficients, step_tke

RANS = ("dunst", "mixing_length", "troen_mahrt", "luepkes_schluenzen", "tke", "k_epsilon")
PROGNOSTIC = ("tke", "k_epsilon", "deardorff")


def centres(dz):
    return np.cumsum(dz) - dz / 2


def extras(closure, tke=0.5, dissipation=0.01):
    given = {"tke": tke, "dissipation": dissipation, "dx": 20.0}
    needs = {"tke": ["tke"], "k_epsilon": ["tke", "dissipation"], "deardorff": ["tke", "dx"]}
    return {"closure": closure} | {name: given[name] for name in needs.get(closure, [])}


def stratified(z, n2):
    return 300 * np.exp(n2 / 9.81 * (z - z.mean()))


@pytest.mark.parametrize("closure", RANS)
def test_logarithmic_wind_carries_the_surface_stress(closure):
    dz = np.array([1.5, 1.7, 2.0, 2.0, 2.2, 2.5])
    z = centres(dz)
    u = np.log(z / 0.01)
    keys = extras(closure, 0.16 / (0.25 if closure == "tke" else 0.3), 0.16 / z)
    found = exchange_coefficients(np.full(6, 290), u, 0, dz, friction_velocity=0.4, **keys)
    assert_allclose(found.momentum[1:-1] * np.diff(u) / np.diff(z), 0.16, rtol=1e-12)


@pytest.mark.parametrize("closure", ["dunst", "mixing_length", "tke"])
@pytest.mark.parametrize("obukhov", [20.0, -10.0])
def test_surface_layer_follows_dyer(closure, obukhov):
    dz = np.full(100, 0.1)
    faces = np.cumsum(dz)[:-1]
    zeta = faces / obukhov
    phi_m = 1 + 5 * zeta if obukhov > 0 else (1 - 16 * zeta) ** -0.25
    phi_h = phi_m if obukhov > 0 else phi_m**2
    flux = -(0.3**3) / (0.4 * obukhov)
    u = np.append(0, np.cumsum(0.1 * 0.3 * phi_m / (0.4 * faces)))
    theta = 300 * np.exp(np.append(0, np.cumsum(-0.1 * flux / 0.3 * phi_h / (0.4 * faces) / 9.81)))
    found = exchange_coefficients(
        theta, u, 0, dz, friction_velocity=0.3, buoyancy_flux=flux, **extras(closure, 0.36)
    )
    assert_allclose(found.momentum[10:-1], (0.12 * faces / phi_m)[9:], rtol=3e-3)
    assert_allclose(found.scalar[10:-1], (0.12 * faces / phi_h)[9:], rtol=3e-3)


@pytest.mark.parametrize(
    ("ri", "momentum", "scalar"), [(0, 1, 1), (0.1, 0.25, 0.25), (3, 1 / 36, 1 / 36), (-0.5, 3, 27**0.5)]
)
def test_mixing_length_aloft(ri, momentum, scalar):
    z = centres(np.full(100, 4.0))
    found = exchange_coefficients(stratified(z, ri * 1e-4), 0.006 * z, 0.008 * z, 4, friction_velocity=0.4)
    neutral = (0.4 * 200 / (1 + 0.4 * (200 - 40) / 28)) ** 2 * 0.01
    assert_allclose([found.momentum[50], found.scalar[50]], [neutral * momentum, neutral * scalar], rtol=1e-4)


def test_air_at_rest_mixes_only_where_it_is_unstable():
    found = exchange_coefficients([301, 300.5, 300.4, 301, 302], 0, 0, 50, friction_velocity=0)
    assert (found.scalar[1:3] > 1).all()
    assert not found.scalar[3:].any() and not found.momentum[3:].any()


def test_dunst_profile():
    z = centres(np.full(300, 4.0))
    neutral = exchange_coefficients(np.full(300, 290), 0.01 * z, 0, 4, friction_velocity=0.4, closure="dunst")
    # 1.6 exp(-2.4335 x 0.49) / sin(pi / 100)
    assert neutral.momentum[125] == pytest.approx(15.46, rel=1e-3)
    assert not neutral.momentum[251:].any()
    stable = exchange_coefficients(
        stratified(z, 1e-3), 0.01 * z, 0, 4, friction_velocity=0.4, closure="dunst"
    )
    assert stable.momentum[37] > 0 and not stable.momentum[38:].any()  # 150 m deep


def convective(closure):
    """A mixed layer under a sharp inversion at 1000 m, with w* = 2 m/s."""
    theta = np.where(centres(np.full(600, 2.0)) < 1000, 300, 400)
    return exchange_coefficients(theta, 0, 0, 2, friction_velocity=0.3, buoyancy_flux=0.008, closure=closure)


def test_troen_mahrt_at_half_depth():
    found = convective("troen_mahrt")
    assert found.boundary_layer_height == pytest.approx(1000, abs=1)
    w_s, prandtl = (0.027 + 0.28 * 8) ** (1 / 3), 33**-0.25 + 0.26
    assert found.momentum[250] == pytest.approx(0.4 * w_s * 125, rel=3e-3)
    assert found.scalar[250] == pytest.approx(0.4 * w_s * 125 / prandtl, rel=3e-3)
    assert found.counter_gradient[250] == pytest.approx(6.5 * 0.4 * 0.125 / prandtl, rel=3e-3)


def test_luepkes_schluenzen_at_half_depth():
    found = convective("luepkes_schluenzen")
    zeta = -0.4 * 0.008 / 0.027  # at the first level, 1 m
    phi_m = (1 - 16 * zeta) ** -0.25
    first, half = (
        ((0.144 * (1 - s)) ** 1.5 + 9.6 * s * (1 - 0.9 * s) ** 1.5) ** (2 / 3) for s in (0.001, 0.5)
    )
    gradient = phi_m**2 + 0.12 * 0.006 / first
    scalar = 0.12 / gradient * (500 / 999) ** 2 * (60 + 2000 * 0.5 ** (4 / 3)) / (0.12 + 0.2)
    assert found.scalar[250] == pytest.approx(scalar, rel=3e-3)
    assert found.momentum[250] == pytest.approx(scalar * gradient / phi_m, rel=3e-3)
    assert found.counter_gradient[250] == pytest.approx(scalar * 0.006 / half, rel=3e-3)


@pytest.mark.parametrize(("n2", "length"), [(0, 10), (-1e-3, 10), (0.01, 3.8)])
def test_deardorff_coefficients(n2, length):
    z = centres(np.full(8, 2.5))
    found = exchange_coefficients(
        stratified(z, n2), 0, 0, 2.5, friction_velocity=0, **extras("deardorff", 0.25)
    )
    assert_allclose(found.momentum, 0.05 * length, rtol=1e-5)
    assert_allclose(found.scalar, 0.05 * length * (1 + 0.2 * length), rtol=1e-5)


def march(theta, u, dz, dt, steps, **keys):
    for _ in range(steps):
        new = step_tke(theta, u, 0, dz, dt=dt, **keys)
        keys |= {name: values for name, values in new._asdict().items() if values is not None}
    return new


def test_deardorff_reaches_smagorinskys_balance():
    z = centres(np.full(41, 2.5))
    new = march(np.full(41, 300), 0.1 * z, 2.5, 10, 40, friction_velocity=0.3, **extras("deardorff", 0.05))
    assert new.tke[20] == pytest.approx(0.1 / 0.7 * (10 * 0.1) ** 2, rel=1e-3)


def test_k_epsilon_decays_by_its_power_law():
    new = march(np.full(9, 300), 0, 2000, 1, 100, friction_velocity=0, **extras("k_epsilon", 1, 0.01))
    assert new.tke[7] == pytest.approx(1.92 ** (-1 / 0.92), rel=0.01)


def test_k_epsilon_holds_the_logarithmic_layer_on_a_coarse_grid():
    dz = np.full(30, 1.0)
    z = centres(dz)
    keys = extras("k_epsilon", 1 / 0.3, 2.5 / z) | {"friction_velocity": 1, "coriolis_parameter": 0}
    new = march(np.full(30, 300), 2.5 * np.log(z / 0.01), dz, 0.5, 10, **keys)
    assert_allclose(new.tke[:10], 1 / 0.3, rtol=1e-3)
    assert_allclose(new.dissipation[:10], 2.5 / z[:10], rtol=1e-3)


def profile(low, high):
    return arrays(float, 6, elements=st.floats(low, high))


states = st.fixed_dictionaries(
    {
        "theta_v": profile(270, 320),
        "u": profile(-30, 30),
        "v": profile(-30, 30),
        "dz": st.sampled_from([0.5, 20.0, 300.0]),
        "friction_velocity": st.floats(0, 2),
        "buoyancy_flux": st.floats(-0.01, 0.02),
        "coriolis_parameter": st.floats(-1.4e-4, 1.4e-4),
    }
)


@pytest.mark.parametrize("closure", [*RANS, "deardorff"])
@settings(max_examples=20)
@given(state=states, tke=profile(0, 10))
def test_coefficients_are_finite_positive_and_mirror(closure, state, tke):
    found = exchange_coefficients(**state, **extras(closure, tke))
    mirrored = state | {"u": state["v"], "v": state["u"], "coriolis_parameter": -state["coriolis_parameter"]}
    for values, mirror in zip(found, exchange_coefficients(**mirrored, **extras(closure, tke)), strict=True):
        assert np.isfinite(values).all() and (values >= 0).all()
        assert_allclose(mirror, values, rtol=1e-9, atol=1e-12)
    assert 0 < found.boundary_layer_height <= 6 * state["dz"]


@pytest.mark.parametrize("closure", PROGNOSTIC)
@settings(max_examples=30)
@given(state=states, tke=profile(0, 10), dissipation=profile(1e-12, 1), dt=st.floats(0, 1e4))
def test_energy_stays_positive_at_any_step(closure, state, tke, dissipation, dt):
    for values in step_tke(**state, dt=dt, **extras(closure, tke, dissipation)):
        assert values is None or (np.isfinite(values).all() and (values > 0).all())


def test_columns_of_any_layout_are_independent():
    rng = np.random.default_rng(1)
    theta, u = rng.uniform(299, 301, (2, 3, 2, 5)).astype("f4").transpose(0, 3, 2, 1)
    keys = {"friction_velocity": 0.3, "buoyancy_flux": 0.002, "closure": "troen_mahrt"}
    many = exchange_coefficients(theta, u - 300, 0, 30, **keys)
    one = exchange_coefficients(theta[:, 1, 2], u[:, 1, 2] - 300, 0, 30, **keys)
    for together, alone in zip(many, one, strict=True):
        assert_array_equal(together[..., 1, 2], alone)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"closure": "tke"}, "tke: is needed"),
        ({"tke": 1}, "tke: has no effect"),
        ({"closure": "smagorinsky"}, "closure"),
        ({"theta_v": [300]}, "theta_v"),
        ({"u": [1, np.nan]}, "u: holds nan"),
        ({"dz": [1, 2, 3]}, "dz"),
    ],
)
def test_bad_arguments_are_named(change, named):
    with pytest.raises(InputError, match=named):
        exchange_coefficients(
            **{"theta_v": [300, 301], "u": 1, "v": 0, "dz": 10, "friction_velocity": 0.1} | change
        )
