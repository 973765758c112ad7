from datetime import datetime

import numpy as np
import pytest

import msys
from msys import atmodata
from msys._fortran import Extension

NOON, MIDNIGHT = datetime(2020, 6, 21, 11), datetime(2020, 6, 21, 23)


def column(cover="grassland", start=NOON, boundary=None, **keys):
    """Neutral, with the lowest centre at 10 m."""
    grid = msys.Grid(nx1=1, nx2=1, nx3=6, dx=1000, dz=20)
    keys = {"ug": 6, "dtheta_dz": 0, "heat_flux": 0.0, "spin_up": False} | keys
    air = msys.Atmosphere(grid, boundary, start=start, cover_classes=cover, **keys)
    air.step(1.0)
    surface = air._meteorology.surface_weather()
    u_star, z0 = surface.friction_velocity.item(), surface.roughness.item()
    return air, u_star, z0, np.log(10 / z0) / (0.4 * u_star)


@pytest.mark.parametrize("cover", ["grassland", "urban", "water"])
@pytest.mark.parametrize(("start", "surface"), [(NOON, 50), (MIDNIGHT, 300)])
def test_the_resistances_of_metras_by_hand(cover, start, surface):
    air, u_star, z0, aerodynamic = column(cover, start, msys.Boundary(nphi3=(8, 1)))
    own = {"resistance_species": "SO2", "resistance_min": 50, "resistance_max": 300, "resistance_wet": 0}
    schmidt, reynolds = 0.15 / 0.25 * 1.9, u_star * z0 / 0.15e-4
    sublayer = {
        "grassland": 2 * schmidt ** (2 / 3) / 0.4,
        "urban": 7.3 * reynolds**0.25 * schmidt**0.5 - 5,
        "water": 13.6 * schmidt ** (2 / 3) - 13.5 if reynolds < 1 else np.log(0.4 * reynolds * schmidt) / 0.4,
    }
    velocity = msys.Chemistry(air, tracers="SO2", **own).deposition_velocity("SO2")
    assert velocity.item() == pytest.approx(1 / (aerodynamic + max(sublayer[cover], 0) / u_star + surface))


def test_particles_and_the_day_of_a_forest():
    keys = {"tracers": ["O3", "HNO3", "dust", "nitrate"], "like_species": "dust", "deposits_like": "sulphate"}
    air, u_star, _, aerodynamic = column("deciduous_broadleaf_forest")
    day = msys.Chemistry(air, dry_deposition="metras", **keys)
    night = msys.Chemistry(column("deciduous_broadleaf_forest", MIDNIGHT)[0], dry_deposition="metras", **keys)
    assert 1 / day.deposition_velocity("dust").item() == pytest.approx(aerodynamic + 500 / u_star)
    assert 1 / day.deposition_velocity("nitrate").item() == pytest.approx(aerodynamic + 250 / u_star)
    # Table 3 of Wesely (1989) has 100 s/m for ozone in full sun, and 950 to 960 in the dark.
    slower = 1 / night.deposition_velocity("O3") - 1 / day.deposition_velocity("O3")
    assert slower.item() == pytest.approx(855, rel=0.03)
    assert 0.02 < day.deposition_velocity("HNO3").item() < 1 / aerodynamic


@pytest.mark.parametrize("scheme", ["wesely", "zhang"])
def test_the_schemes_of_atmodata(scheme):
    air, u_star, _, aerodynamic = column("cropland", relative_humidity=0.5)
    temperature = air._meteorology.surface_weather().temperature.item()
    light = 0.75 * 1367 * np.cos(np.radians(30.3))
    if scheme == "wesely":
        surface, ratio = atmodata.wesely("O3", 2, 1, temperature, light), 1.6
    else:
        surface = atmodata.zhang("O3", "crops", temperature, light, 30.3, 0.5, u_star, month=6)
        ratio = np.sqrt(48 / 18)
    sublayer = atmodata.rb_friction(u_star, 0.25e-4 / ratio)
    velocity = msys.Chemistry(air, tracers="O3", dry_deposition=scheme).deposition_velocity("O3")
    assert 1 / velocity.item() == pytest.approx(aerodynamic + sublayer + surface, rel=3e-3)


def test_a_well_mixed_layer_decays_at_its_deposition_velocity():
    air = column(closure="constant", k_constant=500, constant_density=True)[0]
    chemistry = msys.Chemistry(air, background=1, velocity_species="tracer", deposition_velocity=0.01)
    for _ in range(60):
        chemistry.step(air.step(20.0))
    assert chemistry.tracers["tracer"].mean() == pytest.approx(np.exp(-0.01 * 1200 / 120), rel=3e-4)


def test_washout_follows_the_rain_in_each_cell():
    air = column(microphysics="kessler", closure="constant", k_constant=1e-9, constant_density=True)[0]
    own = {"washout_species": "own", "washout_a": 1e-5, "washout_b": 1e-4, "washout_c": 0.5}
    chemistry = msys.Chemistry(air, tracers=["HNO3", "own"], background=1, washout="emep", **own)
    air.rain_water[:3] = 1e-3
    chemistry.step(100.0)
    # A gram of rain in a kilogram of air of 1.1075 kg/m3 is 22.6 mm/h, which grows as the density^(5/8).
    rate = 22.6 * (air.rho0.mean() / 1.1075) ** 0.625
    for name, coefficient in (("HNO3", 1.389e-4 * rate), ("own", 1e-5 + 1e-4 * rate**0.5)):
        left = chemistry.tracers[name].ravel()
        np.testing.assert_allclose(-np.log(left), [100 * coefficient] * 3 + [0] * 3, rtol=2e-3, atol=1e-9)
        assert chemistry.wet_deposition(name).item() == pytest.approx((1 - left).sum() * 20 * air.rho0.mean())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"dry_deposition": "zhang"}, "knows none"),
        ({"washout": "emep"}, "knows none"),
        ({"washout": "emep", "like_species": "tracer", "deposits_like": "smoke"}, "is not known"),
        ({"like_species": "tracer", "deposits_like": "SO2"}, "has no effect"),
        ({"velocity_species": "SO2", "deposition_velocity": 0.01}, "is no tracer or species"),
        ({"velocity_species": "tracer"}, "deposition_velocity: is missing"),
        ({"tracers": "SO2", "dry_deposition": "metras"}, "needs a turbulent surface layer"),
    ],
)
def test_bad_deposition(keys, message):
    air = msys.Atmosphere(msys.Grid(nx1=1, nx2=1, nx3=3), closure="constant")
    with pytest.raises(msys.InputError, match=message):
        msys.Chemistry(air, **keys)


def test_a_washout_set_that_lacks_a_soluble_gas_says_so():
    air = msys.Atmosphere(msys.Grid(nx1=1, nx2=1, nx3=4), spin_up=False, microphysics="kessler")
    with pytest.warns(msys.InputWarning, match="'flexpart' has no coefficient for SO2, so"):
        msys.Chemistry(air, inert_species=["SO2", "HNO3", "CO"], washout="flexpart")


def test_washout_without_rain_says_so():
    air = msys.Atmosphere(msys.Grid(nx1=1, nx2=1, nx3=4), spin_up=False)
    with pytest.warns(msys.InputWarning, match="washout: has no effect, since it cannot rain"):
        msys.Chemistry(air, inert_species="SO2", washout="emep")


def test_rain_that_is_known_only_at_the_ground_falls_from_the_highest_cloud():
    faces, cloud, rate = np.outer(1000.0 * np.arange(6), np.ones(3)), np.zeros((5, 3)), np.ones((5, 3))
    cloud[[1, 3], 0] = 1e-4
    Extension("chemistry").rain_from_ground(np.array([1, 2, 0]) / 3600, faces, 3000.0, cloud, True, rate)
    np.testing.assert_allclose(rate.T, [[1, 1, 1, 1, 0], [2, 2, 2, 0, 0], [0] * 5])
