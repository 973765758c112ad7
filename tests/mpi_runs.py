"""Runs under mpiexec. One launch serves several commands, since imports are slow."""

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

MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
needs_mpi = pytest.mark.skipif(not (MPIEXEC and find_spec("mpi4py")), reason="needs mpi4py and mpiexec")

COMMANDS = """
import json, sys
from msys.cli import main
sys.exit(max(main(command) for command in json.loads(sys.argv[1])))
"""


def launch(ranks, script, *arguments, folder=None):
    command = [MPIEXEC, "-n", str(ranks), sys.executable, "-c", script, *map(str, arguments)]
    # Waiting ranks must sleep, since there may be fewer cores than ranks.
    environment = os.environ | {
        "OMP_NUM_THREADS": "1",
        "MPIR_CVAR_ENABLE_HEAVY_YIELD": "1",
        "MPIEXEC_TIMEOUT": "280",
    }
    return subprocess.run(command, capture_output=True, text=True, timeout=300, env=environment, cwd=folder)


def run_on(ranks, *commands):
    """Each is the words after `msys`. Returns what they printed."""
    result = launch(ranks, COMMANDS, json.dumps(commands, default=str))
    assert result.returncode == 0, result.stderr
    return result.stdout


def assert_agree(folder, reference):
    for path in set(reference.glob("*.nc")) - {reference / "checkpoint.nc"}:
        expected, found = (xr.load_dataset(p, decode_times=False) for p in (path, folder / path.name))
        found = found.sel(time=expected.time)  # each part of a run adds its last record
        for name, values in expected.data_vars.items():
            if values.dtype.kind == "f":
                scale = 1 if name in ("u", "v", "w", "theta") else max(1, abs(values).max().item())
                np.testing.assert_allclose(
                    found[name], values, 0, 1e-9 * scale, err_msg=f"{path.name}: {name}"
                )
