"""The same runs under mpiexec. One launch does all the work for its number of ranks, since imports are slow."""

import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from msys.cli import main

MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
pytestmark = pytest.mark.skipif(not (MPIEXEC and find_spec("mpi4py")), reason="needs mpi4py and mpiexec")

COMMANDS = """
import json, sys
from msys.cli import main
sys.exit(max(main(command) for command in json.loads(sys.argv[1])))
"""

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


def launch(ranks, script, *arguments):
    command = [MPIEXEC, "-n", str(ranks), sys.executable, "-c", script, *map(str, arguments)]
    environment = os.environ | {"OMP_NUM_THREADS": "1", "MPIEXEC_TIMEOUT": "280"}
    return subprocess.run(command, capture_output=True, text=True, timeout=300, env=environment)


@pytest.fixture(scope="module")
def cases(hill):
    tight = ["--set", "dynamics.pressure_tolerance=1e-13", "run.dt=4", "run.duration=80"]
    small = ["grid.nx1=13", "grid.nx2=10", "grid.nx3=12", "grid.dz=250", "output.profile_interval=40"]
    return {"hill": ["run", str(hill), *tight], "rain": ["run", "warm_rain", *tight, *small]}


@pytest.fixture(scope="module")
def serial(cases, tmp_path_factory):
    folder = tmp_path_factory.mktemp("serial")
    for name, command in cases.items():
        assert main([*command, "--output", str(folder / name)]) == 0
    return folder


@pytest.mark.parametrize("ranks", [2, 3, 4])
def test_ranks_agree_after_20_steps_and_take_over_checkpoints(cases, serial, tmp_path, ranks):
    """One rank starts "taken" for the others to finish, and finishes "handed", which they start."""
    hill, taken, handed = cases["hill"], str(tmp_path / "taken"), str(tmp_path / "handed")
    assert main([*hill, "run.duration=60", "--output", taken]) == 0
    commands = [[*command, "--output", str(tmp_path / name)] for name, command in cases.items()]
    commands += [[*hill, "--output", taken, "--resume"], [*hill, "run.duration=60", "--output", handed]]
    result = launch(ranks, COMMANDS, json.dumps(commands))
    assert result.returncode == 0, result.stderr
    assert result.stdout.count("done") == len(commands)
    assert main([*hill, "--output", handed, "--resume"]) == 0

    for name, reference in {"hill": "hill", "rain": "rain", "taken": "hill", "handed": "hill"}.items():
        for path in set((serial / reference).glob("*.nc")) - {serial / reference / "checkpoint.nc"}:
            expected, found = (
                xr.load_dataset(p, decode_times=False) for p in (path, tmp_path / name / path.name)
            )
            assert found.sizes == expected.sizes
            for variable in expected.data_vars:
                difference = np.abs(found[variable].values - expected[variable].values).max()
                scale = (
                    1 if variable in ("u", "v", "w", "theta") else max(1, np.abs(expected[variable]).max())
                )
                assert difference <= 1e-9 * scale, f"{name}/{path.name}: {variable}"


def test_an_error_on_rank_0_ends_all_with_one_message(cases, serial):
    result = launch(2, COMMANDS, json.dumps([[*cases["hill"], "--output", str(serial / "hill")]]))
    assert result.returncode == 2
    assert result.stderr.count("already holds results") == 1


def test_a_rank_that_fails_alone_ends_the_others(cases, tmp_path):
    result = launch(2, ONE_RANK_FAILS, *cases["hill"], "--output", tmp_path)
    assert result.returncode == 3
    assert result.stderr.count("this rank alone") == 1
