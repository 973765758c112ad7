"""The surface under air that the tests control. test_surface_runs.py has it in the whole model."""

import re
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from msys import Grid, InputError, NumericalError, kernels
from msys._variables import SURFACE
from msys.atmosphere._basic_state import BasicState, Profile
from msys.atmosphere._coupling import Air, Sky
from msys.atmosphere._surface import Surface, _planes, check_surface, surface_mode
from msys.atmosphere._surface._cover import Cover
from msys.config._atmosphere import AtmosphereConfig
from msys.config._surface import SurfaceConfig
from msys.grid._mesh import Mesh, inside

KAPPA, CP, LATENT = 0.4, 1005.0, 2.5e6
JUNE = datetime(2020, 6, 21)


class Bench:
    """Neutral air of 290 K at 1000 hPa, which takes the surface's fluxes without changing."""

    def __init__(self, mode, *, grid=None, wind=5.0, vapour=None, cover=None, start=JUNE, build=None, **keys):
        self.mesh = mesh = Mesh(Grid(**{"nx1": 3, "nx2": 2, "nx3": 4, "dz": 20.0} | (grid or {})))
        profile = Profile(AtmosphereConfig(p_surface=1e5, t_surface=290.0, dtheta_dz=0.0), mesh.grid)
        self.air = air = Air(mesh, BasicState(mesh, profile), mesh.surface_field())
        air.theta[...], air.u[...] = 290.0, wind
        air.vapour = None if vapour is None else mesh.field(vapour)
        self.sky, self.time = Sky.zeros(mesh), 0.0
        config = SurfaceConfig.from_keywords(**keys)
        options = {"no_slip": True, "viscosity": None} | (build or {})
        self.cover = Cover(config, mesh.grid, start, cover)
        check_surface(config, mode, self.cover, options["viscosity"])
        self.surface = Surface(config, air, mode, self.sky, self.cover, **options)
        self.surface.start()
        self.layer = self.surface.layer

    def step(self, dt, count=1, drift=0.0):
        """`drift` is the change of the air's theta, in K, with which the step finds its fluxes."""
        for _ in range(count):
            heat, vapour = self.layer.heat, self.layer.vapour
            heat.applied[...] = heat.constant - heat.velocity * (self.air.theta[1] + drift)
            if self.air.vapour is not None:
                vapour.applied[...] = vapour.constant - vapour.velocity * (self.air.vapour[1] + 1e-4 * drift)
            self.time += dt
            self.surface.update(self.time, dt)

    def __getitem__(self, name):
        (variable,) = (item for item in self.surface.variables() if item.name == name)
        return np.array(variable.values())


def test_python_and_fortran_number_the_planes_alike():
    source = Path(__file__).parents[2] / "fortran/common/surface_layout.f90"
    numbers = {name: int(value) for name, value in re.findall(r"(\w+) = (\d+)\b(?!\.)", source.read_text())}
    tables = [value for name, value in vars(_planes).items() if name.endswith("Planes")]
    assert len(tables) == 5
    for table in tables:
        assert [numbers[name] for name in table._fields] == list(range(1, len(table._fields) + 1))


def test_neutral_layer_is_logarithmic():
    bench = Bench("insulated", grid={"dz": 50.0}, z0=0.05)
    ustar = KAPPA * 5 / np.log(25 / 0.05)
    np.testing.assert_allclose(bench["friction_velocity"], ustar)
    np.testing.assert_allclose(bench.layer.drag, ustar**2 / 5)  # halo included
    np.testing.assert_allclose(bench["wind_speed_10m"], ustar / KAPPA * np.log(10 / 0.05))
    np.testing.assert_allclose(bench["temperature_2m"], 290 - 2 * 9.81 / CP)
    assert not bench.layer.heat.constant.any() and not bench.layer.heat.velocity.any()


def test_station_heights_above_the_lowest_level_come_from_the_levels():
    bench = Bench("insulated", grid={"dz": 3.0, "nx3": 6})
    bench.air.v[1:-1] = np.log(bench.mesh.grid.z / 0.1)[:, None, None]
    np.testing.assert_allclose(bench["v_10m"], np.log(100))


@pytest.mark.parametrize("excess", [-2.0, 6.0])
def test_prescribed_temperature_and_its_flux_give_the_same_layer(excess):
    warm = Bench("temperature", surface_temperature=290 + excess)
    point = kernels.surface_fluxes(5, 10, 290, surface_theta=290 + excess, z0=0.1, gust_depth=250)
    np.testing.assert_allclose(warm["sensible_heat_flux"], CP * warm.air.basic.rho[1, 3, 3] * point.heat_flux)
    by_flux = Bench("flux", heat_flux=float(point.heat_flux))
    np.testing.assert_allclose(by_flux["friction_velocity"], warm["friction_velocity"], rtol=2e-3)
    np.testing.assert_allclose(by_flux["surface_temperature"] - 290, excess, rtol=5e-3)
    # From the surface upward: theta(2 m) = theta_s + theta* / kappa (ln(2 / z0h) - psi_h)
    psi = kernels.similarity_functions(point.stability * np.array([0.2, 0.001])).psi_h
    change = -point.heat_flux / (KAPPA * point.friction_velocity) * (np.log(200) - psi[0] + psi[1])
    np.testing.assert_allclose(warm["temperature_2m"], 290 + excess + change - 0.0195, atol=0.01)


def test_cooling_rate_spares_water_of_given_temperature():
    bench = Bench("temperature", cooling_rate=1e-3, water_temperature=285, sea_side="west", coastline=-125)
    bench.step(500, 2)
    np.testing.assert_allclose(bench["surface_temperature"][0], [285, 289, 289])
    with pytest.raises(NumericalError, match="cooling_rate"):
        bench.step(1e6)


def test_slopes_have_their_true_area_and_speed():
    terrain = np.tile(0.75 * 10 * np.arange(12.0), (2, 1))
    grid = {"nx1": 12, "dx": 10.0, "dz": 40.0, "nx3": 10, "terrain": terrain}
    bench = Bench("flux", grid=grid, heat_flux=0.1, gust_depth=0)
    height = 20 * (1 - terrain[0, 6] / 400) / 1.25
    ustar = kernels.surface_fluxes(5 * 1.25, height, 290, heat_flux=0.1, z0=0.1).friction_velocity
    assert inside(bench.layer.heat.constant, SURFACE)[0, 6] == pytest.approx(0.125)
    assert inside(bench.layer.drag, SURFACE)[0, 6] == pytest.approx(1.25 * ustar**2 / (5 * 1.25))


def test_viscous_and_free_slip_ground():
    viscous = Bench("temperature", surface_temperature=291, build={"viscosity": 2.0})
    np.testing.assert_allclose(viscous.layer.drag, 0.2)
    np.testing.assert_allclose(inside(viscous.layer.heat.constant, SURFACE), 0.2 * 291)
    free = Bench("flux", heat_flux=0.1, grid={"dz": 50.0}, build={"no_slip": False})
    assert not free.layer.drag.any() and not free["friction_velocity"].any()
    np.testing.assert_allclose(free["u_10m"], 5)


def test_insulation_stops_fluxes_and_soil():
    bench = Bench("budget", vapour=0.005, surface_temperature=300)
    bench.surface.insulated = True
    bench.step(0.0)
    bench.step(60, 3)
    assert not bench["sensible_heat_flux"].any() and not bench["latent_heat_flux"].any()
    assert (bench["soil_skin"] == 300).all()


def test_parameter_averaging_takes_the_mean_roughness():
    keys = {"cover_classes": ("grassland", "mixed forest"), "cover_fractions": (0.75, 0.25)}
    bench = Bench("insulated", cover_averaging="parameter", **keys)
    np.testing.assert_allclose(
        bench["friction_velocity"], KAPPA * 5 / np.log(10 / (0.75 * 0.12 + 0.25 * 0.5))
    )


def test_flux_averaging_follows_the_transfer_coefficients_at_the_blending_height():
    """M-SYS eqs. 3.22 to 3.27 in neutral air."""
    fractions, z0 = np.array([0.7, 0.3]), np.array([0.01, 0.5])
    keys = {"cover_classes": ("barren", "mixed_forest"), "cover_fractions": fractions, "cover_scale": 500}
    bench = Bench("temperature", **keys)
    height, effective = kernels.blending_height(fractions, z0, 500)
    effective_heat = height * np.exp(-((fractions / np.log(10 * height / z0) ** 2).sum() ** -0.5))
    momentum = np.log(height / z0) * np.log(10 / effective) / np.log(height / effective)
    heat = np.log(10 * height / z0) * np.log(10 / effective_heat) / np.log(height / effective_heat)
    np.testing.assert_allclose(bench["friction_velocity"], KAPPA * 5 * (fractions / momentum**2).sum() ** 0.5)
    np.testing.assert_allclose(bench["roughness_length"], effective)
    velocity = inside(bench.layer.heat.velocity, SURFACE)
    np.testing.assert_allclose(velocity, KAPPA**2 * 5 * (fractions / (momentum * heat)).sum())


@pytest.mark.parametrize("averaging", ["flux", "parameter"])
def test_a_cell_of_one_class_ignores_the_other_cells(averaging):
    forest = np.array([[1, 0.5, 0], [0, 0, 0.2]])
    covers = ({"mixed_forest": forest, "water": 1 - forest}, {"mixed_forest": 1}, {"water": 1})
    benches = [Bench("budget", vapour=0.005, cover=cover, cover_averaging=averaging) for cover in covers]
    for bench in benches:
        bench.sky.shortwave[...] = 900
        bench.step(60, 20)
    for name in ("friction_velocity", "surface_temperature", "latent_heat_flux"):
        expected = [benches[1][name][0, 0], benches[2][name][0, 2]]
        np.testing.assert_allclose(benches[0][name][0, ::2], expected, rtol=1e-12)


@pytest.mark.parametrize("averaging", ["flux", "parameter"])
@given(st.floats(0, 20), st.floats(0.001, 0.02), st.floats(0, 1000), st.floats(0, 0.05), st.floats(0, 1))
def test_the_soil_loses_what_the_air_gains(averaging, wind, vapour, sun, rain, moisture):
    """The deep soil's capacity is inertia sqrt(365 days) (M-SYS eq. 7.8); the bucket holds 150 kg/m2."""
    keys = {"cover_classes": ("urban", "cropland", "snow_ice"), "cover_fractions": (0.2, 0.5, 0.3)}
    grid = {"nx1": 8, "nx3": 8, "terrain_shape": "gaussian_ridge", "terrain_height": 40.0, "dx": 20.0}
    keys |= {"cover_averaging": averaging, "soil_moisture": moisture, "anthropogenic_heat": 50}
    bench = Bench("budget", grid=grid, wind=wind, vapour=vapour, **keys)
    bench.sky.shortwave[...], bench.sky.longwave[...], bench.sky.rain[...] = sun, 300, rain
    area = inside(np.hypot(1, bench.mesh.metrics[3][6]), SURFACE)
    weights = np.array([0.2, 0.5, 0.3])
    capacity = weights * [1254, 1672, 2090] * (365 * 86400) ** 0.5
    if averaging == "parameter":
        capacity = capacity.sum(keepdims=True)
    first_deep, radiation = bench["soil_deep"], 0.0
    for count in range(5):
        radiation += 60 * bench["net_radiation"]
        bench.step(60, drift=0.3 * (-1) ** count)
    stored = area * np.tensordot(capacity, bench["soil_deep"] - first_deep, 1)
    spent = bench["sensible_heat_total"] + LATENT * bench["evaporation_total"] + bench["melt_heat_total"]
    np.testing.assert_allclose(stored + spent, radiation + 300 * 50 * 0.2 * area, atol=1e-4, rtol=1e-10)
    water = (
        150 * area * (bench["soil_moisture"] - moisture) + bench["runoff_total"] + bench["evaporation_total"]
    )
    np.testing.assert_allclose(water, 300 * rain, atol=1e-11)
    assert (bench["soil_wetness"] >= -1e-6).all() and (bench["soil_wetness"] <= 1).all()


def test_ice_melts_instead_of_warming():
    bench = Bench("budget", vapour=0.004, cover_classes="snow_ice")
    bench.sky.shortwave[...], bench.sky.longwave[...] = 800, 320
    gain = bench["ground_heat_flux"]
    bench.step(60, 10)
    np.testing.assert_allclose(bench["surface_temperature"], 273.15)
    np.testing.assert_allclose(bench["melt_heat_total"], 600 * gain)


def test_dew_forms_on_dry_soil_and_dry_soil_gives_nothing():
    assert not Bench("budget", vapour=0.005, soil_moisture=0)["latent_heat_flux"].any()
    dry, wet = (Bench("budget", vapour=0.011, surface_temperature=285, soil_moisture=a) for a in (0, 1))
    assert (dry["latent_heat_flux"] < 0).all()
    np.testing.assert_allclose(dry["latent_heat_flux"], wet["latent_heat_flux"])


def test_constant_deep_soil_restores_the_skin_to_the_steady_balance():
    bench = Bench("budget", vapour=0.005, soil_moisture=0, deep_soil="constant", deep_soil_temperature=280)
    bench.sky.longwave[...] = 350
    bench.step(600, 200)
    conductance = 1672 * (np.pi / 86400) ** 0.5
    np.testing.assert_allclose(bench["ground_heat_flux"], conductance * (bench["surface_temperature"] - 280))
    assert (bench["deep_soil_temperature"] == 280).all()


@pytest.mark.parametrize("wind", [0, 40])
@pytest.mark.parametrize("dz", [1.0, 100.0])
def test_long_steps_do_not_make_the_skin_swing(wind, dz):
    bench = Bench(
        "budget", grid={"dz": dz}, wind=wind, vapour=0.01, cover_classes="bare_tundra", soil_moisture=1
    )
    bench.sky.shortwave[...], bench.sky.longwave[...] = 1200, 400
    bench.step(60)
    skin = []
    for _ in range(30):
        bench.step(60)
        skin.append(bench["surface_temperature"][0, 0])
    turns = np.diff(np.sign(np.diff(skin)))
    assert np.count_nonzero(turns) <= 1 and 280 < min(skin) <= max(skin) < 330


def test_coast_and_patches_share_cells_by_area():
    keys = {"sea_side": "east", "coastline": 250, "patch_classes": ("1", "Barren")}
    bench = Bench("insulated", patch_x=(-375, 0, -375, -125), patch_y=(-250, 250, 0, 125), **keys)
    np.testing.assert_allclose(bench["cover_water"], [[0, 0, 0.5]] * 2)
    np.testing.assert_allclose(bench["cover_urban"], [[1, 0.5, 0], [0.5, 0.5, 0]])
    np.testing.assert_allclose(bench["cover_barren"], [[0, 0, 0], [0.5, 0, 0]])
    mean = np.exp((0.5 * 2 * np.log(1e-4) + 2.5 * np.log(0.8) + 0.5 * np.log(0.01) + 2 * np.log(0.1)) / 6)
    assert bench.cover.mean_roughness() == pytest.approx(mean)


@pytest.mark.parametrize(
    ("latitude", "month", "z0"),
    [(50, 6, 0.15), (50, 12, 0.05), (-50, 6, 0.05), (-50, 12, 0.15), (0, 6, 0.15)],
)
def test_the_season_follows_date_and_hemisphere(latitude, month, z0):
    bench = Bench(
        "insulated", grid={"latitude": latitude}, start=datetime(2020, month, 21), cover_classes="cropland"
    )
    np.testing.assert_allclose(bench["roughness_length"], z0)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"cover": {"land": [[1, 1, 1], [1, 1, 0.5]]}},
            r"sum to 0.5 at cell \[j=1, i=2\] \(x = 250 m, y = 125 m\)",
        ),
        ({"cover": {"land": 1.5, "water": -0.5}}, "is 1.5 at cell"),
        ({"cover": {"land": np.ones((3, 2))}}, r"has shape \(3, 2\)"),
        ({"cover": {"land": 1}, "cover_classes": "urban"}, "both set the cover"),
        ({"cover_classes": ("urban", "water"), "cover_fractions": (0.5, 0.6)}, "sum to 1.1"),
        ({"cover_classes": ("urban", "water")}, "0 values for 2"),
        ({"cover_classes": "gras land"}, "did you mean 'grassland'"),
        ({"cover_classes": "urban", "z0": 0.3}, "z0: is for the class 'land'"),
        ({"water_temperature": 280}, "is for water"),
        ({"z0": 6}, "lies only 10 m high.*at least 24.1 m"),
        ({"sea_side": "west", "coastline": 1e4}, "outside the domain"),
        ({"patch_classes": "urban", "patch_x": (1e4, 2e4)}, "patch 1 lies outside"),
        ({"patch_classes": "urban", "patch_x": (1, 0)}, "ends before it begins"),
        ({"cooling_rate": 0.25}, "K/s"),
        ({"heat_flux": 0.1, "surface_temperature": 280}, "both set"),
        ({"surface_temperature": 280, "build": {"viscosity": 0.0}}, "without diffusion"),
    ],
)
def test_bad_input_is_named(keys, words):
    with pytest.raises(InputError, match=words):
        Bench("temperature", **keys)


@pytest.mark.parametrize(
    ("keys", "code", "turbulent", "mode"),
    [
        ({}, None, True, "budget"),
        ({}, None, False, "insulated"),
        ({}, 1, True, "insulated"),
        ({}, 3, True, "temperature"),
        ({"heat_flux": 0.0}, 5, True, "flux"),
        ({"heat_flux": 0.1}, 1, False, "flux"),
        ({"cooling_rate": 1e-4}, None, True, "temperature"),
        ({"surface_temperature": 280.0}, 5, True, "budget"),
        ({"water_temperature": 280.0}, None, True, "budget"),
    ],
)
def test_mode(keys, code, turbulent, mode):
    assert surface_mode(SurfaceConfig(**keys), code, turbulent) == mode


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({"heat_flux": 0.1}, 3),
        ({"cooling_rate": 1e-4}, 5),
        ({"surface_temperature": 280.0}, 1),
        ({"deep_soil": "constant"}, 3),
    ],
)
def test_keys_without_effect_are_refused(keys, code):
    with pytest.raises(InputError, match=next(iter(keys))):
        surface_mode(SurfaceConfig(**keys), code, True)
