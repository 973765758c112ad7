import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq

from msys import InputError, kernels

KAPPA, GRAVITY = 0.4, 9.81


def phi(zeta, power):
    return (1 - 16 * zeta) ** -power if zeta < 0 else 1 + 5 * zeta


def integral(zeta, ratio, power):
    """Of phi / z from the roughness length to the level, by quadrature."""
    return quad(lambda s: phi(zeta * np.exp(s), power), np.log(ratio), 0)[0]


def profile(ustar, zeta, height, z0, z0_heat, gust_depth=0.0, theta=290.0):
    """The wind, the surface theta and the heat flux that belong to u* and z / L."""
    buoyancy_flux = -zeta * ustar**3 / (KAPPA * height)
    flux = buoyancy_flux * theta / GRAVITY
    gusts = np.cbrt(gust_depth * max(buoyancy_flux, 0))
    wind_squared = (ustar / KAPPA * integral(zeta, z0 / height, 0.25)) ** 2 - gusts**2
    return wind_squared, theta + flux / (KAPPA * ustar) * integral(zeta, z0_heat / height, 0.5), flux


@pytest.mark.parametrize("zeta", [-5, -1, -0.01, 0, 0.3])
def test_psi_is_the_integral_of_dyers_phi(zeta):
    found = kernels.similarity_functions(zeta)
    assert (found.phi_m, found.phi_h) == pytest.approx((phi(zeta, 0.25), phi(zeta, 0.5)))
    for psi, power in ((found.psi_m, 0.25), (found.psi_h, 0.5)):
        assert psi == pytest.approx(quad(lambda x, p=power: (1 - phi(x, p)) / x, 0, zeta)[0], abs=1e-9)


@pytest.mark.parametrize("gust_depth", [0, 1000])
@pytest.mark.parametrize(("height", "z0"), [(0.5, 0.1), (3.125, 0.1), (10, 1e-3), (10, 1), (50, 0.03)])
def test_fluxes_are_recovered_from_exact_profiles(height, z0, gust_depth):
    for zeta in (-1.9, -1, -0.5, -0.2, -0.05, -0.005, 0, 0.01, 0.1, 0.9):
        wind_squared, surface, flux = profile(0.2, zeta, height, z0, z0 / 10, gust_depth)
        if wind_squared < 0 or flux > 2:
            continue
        forcings = [{"surface_theta": surface}]
        if 10 * zeta < np.log(height / z0):  # beyond this, a downward flux has a second, lower solution
            forcings.append({"heat_flux": flux})
        for forcing in forcings:
            found = kernels.surface_fluxes(
                wind_squared**0.5, height, 290, z0=z0, gust_depth=gust_depth, **forcing
            )
            assert found.friction_velocity == pytest.approx(0.2, rel=3e-3), (zeta, forcing)
            assert found.heat_flux == pytest.approx(flux, rel=6e-3), (zeta, forcing)
            assert found.stability == pytest.approx(zeta, rel=0.02), (zeta, forcing)


def test_evaporation_alone_makes_the_layer_unstable():
    found = kernels.surface_fluxes(
        2, 10, 290, surface_theta=290, z0=0.1, humidity=0.005, surface_humidity=0.012
    )
    buoyancy_flux = GRAVITY * 0.608 * found.moisture_flux / (1 + 0.608 * 0.005)
    assert found.stability == pytest.approx(
        -KAPPA * 10 * buoyancy_flux / found.friction_velocity**3, rel=0.01
    )
    assert found.stability < -0.1


def test_free_convection_carries_heat_without_wind():
    """Far above what the lowest speed of 0.1 m/s would give, and growing as the difference^(3/2)."""
    weak, strong = kernels.surface_fluxes(
        0, 10, 290, surface_theta=[292, 298], z0=0.1, gust_depth=1000
    ).heat_flux
    assert strong / weak == pytest.approx(4**1.5, rel=1e-3)
    assert strong > 10 * kernels.surface_fluxes(0, 10, 290, surface_theta=298, z0=0.1).heat_flux


@given(
    st.floats(0.5, 50), st.floats(1e-5, 0.25), st.sampled_from(["land", "urban", "water"]), st.floats(0, 2000)
)
def test_any_weather_gives_ordered_finite_fluxes(height, z0, kind, gust_depth):
    speed, excess = np.array([0, 1e-9, 0.1, 0.5, 2, 10, 40])[:, None], np.linspace(-40, 40, 41)
    keys = {"kind": kind, "z0": None if kind == "water" else z0, "gust_depth": gust_depth}
    found = kernels.surface_fluxes(speed, height, 290, surface_theta=290 + excess, **keys)
    assert np.isfinite(found).all() and (found.friction_velocity > 0).all()
    assert (np.sign(found.heat_flux) == np.sign(excess)).all()
    assert (np.diff(found.heat_flux[:, excess >= 0]) > 0).all()
    assert ((found.stability >= -2) & (found.stability <= 1)).all()
    by_flux = kernels.surface_fluxes(speed, height, 290, heat_flux=excess / 80, **keys)
    assert np.isfinite(by_flux).all()
    # In free convection over water, gusts roughen the sea, and u* may then outgrow the flux.
    roughened = (by_flux.stability[:, 1:] < -1) & (kind == "water" and gust_depth > 0)
    assert (np.diff(by_flux.stability)[~roughened] <= 1e-7).all()


def test_a_point_does_not_depend_on_its_neighbours():
    random = np.random.default_rng(1)
    speed, surface = random.uniform(0, 8, 60), random.uniform(285, 295, 60)
    keys = {"kind": "water", "gust_depth": 500}
    together = np.array(kernels.surface_fluxes(speed, 10, 290, surface_theta=surface, **keys))
    alone = [
        kernels.surface_fluxes(v, 10, 290, surface_theta=s, **keys)
        for v, s in zip(speed, surface, strict=True)
    ]
    np.testing.assert_array_equal(together, np.transpose(alone))


def test_charnock_has_the_branches_of_the_specification():
    z0 = kernels.roughness_lengths([0.01, 0.1, 0.147, 0.192, 0.5], kind="water").momentum
    np.testing.assert_allclose(z0, [1.5e-5, 0.032 * 0.01 / GRAVITY, 7e-5, 7e-5, 0.0185 * 0.25 / GRAVITY])


def test_brutsaert_check_values():
    """z0 = 1e-4 m and u* = 0.25 m/s give 4.513e-5 and 5.656e-5 m; here is the same Reynolds number."""
    found = kernels.roughness_lengths(np.cbrt(0.25e-4 * GRAVITY / 0.0185), kind="water")
    assert (found.heat / found.momentum, found.vapour / found.momentum) == pytest.approx(
        (0.4513, 0.5656), abs=1e-4
    )


def test_towns_follow_kanda_and_plants_hicks():
    """Kanda et al. (2007): ln(z0 / z0h) = 1.29 Re^0.25 - 2, here limited to 13."""
    town = kernels.roughness_lengths([0.1, 2.0], kind="urban", z0=0.5)
    np.testing.assert_allclose(np.log(0.5 / town.heat), [1.29 * (0.05 / 1.5e-5) ** 0.25 - 2, 13], rtol=1e-3)
    assert kernels.roughness_lengths(0.3, kind="land", z0=0.2) == pytest.approx((0.2, 0.02, 0.02))


@pytest.mark.parametrize("speed", [1, 4.5, 10, 30])
def test_the_seas_roughness_agrees_with_its_friction_velocity(speed):
    def mismatch(ustar):
        return ustar / KAPPA * np.log(10 / kernels.roughness_lengths(ustar, kind="water").momentum) - speed

    found = kernels.surface_fluxes(speed, 10, 290, surface_theta=290, kind="water")
    assert found.friction_velocity == pytest.approx(brentq(mismatch, 0.01, 3), rel=2e-3)


@given(st.floats(0.01, 0.99), st.floats(1e-4, 1), st.floats(1e-4, 1), st.floats(100, 1e4))
def test_blending_height_solves_claussens_equations(share, first, second, scale):
    fractions, z0 = np.array([share, 1 - share]), np.array([first, second])
    height, effective = kernels.blending_height(fractions, z0, scale)
    assert np.log(height / effective) ** -2 == pytest.approx((fractions / np.log(height / z0) ** 2).sum())
    assert height / scale * np.log(height / effective) == pytest.approx(1.75 * KAPPA, rel=1e-6) or (
        height == 10 * z0.max()
    )
    assert z0.min() * (1 - 1e-9) <= effective <= z0.max() * (1 + 1e-9)


def test_force_restore_has_the_daily_wave_of_a_deep_soil():
    """A flux G cos(wt) gives G / (inertia sqrt(w)) cos(wt - pi/4) (Carslaw and Jaeger 1959)."""
    frequency, dt, skin, record = 2 * np.pi / 86400, 300.0, 290.0, []
    times = np.arange(1, 3 * 288 + 1) * dt
    for time in times:
        gain = 100 * np.cos(frequency * (time - dt / 2))
        skin = kernels.force_restore(skin, 290, gain, dt, thermal_inertia=1500).temperature
        record.append(skin - 290)
    amplitude = 100 / (1500 * frequency**0.5)
    expected = amplitude * np.cos(frequency * times - np.pi / 4)
    np.testing.assert_allclose(record[-288:], expected[-288:], atol=0.01 * amplitude)


def test_soil_step_against_the_printed_equations():
    diffusivity, conductivity = 5.2e-7, 1.33
    depth = (diffusivity * 86400) ** 0.5
    soil = kernels.force_restore(
        295,
        290,
        200,
        1.0,
        thermal_inertia=conductivity / diffusivity**0.5,
        moisture=[0.5, 1],
        water_gain=0.003,
    )
    per_heat = diffusivity / (conductivity * depth)
    restoring = np.pi**0.5 * conductivity * 5 / depth
    assert soil.temperature - 295 == pytest.approx(2 * np.pi**0.5 * per_heat * (200 - restoring), rel=1e-3)
    assert soil.deep_temperature - 290 == pytest.approx(per_heat / 365**0.5 * 200)
    np.testing.assert_allclose([soil.moisture, soil.runoff], [[0.5 + 0.003 / 150, 1], [0, 0.003]])


def test_any_layout_is_read_and_nothing_is_changed():
    speed = np.asfortranarray(np.arange(1, 13, dtype=np.float32).reshape(3, 4))[::-1]
    found = kernels.surface_fluxes(speed, 10, 290, heat_flux=0, z0=0.1)
    np.testing.assert_allclose(found.friction_velocity, KAPPA * speed / np.log(100), rtol=1e-6)
    assert kernels.similarity_functions([]).psi_m.shape == (0,)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"z0": 0.1}, "give one of them"),
        ({"heat_flux": 0}, "z0: is missing"),
        ({"heat_flux": 0, "z0": 6}, "twice the roughness"),
        ({"heat_flux": np.nan, "z0": 0.1}, "heat_flux: holds nan"),
        ({"heat_flux": 0, "z0": 0.1, "kind": "water"}, "follows from the wind"),
        ({"heat_flux": 0, "z0": [0.1, 0.2, 0.3]}, "broadcast"),
        ({"heat_flux": 0, "z0": 0.1, "surface_humidity": 0.01}, "needs surface_theta"),
    ],
)
def test_bad_arguments_are_named(keys, words):
    with pytest.raises(InputError, match=words):
        kernels.surface_fluxes([1, 2], 10, 290, **keys)


def test_fractions_must_sum_to_one():
    with pytest.raises(InputError, match=r"sum to 0.9 at \[1\]"):
        kernels.blending_height([[0.5, 0.4], [0.5, 0.5]], [0.1, 1], 100)
