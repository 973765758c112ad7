"""Off-line runs on pressure-level analyses."""

import netCDF4
import numpy as np
import pytest

import msys
from msys.cli import main

RADIUS, DAY = 6370e3, 86400.0
LEVELS = np.array([1000.0, 850, 700, 500, 300, 100])
SCALE_HEIGHT = 287.05 * 250 / 9.80665
COARSE = {"offline.resolution": 15.0, "offline.sigma": (1, 0.98, 0.9, 0.7, 0.4, 0), "offline.dt_max": 3600.0}


def analyses(path, wind, spacing=10.0, hours=(0, 72), rain=0.0):
    """Isothermal air at 1000 hPa, from north to south. `wind` takes radians and the record's number."""
    lon, lat = np.arange(0, 360, spacing), np.arange(90, -91, -spacing)
    axes = {"time": (hours, "hours since 2001-02-03"), "level": (LEVELS, "hPa")}
    axes |= {"lat": (lat, "degrees_north"), "lon": (lon, "degrees_east")}
    winds = np.array([wind(*np.radians(np.meshgrid(lon, lat)), n) for n in range(len(hours))])[:, :, None]
    fields = {"u": (winds[:, 0], "m/s"), "v": (winds[:, 1], "m/s"), "t": (250.0, "K"), "q": (1e-9, "1")}
    fields["gh"] = (SCALE_HEIGHT * np.log(1000 / LEVELS)[:, None, None], "m")
    maps = {"sp": (1e5, "Pa"), "pr": (rain, "mm/h"), "skt": (250.0, "K"), "lsm": (lat[:, None] > 0, "1")}
    with netCDF4.Dataset(path, "w") as file:
        for name, (values, units) in (axes | fields | maps).items():
            if name in axes:
                file.createDimension(name, len(values))
            dims = (name,) if name in axes else tuple(axes) if name in fields else ("time", "lat", "lon")
            variable = file.createVariable(name, "f8", dims)
            variable.units, variable[...] = units, np.broadcast_to(values, variable.shape)
    return path


def over_the_poles(lon, lat, number):
    """Williamson et al. (1992), case 1, once round in six days."""
    speed = 2 * np.pi * RADIUS / (6 * DAY)
    return speed * np.sin(lat) * np.cos(lon), -speed * np.sin(lon)


def test_a_bell_crosses_the_pole_and_arrives_on_the_other_side(tmp_path):
    path = analyses(tmp_path / "a.nc", over_the_poles, 6.0)
    stored = msys.StoredMeteorology(path, sigma=(1, 0.9, 0), mixing=False, dt_max=1e4)
    chemistry = msys.Chemistry(stored)
    simulation = msys.Simulation(stored, chemistry, duration=3 * DAY, interval=3 * DAY)
    state = simulation.to_xarray()
    lon, lat = np.radians(np.meshgrid(state.x, state.y))

    def bell(centre):
        return np.exp(-((np.arccos(np.cos(lat) * np.cos(lon - centre)) / 0.45) ** 2))

    chemistry.tracers["tracer"][...] = bell(-np.pi / 2)
    mass = chemistry.mass("tracer")
    simulation.run()
    assert np.abs(chemistry.tracers["tracer"] - bell(np.pi / 2)).max() < 0.2
    assert chemistry.mass("tracer") == pytest.approx(mass, rel=1e-13)
    assert float(state.air_mass.sum()) == pytest.approx(4 * np.pi * RADIUS**2 * 900e2 / 9.81, rel=1e-12)
    assert simulation.steps < 150  # 77 m/s through the polar cells, 35 km wide, would ask for 570


def rough(lon, lat, number):
    return np.random.default_rng(number).normal(0, 15, (2, *lon.shape))


@pytest.mark.parametrize(
    "keys", [{}, {"lid": "open", "latitudes": (20, 90)}, {"longitudes": (150, 230), "latitudes": (-40, 10)}]
)
def test_uniform_stays_uniform_in_any_wind(tmp_path, keys):
    path = analyses(tmp_path / "a.nc", rough, 20.0, (0, 3, 6))
    stored = msys.StoredMeteorology(path, sigma=(1, 0.98, 0.9, 0.7, 0.4, 0), **keys)
    chemistry = msys.Chemistry(stored, tracers=("even", "patchy"), background=1.0)
    chemistry.tracers["patchy"][...] = np.random.default_rng(0).random(chemistry.tracers["even"].shape)
    msys.Simulation(stored, chemistry, duration=21600.0, dt=7200.0, interval=21600.0).run()
    assert np.abs(chemistry.tracers["even"] - 1).max() < 1e-13
    assert 0 <= chemistry.tracers["patchy"].min() < chemistry.tracers["patchy"].max() <= 1
    budget = chemistry.budget("patchy")
    assert abs(budget.residual) < 1e-13 * budget.initial
    assert (budget.sides == 0) == (not keys)


def test_layers_deposition_and_washout_against_a_hand_calculation(tmp_path):
    path = analyses(tmp_path / "a.nc", lambda lon, lat, n: (0 * lon, 0 * lon), 30.0, rain=2.0)
    stored = msys.StoredMeteorology(path, sigma=(1, 0.9, 0.5, 0), mixing=False)
    chemistry = msys.Chemistry(
        stored, tracers=("dry", "wet"), background=1.0, velocity_species="dry", deposition_velocity=0.01,
        washout_species="wet", washout_b=1e-5,
    )  # fmt: skip
    msys.Simulation(stored, chemistry, duration=3600.0, dt=300.0).run()
    depth = SCALE_HEIGHT * np.log(1000 / 910)
    np.testing.assert_allclose(stored._meteorology.face_height()[1], depth, rtol=1e-3)
    np.testing.assert_allclose(-np.log(chemistry.tracers["dry"][0]), 0.01 * 3600 / depth, rtol=5e-3)
    np.testing.assert_allclose(-np.log(chemistry.tracers["wet"][0]), 2e-5 * 3600, rtol=1e-3)
    assert stored._meteorology.cover()["water"][0, 0] == stored._meteorology.cover()["land"][-1, 0] == 1


def test_reactions_and_threads_and_resuming(tmp_path):
    keys = COARSE | {"run.duration": 9 * 3600.0, "output.interval": 4 * 3600.0, "kinetics.mechanism": "nox"}
    path = analyses(tmp_path / "a.nc", rough, 30.0, (0, 6, 12), rain=0.5)
    keys |= {"offline.meteorology_files": path}
    keys |= {"chemistry.background_species": ("O3", "NO2"), "chemistry.background_ppb": (40.0, 1.0)}
    whole, threads = msys.Simulation.from_namelist("offline_transport", keys), msys.get_threads()
    whole.run()
    msys.Simulation.from_namelist(
        "offline_transport", keys | {"run.duration": 21600.0}, output=tmp_path
    ).run()
    resumed = msys.Simulation.from_namelist("offline_transport", keys, output=tmp_path, resume=True)
    msys.set_threads(2)
    try:
        resumed.run()
    finally:
        msys.set_threads(threads)
    for name, values in whole.chemistry.species.items():
        np.testing.assert_array_equal(resumed.chemistry.species[name], values)
        budget = whole.chemistry.budget(name)
        assert abs(budget.residual) < 1e-12 * max(budget.initial, budget.emitted, budget.produced)
    by_day = whole.chemistry.ppb("NO")[0, 6]  # at 09 UTC on the equator
    assert by_day[15] > 0.1 and by_day[3] < 1e-3
    assert main(["plot", str(tmp_path), "-v", "NO", "--height", "500"]) == 0
    assert (tmp_path / "map_NO.png").stat().st_size > 10_000


def test_refusals(tmp_path):
    path = analyses(tmp_path / "a.nc", rough, 30.0, (0, 6, 12))
    with netCDF4.Dataset(path, "a") as file:
        file["u"][2, :, 1, 1] = np.nan
    for keys, message in (
        ({"run.duration": 50000.0}, "ends at 2001-02-03 12:00:00"),
        ({"run.duration": 43200.0}, "no u within 15 to 45 E and 45 to 75 N at 2001-02-03 12:00"),
        ({"run.start": "2001-02-02"}, "the run starts at 2001-02-02"),
        ({"offline.top_pressure": 5000.0}, "levels end at 10000 Pa"),
        ({"offline.meteorology_names": "'u=wind'"}, "offline.meteorology_names: names 'wind'"),
        ({"offline.meteorology_files": None}, "is missing"),
        ({"offline.sigma": (0, 0.5, 1)}, "must fall from 1 to 0"),
        ({"run.model": "metras"}, "computes its own weather"),
        ({"grid.nx1": 5}, "&grid: has no effect"),
    ):
        given = {"offline.meteorology_files": path, "run.duration": 60.0} | keys
        with pytest.raises(msys.InputError, match=message):
            msys.Simulation.from_namelist("offline_transport", given)


def test_a_region_beyond_the_files_is_refused(reference_data):
    path = reference_data / "analyses_regional/ncep_r2_south_america_200508.nc"
    with pytest.raises(msys.InputError, match=r"cover -100.00 to 0.00 E .* needs -20.00 to 20.00 E"):
        msys.StoredMeteorology(path, longitudes=(-20, 20))
