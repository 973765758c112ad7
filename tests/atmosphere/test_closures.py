"""The closures inside the model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import msys
from msys.config._turbulence import CLOSURES

LOCAL = ("dunst", "mixing_length", "tke", "k_epsilon")
RANS = (*LOCAL, "troen_mahrt", "luepkes_schluenzen")  # these two are mixing_length unless heated


def hill(closure):
    grid = msys.Grid(
        nx1=18, nx2=16, nx3=15, dx=100, dz=20, top=900, terrain_shape="gaussian_hill", terrain_width=300
    )
    keys = {"ug": 6, "vg": 2, "heat_flux": 0.1, "perturbation": 0.2}
    if closure != "none":
        keys["horizontal_exchange"] = "aspect_ratio"
    return msys.Atmosphere(grid, closure=closure, spin_up=False, diastrophism_steps=3, **keys)


def steps(air, count):
    for _ in range(count):
        air.step()
    return {v.name: v.values().copy() for v in air._variables() if v.restart and v.data is not None}


@pytest.fixture
def threads():
    before = msys.get_threads()
    yield msys.set_threads
    msys.set_threads(before)


@pytest.mark.parametrize("closure", CLOSURES)
def test_restart_on_other_threads_is_exact(closure, threads):
    threads(1)
    unbroken = hill(closure)
    saved, expected = steps(unbroken, 4), steps(unbroken, 4)
    threads(2)
    resumed = hill(closure)
    for variable in resumed._variables():
        if variable.name in saved and variable.restart:
            variable.data[...] = saved[variable.name]
    resumed._restore()
    for name, values in steps(resumed, 4).items():
        assert_array_equal(values, expected[name], err_msg=name)


def column(closure, hours, dz, levels, latitude=53.5, top=None, **keys):
    grid = msys.Grid(nx1=1, nx2=1, nx3=levels, dz=dz, top=top, latitude=latitude)
    simulation = msys.Simulation(msys.Atmosphere(grid, closure=closure, **keys), duration=3600 * hours)
    simulation.run()
    return simulation.to_xarray().squeeze()


@pytest.mark.parametrize("closure", LOCAL)
def test_neutral_ekman_layer_is_logarithmic_near_the_ground(closure):
    state = column(closure, 0.1, 10, 20, top=2000, ug=10, z0=0.1, heat_flux=0, dtheta_dz=0).sel(z=slice(50))
    assert 0.38 < state.friction_velocity < 0.48  # the geostrophic drag law gives about 0.43
    assert_allclose(
        np.hypot(state.u, state.v), state.friction_velocity.item() / 0.4 * np.log(state.z / 0.1), rtol=0.05
    )


@pytest.mark.parametrize("closure", RANS)
def test_calm_convection_at_the_equator_makes_a_mixed_layer(closure):
    state = column(closure, 3, 40, 40, latitude=0, heat_flux=0.1, dtheta_dz=0.005)
    encroached = (2 * 0.1 * 10800 / 0.005) ** 0.5
    assert 0.95 * encroached < state.boundary_layer_height < 1.4 * encroached
    assert np.ptp(state.theta.sel(z=slice(100, 0.8 * encroached)).values) < (
        1 if closure == "dunst" else 0.25
    )


@pytest.mark.parametrize("closure", LOCAL)
def test_very_stable_layer_is_shallow_and_free_of_stripes(closure):
    state = column(closure, 2, 4, 50, ug=5, cooling_rate=1.5 / 3600, dtheta_dz=0.02, spin_up=False)
    assert 4 < state.boundary_layer_height < 120
    assert (np.diff(state.theta) > 0).all()
    k = state.k_momentum.values
    assert np.abs(np.diff(k)).sum() < 2.5 * k.max()  # one rise and one fall make 2


@pytest.mark.parametrize(("horizontal", "k"), [("isotropic", 5.0), ("aspect_ratio", 5 * 0.71 * 100 / 10)])
def test_horizontal_coefficient_sets_the_decay_of_a_wave(horizontal, k):
    grid = msys.Grid(nx1=32, nx2=1, nx3=2, dx=100, dz=10)
    boundary = msys.Boundary(nuvwx1=(0, 0), nuvwx3=(27, 23))
    keys = {"coriolis": False, "dtheta_dz": 0, "heat_flux": 0, "filter_points": 0}
    air = msys.Atmosphere(
        grid, boundary, closure="constant", k_constant=5, horizontal_exchange=horizontal, **keys
    )
    wavenumber = 2 * np.pi / 3200
    wave = np.sin(wavenumber * grid.x)
    air.v[...] = 0.01 * wave
    for _ in range(20):
        air.step(10)
    assert -np.log(air.v[0, 0, 8] / (0.01 * wave[8])) == pytest.approx(k * wavenumber**2 * 200, rel=0.01)


def test_unused_constant_is_reported():
    with pytest.warns(msys.InputWarning, match="k_constant"):
        msys.Atmosphere(msys.Grid(nx1=1, nx2=1, nx3=4, dz=20), k_constant=3)


def test_deardorff_coefficient_scales_the_exchange():
    def first_k(**keys):
        air = msys.Atmosphere(msys.Grid(nx1=4, nx2=4, nx3=4, dx=20, dz=20), closure="deardorff", **keys)
        return msys.Simulation(air).to_xarray().k_momentum.values

    assert first_k().min() > 0
    assert_allclose(first_k(les_coefficient=0.05), first_k() / 2)
