"""The same runs under mpiexec."""

import json

import pytest
import xarray as xr
from mpi_runs import COMMANDS, assert_agree, launch, needs_mpi, run_on

from msys import InputWarning, Simulation
from msys.cli import main

pytestmark = needs_mpi

ONE_RANK_FAILS = """
import sys, msys
from msys.cli import main
from msys.grid._ranks import world
from msys.simulation import _failure
def step(self, dt):
    raise msys.NumericalError("this rank alone")
if world().rank == 1:
    msys.Atmosphere.step = step
_failure._PATIENCE = 0.3
sys.exit(main(sys.argv[1:]))
"""


@pytest.fixture(scope="module")
def cases(hill):
    tight = ["--set", "dynamics.pressure_tolerance=1e-13", "run.dt=4", "run.duration=80"]
    longer = ["run.duration=88", "output.interval=84"]
    small = ["grid.nx1=13", "grid.nx2=10", "grid.nx3=12", "grid.dz=250", "output.profile_interval=40"]
    return {"hill": ["run", str(hill), *tight, *longer], "rain": ["run", "warm_rain", *tight, *small]}


@pytest.fixture(scope="module")
def serial(cases, tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    for name, command in cases.items():
        assert main([*command, "--output", str(folder / name)]) == 0
    return folder


@pytest.mark.parametrize("ranks", [2, 3, 4])
def test_ranks_agree_after_20_steps(cases, serial, tmp_path, ranks):
    """The hill also changes hands twice: the ranks resume one rank's checkpoint, and one rank theirs."""
    hill, rain = ([*cases[name], "--output", str(tmp_path / name)] for name in ("hill", "rain"))
    assert main([*hill, "--set", "run.duration=4"]) == 0
    assert run_on(ranks, rain, [*hill, "--resume", "--set", "run.duration=84"]).count("done") == 2
    assert main([*hill, "--resume"]) == 0
    for name in cases:
        assert_agree(tmp_path / name, serial / name)


def test_ranks_agree_in_a_nest(serial, tmp_path):
    case = tmp_path / "nest.nml"
    case.write_text(f"""
        &run duration = 88., dt = 4. /
        &grid nx1 = 12, nx2 = 9, nx3 = 7, dx = 150., dz = 100.
              terrain_shape = 'gaussian_hill', terrain_height = 60. /
        &nesting forcing_files = '{serial / "hill"}' /
        &dynamics pressure_tolerance = 1e-13 /
        &surface heat_flux = 0.05 /
    """)
    one, four = (["run", str(case), "--output", str(tmp_path / name)] for name in ("one", "four"))
    assert main(one) == main([*four, "--set", "run.duration=8"]) == 0
    run_on(4, [*four, "--resume"])
    assert_agree(tmp_path / "four", tmp_path / "one")


def test_ranks_agree_among_buildings(tmp_path):
    """A bridge on a hill spans all four tiles, which take over one rank's search for a steady state."""
    case = tmp_path / "bridge.nml"
    case.write_text("""
        &run model = 'mitras', duration = 2., dt = 0.2, until_steady = .true. /
        &grid nx1 = 14, nx2 = 12, nx3 = 9, dx = 4., dz = 3.
              terrain_shape = 'gaussian_hill', terrain_height = 3., terrain_width = 15.
              building_x = -10., 0., building_length = 4., 24., building_width = 16., building_height = 12.
              building_base = 0., 6. /
        &inflow inflow_speed = 4., inflow_direction = 230. /
        &walls wall_temperature = 300. /
        &chemistry tracers = 'dye', source_rate = 1., source_height = 2. /
        &output profile_interval = 2. /
    """)
    with pytest.warns(InputWarning, match="before a steady state"):
        for name, end in (("one", 2.0), ("four", 0.4)):
            Simulation.from_namelist(case, {"run.duration": end}, output=tmp_path / name).run()
    run_on(4, ["run", case, "--output", tmp_path / "four", "--resume"])
    for name in ("output.nc", "profiles.nc"):
        expected, found = (xr.load_dataset(tmp_path / n / name).isel(time=-1) for n in ("one", "four"))
        xr.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-7)


def test_an_error_on_rank_0_ends_all_with_one_message(cases, serial):
    result = launch(2, COMMANDS, json.dumps([[*cases["hill"], "--output", str(serial / "hill")]]))
    assert result.returncode == 2
    assert result.stderr.count("already holds results") == 1


def test_a_rank_that_fails_alone_ends_the_others(cases, tmp_path):
    result = launch(2, ONE_RANK_FAILS, *cases["hill"], "--output", tmp_path)
    assert result.returncode == 3
    assert result.stderr.count("this rank alone") == 1
