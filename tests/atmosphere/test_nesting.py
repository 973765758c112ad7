"""Soundings, nudging and scale separation."""

from datetime import datetime

import numpy as np
import pytest
from analysis_layouts import invented, written

import msys
from msys.io._forcing._analyses import Analyses

START = datetime(2020, 1, 15)
CYCLIC = {"nuvwx1": (0, 0), "nuvwx2": (0, 0)}
HILL = {"terrain_shape": "gaussian_hill", "terrain_height": 300.0, "terrain_width": 4000.0}
SOUNDING = "900. 295. 6.\n0. 295. 6. 2. 0.\n2000. 303. 2. 10. -4.\n8000. 327. 0. 34. -16.\n"


def small_grid(**keys):
    return msys.Grid(
        **{"nx1": 10, "nx2": 8, "nx3": 8, "dx": 2000.0, "dz": 700.0, "latitude": 47.0, "longitude": 0.0}
        | keys
    )


@pytest.fixture(scope="module")
def sounding(tmp_path_factory):
    path = tmp_path_factory.mktemp("sounding") / "input_sounding"
    path.write_text(SOUNDING)
    return path


@pytest.fixture(scope="module")
def analyses(tmp_path_factory):
    return written(tmp_path_factory.mktemp("analyses"), [invented()])


def test_a_sounding_is_a_steady_state(sounding):
    grid = small_grid(rotation=90.0)
    air = msys.Atmosphere(
        grid, msys.Boundary(**CYCLIC, nuvwx3=(27, 4)), sounding_file=sounding, closure="none"
    )
    for _ in range(5):
        air.step(30.0)
    np.testing.assert_allclose(air.theta[:, 0, 0], 295 + 0.004 * grid.z, atol=1e-6)
    np.testing.assert_allclose(air.u[:, 0, 0], -0.002 * grid.z, atol=1e-6)  # x points north
    np.testing.assert_allclose(air.v[:, 0, 0], -2 - 0.004 * grid.z, atol=1e-6)
    assert air.specific_humidity[0, 0, 0] == pytest.approx(5.3e-3, rel=0.01)
    assert air.rho0[0, 0, 0] == pytest.approx(1.0952 * np.exp(-350 / 10300), rel=2e-3)


def test_a_sheared_wind_along_a_ridge_follows_altitude(sounding):
    grid = small_grid(
        nx2=1, rotation=np.degrees(np.arctan2(2, 1)), **HILL | {"terrain_shape": "gaussian_ridge"}
    )
    path = sounding.with_name("along")
    path.write_text("900. 295. 0.\n0. 295. 0. 0. 0.\n8000. 327. 0. -32. 16.\n")
    air = msys.Atmosphere(
        grid,
        msys.Boundary(**CYCLIC),
        sounding_file=path,
        closure="none",
        diastrophism_steps=5,
        filter_points=0,
    )
    for _ in range(20):
        air.step(30.0)
    np.testing.assert_allclose(air.v[:, :1], np.hypot(32, 16) / 8000 * air.grid.altitude, atol=0.02)
    assert np.abs(air.u).max() < 0.02


@pytest.mark.parametrize(
    ("grid", "keys", "message"),
    [({}, {"ug": 3.0}, "ug: has no effect"), ({"dz": 1500.0}, {}, "ends at 8000 m")],
)
def test_a_sounding_that_does_not_fit_is_refused(sounding, grid, keys, message):
    with pytest.raises(msys.InputError, match=message):
        msys.Atmosphere(small_grid(**grid), sounding_file=sounding, **keys)


@pytest.mark.parametrize(
    ("concept", "sides", "warming"),
    [("nudging", {}, 0), ("scale_separation", {}, 0.5), ("scale_separation", CYCLIC, 0.5)],
)
def test_the_interior_follows_a_changing_forcing(concept, sides, warming, tmp_path):
    """Across a forcing time, on a grid whose x points north."""
    freshening = written(
        tmp_path, [invented(wind=lambda hours, z, x, y: (5 + 2 * hours, -3.0), warming=warming)]
    )
    air = msys.Atmosphere(
        small_grid(rotation=90.0), msys.Boundary(**sides), start=START.replace(minute=20),
        forcing_files=freshening, concept=concept, closure="none",
    )  # fmt: skip
    first = air.theta.copy()
    for _ in range(80):
        air.step(45.0)
    np.testing.assert_allclose(air.u, -3, atol=0.15)
    np.testing.assert_allclose(air.v, -(5 + 2 * 4 / 3), atol=0.15)
    np.testing.assert_allclose((air.theta - first)[0], warming, atol=0.02)
    assert np.abs(air.w).max() < 0.02


def test_nudging_relaxes_at_the_rate_of_the_specification(tmp_path):
    """M-SYS eq. 8.2 and 8.5, on air that is too warm and at rest."""
    files = written(tmp_path, [invented(wind=lambda *_: (0.0, 0.0), warming=0)])
    grid = small_grid(nx1=24, nx2=1)
    air = msys.Atmosphere(grid, start=START, forcing_files=files, closure="none", nudging_rate=0.001)
    first = air.theta.copy()
    air.theta[...] += 1
    air.step(10.0)
    share = 1 - np.tanh(0.4 * np.minimum(np.arange(24), np.arange(24)[::-1]))
    np.testing.assert_allclose((air.theta - first)[0, 0], 1 - 0.01 * share, atol=2e-5)


def test_the_first_state_is_the_analysis(analyses):
    air = msys.Atmosphere(small_grid(), start=START, forcing_files=analyses, closure="none")
    z = air.grid.z
    temperature = 288 - 0.0065 * z
    pressure = 101325 * (temperature / 288) ** (9.80665 / 287.05 / 0.0065)
    np.testing.assert_allclose(
        air.theta[:, 4, 5], temperature * (1e5 / pressure) ** (287.05 / 1005), atol=0.25
    )
    np.testing.assert_allclose(air.rho0[:, 4, 5], pressure / 287.05 / temperature, rtol=2e-3)
    np.testing.assert_allclose(air.u[:, 4, 5], 5 + z / 1000, atol=0.02)


def test_times_are_read_as_needed_and_a_run_beyond_them_is_refused(analyses, monkeypatch):
    times, levels = set(), Analyses.levels
    monkeypatch.setattr(
        Analyses, "levels", lambda self, time, window: times.add(time.hour) or levels(self, time, window)
    )
    simulation = msys.Simulation(
        msys.Atmosphere(small_grid(), start=START, forcing_files=analyses), duration=11000.0
    )
    simulation.step()
    assert times == {0, 1}
    with pytest.raises(msys.InputError, match="needs 2020-01-15 00:00:00 to 2020-01-15 03:03:20"):
        simulation.run()
    assert simulation.steps == 1


@pytest.mark.parametrize("concept", ["nudging", "scale_separation"])
def test_restart_and_threads_change_no_bit(analyses, concept, tmp_path):
    def run(duration, threads=1, **keys):
        air = msys.Atmosphere(
            small_grid(nx1=24, nx2=22, **HILL), msys.Boundary(nuvwx3=(3, 4)), start=START.replace(minute=58),
            forcing_files=analyses, concept=concept, microphysics="kessler",
        )  # fmt: skip
        before = msys.get_threads()
        msys.set_threads(threads)
        try:
            msys.Simulation(air, duration=duration, dt=25.0, **keys).run()
        finally:
            msys.set_threads(before)
        return air

    whole = run(200.0, threads=2)
    run(150.0, output=tmp_path)
    resumed = run(200.0, output=tmp_path, resume=True)
    for name in ("u", "v", "w", "theta", "specific_humidity"):
        np.testing.assert_array_equal(getattr(resumed, name), getattr(whole, name))


@pytest.fixture(scope="module")
def parent(tmp_path_factory):
    folder = tmp_path_factory.mktemp("parent")
    grid = small_grid(nx1=16, nx2=14, rotation=30.0, **HILL)
    air = msys.Atmosphere(
        grid, start=START, ug=8.0, vg=-2.0, heat_flux=0.0, spin_up=False, diastrophism_steps=10
    )
    chemistry = msys.Chemistry(air, tracers=["smoke"], background=1e-6)
    simulation = msys.Simulation(air, chemistry, duration=600.0, interval=200.0, output=folder)
    simulation.add_callback(lambda _: chemistry.tracers["smoke"].__imul__(2), interval=200.0)
    simulation.run()
    return folder, simulation.to_xarray().isel(time=0)


def test_a_child_on_the_same_grid_repeats_its_parent(parent):
    folder, expected = parent
    air = msys.Atmosphere(
        small_grid(nx1=16, nx2=14, rotation=30.0, **HILL), start=START, forcing_files=folder, heat_flux=0.0
    )
    simulation = msys.Simulation(air, duration=600.0)
    simulation.run()
    found = simulation.to_xarray().isel(time=0)
    np.testing.assert_allclose(found.rho0, expected.rho0, rtol=1e-6)
    assert np.hypot(found.u - expected.u, found.v - expected.v).max() < 0.05 * 8
    assert np.abs(found.theta - expected.theta).max() < 0.1


def test_a_turned_child_gets_the_parents_wind_and_tracer(parent):
    grid = small_grid(nx1=8, nx2=8, dx=1000.0, rotation=90.0, longitude=0.03, nx3=6, dz=900.0)
    air = msys.Atmosphere(grid, start=START, forcing_files=parent[0], heat_flux=0.0, nudging_rate=0.0)
    chemistry = msys.Chemistry(air, tracers=["smoke", "other"], background=3e-9)
    assert (air.u[-1].mean(), air.v[-1].mean()) == pytest.approx((-2, -8), abs=0.2)
    np.testing.assert_allclose(chemistry.tracers["smoke"], 1e-6)
    msys.Simulation(air, chemistry, duration=400.0).run()
    upwind, downwind = chemistry.tracers["smoke"][1, [-1, 0], 3]
    assert upwind > 2e-6
    assert downwind < 1.1e-6
    np.testing.assert_allclose(chemistry.tracers["other"], 3e-9)


def test_what_would_have_no_effect_is_refused(parent):
    for boundary, keys, message in (
        ({"nphi1": (16, 16)}, {}, "takes its values from a forcing"),
        ({}, {"nudging_rate": 0.01}, "has no forcing"),
        ({}, {"forcing_files": parent[0], "ug": 1.0}, "ug: has no effect"),
        ({"nphi1_liquid": (16, 16)}, {"forcing_files": parent[0]}, "has no cloud_water"),
        ({}, {"forcing_files": parent[0] / "none*.nc"}, "matches no file"),
    ):
        with pytest.raises(msys.InputError, match=message):
            msys.Atmosphere(small_grid(), msys.Boundary(**boundary), start=START, **keys)
