"""Off-line runs on the output of an atmosphere."""

import shutil
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import msys
from msys.offline._faces import unaveraged

SOURCE = {"source_rate": 1.0, "source_x": -900.0, "source_y": 100.0, "source_height": 80.0}
QUICK = {"spin_up": False, "diastrophism_steps": 0}


def store(folder, grid, boundary, duration, interval, source=SOURCE, **keys):
    air = msys.Atmosphere(grid, boundary, **QUICK, **keys)
    simulation = msys.Simulation(
        air, msys.Chemistry(air, **source), output=folder, duration=duration, interval=interval
    )
    simulation.run()
    return simulation


def follow(files, duration, chemistry, run=(), **keys):
    stored = msys.StoredMeteorology(files, **keys)
    simulation = msys.Simulation(stored, msys.Chemistry(stored, **chemistry), duration=duration, **dict(run))
    simulation.run()
    return simulation


@pytest.fixture(scope="module")
def hill(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hill")
    grid = msys.Grid(
        nx1=14, nx2=9, nx3=8, dx=250.0, dy=250.0, dz=[60.0 * 1.2**k for k in range(8)], rotation=20.0,
        latitude=-33.0, longitude=151.0, terrain_shape="gaussian_hill", terrain_height=80.0,
    )  # fmt: skip
    boundary = msys.Boundary(nuvwx2=(0, 0))
    return folder, store(folder, grid, boundary, 360.0, 60.0, ug=5.0, vg=2.0, heat_flux=0.05)


@settings(max_examples=30)
@given(st.integers(0, 2**32 - 1), st.integers(1, 12), st.booleans())
def test_a_wall_gives_back_any_face_wind(seed, count, cyclic):
    rng = np.random.default_rng(seed)
    walls = rng.random((4, count + 1)) < 0.2
    walls[:, rng.integers(count)] = True
    faces = np.where(walls, 0.0, rng.normal(size=walls.shape))
    if cyclic:
        walls[:, -1], faces[:, -1] = walls[:, 0], faces[:, 0]
    found = unaveraged((faces[:, 1:] + faces[:, :-1]) / 2, walls, 1, cyclic)
    np.testing.assert_allclose(found, faces, atol=1e-13)


@pytest.mark.parametrize(
    ("count", "cyclic", "error"), [(24, True, 1e-13), (25, True, 1e-13), (24, False, 2e-3)]
)
def test_without_walls_a_wave_of_six_cells_comes_back(count, cyclic, error):
    """Averaging twice would take a quarter off it."""
    faces = 3 + np.sin(8 * np.pi * np.arange(count + 1) / count + 0.3)
    found = unaveraged((faces[1:] + faces[:-1]) / 2, np.zeros(count + 1, bool), 0, cyclic)
    np.testing.assert_allclose(found, faces, atol=error)


def test_the_stored_run_is_rebuilt(hill):
    folder, online = hill
    offline = follow(folder, 360.0, SOURCE)
    on, off = online.to_xarray(), offline.to_xarray()
    for name in ("lat", "lon", "altitude", "u", "theta", "k_scalar"):
        np.testing.assert_allclose(off[name], on[name], rtol=1e-12, err_msg=name)
    assert abs(off.w - on.w).max() < 0.05 * abs(on.w).max()
    live, kept = online.atmosphere._meteorology, offline.model._meteorology
    for part in ("weather", "surface_weather"):
        for name, values in vars(getattr(live, part)()).items():
            if values is not None:
                np.testing.assert_allclose(
                    getattr(getattr(kept, part)(), name), values, rtol=0.02, err_msg=name
                )
    assert np.corrcoef(off.tracer.values.ravel(), on.tracer.values.ravel())[0, 1] > 0.98


@pytest.mark.parametrize(
    ("keys", "dt"),  # the long step spans records, at a Courant number above 3
    [
        ({"advection": "bott"}, 170.0),
        ({"lid": "open", "inflow": "background", "bott_order": 2}, 0.0),
        ({"advection": "stored_run", "inflow": "background"}, 170.0),
    ],
)
def test_uniform_stays_uniform_and_the_budget_closes(hill, keys, dt):
    chemistry = SOURCE | {"tracers": ("plume", "even"), "background": (0.0, 1.0), "source_tracer": "plume"}
    chemistry |= {"velocity_species": "plume", "deposition_velocity": 0.05, "source_x": 900.0}
    result = follow(hill[0], 360.0, chemistry, {"dt": dt}, **keys).chemistry
    assert np.abs(result.tracers["even"] - 1).max() < 1e-13
    budget = result.budget("plume")
    assert budget.emitted == pytest.approx(360.0)
    assert min(budget.dry, budget.sides) > 1
    assert abs(budget.residual) < 1e-12 * budget.emitted
    assert result.tracers["plume"].min() >= 0


def test_the_stored_runs_own_scheme_repeats_its_plume(hill):
    online = hill[1].chemistry.tracers["tracer"]
    offline = follow(hill[0], 360.0, SOURCE, dt_max=15.0).chemistry.tracers["tracer"]
    assert np.abs(offline - online).sum() < 0.05 * online.sum()


def test_without_the_correction_uniform_does_not_stay_so(hill):
    result = follow(hill[0], 360.0, {"background": 1.0, "budget": True}, mass_correction=False).chemistry
    assert np.abs(result.tracers["tracer"] - 1).max() > 1e-3
    assert abs((budget := result.budget("tracer")).residual) < 1e-12 * budget.initial


def test_among_buildings_and_under_a_bridge(tmp_path):
    grid = msys.Grid(
        nx1=12, nx2=8, nx3=8, dx=5.0, dy=5.0, dz=4.0, building_x=(-5.0, 15.0), building_length=10.0,
        building_width=(10.0, 20.0), building_height=(12.0, 16.0), building_base=(0.0, 8.0),
    )  # fmt: skip
    source = {"source_rate": 1.0, "source_x": -22.0, "source_y": 2.0, "source_height": 2.0}
    online = store(tmp_path, grid, msys.Boundary(), 12.0, 2.0, source, ug=4.0, closure="k_epsilon")
    chemistry = source | {"tracers": ("tracer", "even"), "background": (0.0, 1.0), "source_tracer": "tracer"}
    offline = follow(tmp_path, 12.0, chemistry)
    on, off = online.to_xarray(), offline.to_xarray()
    air = on.u.notnull().values
    assert (off.even.notnull().values == air).all() and not air.all()
    assert np.abs(off.even.values[air] - 1).max() < 1e-13
    assert abs(offline.chemistry.budget("tracer").residual) < 1e-11
    assert np.corrcoef(off.tracer.values[air], on.tracer.values[air])[0, 1] > 0.98


def test_a_frozen_record_serves_any_duration(hill):
    simulation = follow(hill[0], 900.0, {"background": 1.0}, frozen=True)
    np.testing.assert_array_equal(simulation.to_xarray().u, hill[1].to_xarray().u)
    assert np.abs(simulation.chemistry.tracers["tracer"] - 1).max() < 1e-13


def test_resuming_between_records_repeats_every_bit(hill, tmp_path):
    case = tmp_path / "case.nml"
    case.write_text(
        f"&run model = 'mectm', duration = 330. / &offline meteorology_files = '{hill[0]}', lid = 'open' /\n"
        "&chemistry tracers = 'a', background = 1e-9, source_rate = 1. / &output interval = 110. /"
    )
    whole = msys.Simulation.from_namelist(case)
    whole.run()
    msys.Simulation.from_namelist(case, {"run.duration": 140.0}, output=tmp_path / "out").run()
    resumed = msys.Simulation.from_namelist(case, output=tmp_path / "out", resume=True)
    resumed.run()
    np.testing.assert_array_equal(resumed.chemistry.tracers["a"], whole.chemistry.tracers["a"])


def without(folder, tmp_path, *names):
    path = shutil.copy(folder / "output.nc", tmp_path)
    with netCDF4.Dataset(path, "a") as file:
        for name in names:
            file.renameVariable(name, f"no_{name}")
    return path


def test_what_the_file_lacks_is_diagnosed_and_said(hill, tmp_path):
    path = without(hill[0], tmp_path, "k_scalar", "friction_velocity", "w")
    with pytest.warns(msys.InputWarning, match="no k_scalar, so it is diagnosed.*no friction_velocity"):
        offline = follow(path, 360.0, SOURCE)
    ratio = offline.model._meteorology.field("friction_velocity") / hill[1].to_xarray().friction_velocity
    assert 0.8 < ratio.min() < ratio.max() < 1.25
    assert offline.to_xarray().k_scalar.max() > 1


def test_refusals(hill, tmp_path):
    folder = hill[0]
    for files, duration, keys, message in (
        (folder, 400.0, {}, "ends at 2020-06-21 04:06:00, and the run goes on to 2020-06-21 04:06:40"),
        (folder, 1.0, {"start": "2020-06-21T03:00"}, "the run starts at 2020-06-21 03:00"),
        (folder, 1.0, {"start": "2020-06-21T04:00:30", "frozen": True}, "offline.frozen: needs a record"),
        (folder, 1.0, {"resolution": 1.0}, "offline.resolution: has no effect"),
        (folder / "checkpoint.nc", 1.0, {}, "give the run's output.nc"),
        (folder / "none.nc", 1.0, {}, "offline.meteorology_files: .* matches no file"),
        (Path(__file__).parents[1] / "simulation/format_1/output.nc", 1.0, {}, "lacks v; it holds theta"),
    ):
        with pytest.raises(msys.InputError, match=message):
            follow(files, duration, {}, **keys)
    with netCDF4.Dataset(path := without(folder, tmp_path), "a") as file:
        file["v"][5, 2, 3, 4] = np.nan
    stored = msys.StoredMeteorology(path)
    with pytest.raises(msys.InputError, match=r"no v in cell \(5, 4, 3\) at 2020-06-21 04:05"):
        msys.Simulation(stored, msys.Chemistry(stored), duration=360.0).run()
    assert stored.time == 0


@pytest.mark.parametrize(("latitude", "coriolis"), [(53.5, ".false."), (1.3, ".true.")])
def test_a_source_beside_a_held_inflow_side_does_not_feed_on_its_own_plume(tmp_path, latitude, coriolis):
    case = tmp_path / "case.nml"
    case.write_text(
        "&run model = 'mitras', duration = 4. / &output interval = 2. /\n"
        f"&grid nx1 = 12, nx2 = 4, nx3 = 6, latitude = {latitude} /\n"
        f"&atmosphere ug = 4., coriolis = {coriolis}, spin_up = .false., diastrophism_steps = 0 /"
    )
    msys.Simulation.from_namelist(case, output=tmp_path / "out").run()
    source = {"source_rate": 1.0, "source_x": -28.0, "source_height": 6.0}
    for advection in ("stored_run", "bott"):
        chemistry = follow(tmp_path / "out", 4.0, source, advection=advection).chemistry
        assert chemistry.mass("tracer") == pytest.approx(4.0, rel=0.05)  # the plume is far from the outlet
    source["background"] = 1e-3
    whole = follow(tmp_path / "out", 4.0, source, {"interval": 2.0})
    follow(tmp_path / "out", 2.0, source, {"interval": 2.0, "output": tmp_path / "off"})
    resumed = follow(
        tmp_path / "out", 4.0, source, {"interval": 2.0, "output": tmp_path / "off", "resume": True}
    )
    np.testing.assert_array_equal(resumed.chemistry.tracers["tracer"], whole.chemistry.tracers["tracer"])
