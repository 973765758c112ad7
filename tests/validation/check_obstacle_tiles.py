"""Shadows, trees, a rotor and façades that span the tiles: four ranks resume the checkpoint of one."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from shutil import which

import numpy as np
import xarray as xr
from figures import Figure, MissingData

import msys

CASE = Path(__file__).parents[1] / "obstacles" / "town.nml"


def check():
    if not (mpiexec := which("mpiexec", path=str(Path(sys.executable).parent)) or which("mpiexec")):
        raise MissingData("needs mpiexec")
    sleeping = os.environ | {"OMP_NUM_THREADS": "1", "MPIR_CVAR_ENABLE_HEAVY_YIELD": "1"}
    with tempfile.TemporaryDirectory() as folder:
        one, four = Path(folder, "one"), Path(folder, "four")
        msys.Simulation.from_namelist(CASE, output=one).run()
        msys.Simulation.from_namelist(CASE, overrides={"run.duration": 0.5}, output=four).run()
        command = [mpiexec, "-n", "4", sys.executable, "-m", "msys", "run", CASE, "-o", four, "--resume"]
        subprocess.run(command, check=True, env=sleeping, capture_output=True)
        expected, found = (xr.load_dataset(path / "output.nc").isel(time=-1) for path in (one, four))
    for name in ("u", "tke", "shortwave_down", "facade_temperature", "turbine_thrust"):
        a, b = (np.nan_to_num(state[name].values) for state in (expected, found))
        yield Figure(f"{name}: relative difference", abs(a - b).max() / abs(a).max(), "0, one rank", 0, 1e-9)
