"""Models in combination. Each restarts exactly, and two ranks agree with one."""

from pathlib import Path

import pytest
import xarray as xr
from mpi_runs import assert_agree, needs_mpi, run_on

from msys.cli import main

TIGHT = "&dynamics pressure_tolerance = 1e-13 /"
SMOG = """&kinetics mechanism = 'nox' /
    &chemistry background_species = 'O3', 'NO2', background_ppb = 40., 5."""
TOWN = f"""&run model = 'mectm', start = '2020-06-21T11:00', duration = 20., dt = 2. /
    &grid nx1 = 8, nx2 = 8, nx3 = 10, dx = 100., dz = 6., top = 400. /
    &atmosphere ug = 4., vg = 1., spin_up = .false. /  &surface heat_flux = 0. /
    {SMOG} source_tracer = 'NO', source_rate = 0.01, source_x = -100., source_height = 10. /
    &output interval = 10. /"""
# With the step, and a field that shows that the parts have met
CASES = {
    "street": (
        f"""&run model = 'mictm', start = '2020-06-21T11:00:10' / {TIGHT}
        &grid nx1 = 14, nx2 = 12, nx3 = 8, dx = 5., dz = 5.
              building_x = 0., building_length = 10., building_width = 20., building_height = 10. /
        &nesting forcing_files = 'town/output.nc' /  &kinetics mechanism = 'nox' /  &chemistry /""",
        0.25,
        "O3",
    ),
    "washout": (
        f"""&run model = 'mectm' / {TIGHT}
        &grid nx1 = 9, nx2 = 8, nx3 = 8, dx = 500., dz = 50. /
        &boundary nuvwx1 = 0, 0, nuvwx2 = 0, 0 /
        &atmosphere ug = 5., spin_up = .false., perturbation = 0.2 /
        &clouds microphysics = 'kessler', specific_humidity = 0.0105, autoconversion_threshold = 1e-5 /
        &surface heat_flux = 0. /
        &chemistry inert_species = 'SO2', source_tracer = 'SO2', source_rate = 1., source_height = 100. /
        &deposition washout = 'emep' /""",
        20.0,
        "SO2_wet_deposition",
    ),
    "ships": (
        f"""&run model = 'mesim', start = '2020-03-04' / {TIGHT}
        &grid nx1 = 9, nx2 = 8, nx3 = 8, dx = 1000., dz = 40., latitude = 80. /
        &atmosphere ug = 8., t_surface = 255., spin_up = .false. /
        &sea_ice concentration = 0.8, thickness = 1., ice_side = 'west', ice_edge = 0. /
        &chemistry inert_species = 'SO2' /
        &emissions route_x = -200., 3000., route_y = -200., 1000., ship_type = 'container', ship_tonnage = 2e4
                   ship_engine = 'slow speed diesel', ship_sulphur = 0.005, ship_speed = 8. /""",
        10.0,
        "SO2",
    ),
    "turbines": (
        f"""&run model = 'mitras' / {TIGHT}
        &grid nx1 = 16, nx2 = 12, nx3 = 12, dx = 20., dz = 15.
              terrain_shape = 'gaussian_hill', terrain_height = 15., terrain_width = 60. /
        &inflow inflow_speed = 8. /
        &turbines turbine_x = 0., turbine_y = 5., turbine_hub_height = 60., turbine_diameter = 60. /""",
        0.4,
        "turbine_thrust",
    ),
}


def command(folder, name, output, steps, *more):
    dt = CASES[name][1]
    keys = [f"run.dt={dt}", f"run.duration={steps * dt}", f"output.interval={4 * dt}"]
    return ["run", str(folder / f"{name}.nml"), "--output", str(output), "--set", *keys, *more]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("together")
    (folder / "town.nml").write_text(TOWN)
    assert main(["run", str(folder / "town.nml"), "--output", str(folder / "town")]) == 0
    for name, (text, *_) in CASES.items():
        (folder / f"{name}.nml").write_text(text)
        assert main(command(folder, name, folder / name, 8)) == 0
    return folder


def load(path: Path):
    return xr.load_dataset(path, engine="netcdf4", decode_times=False)


@pytest.mark.parametrize("name", CASES)
def test_restart_is_exact(unbroken, tmp_path, name):
    assert main(command(unbroken, name, tmp_path, 4)) == 0
    assert main(command(unbroken, name, tmp_path, 8, "--resume")) == 0
    for file in ("output.nc", "checkpoint.nc"):
        xr.testing.assert_equal(load(tmp_path / file), load(unbroken / name / file))
    assert load(tmp_path / "output.nc")[CASES[name][2]][-1].max() > 0


@needs_mpi
def test_two_ranks_agree_with_one(unbroken, tmp_path):
    run_on(2, *(command(unbroken, name, tmp_path / name, 8) for name in CASES))
    for name in CASES:
        assert_agree(tmp_path / name, unbroken / name)
