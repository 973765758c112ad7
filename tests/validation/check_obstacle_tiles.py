"""Shadows, trees, a rotor and façades that span the tiles: four ranks resume the checkpoint of one."""

import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from figures import Figure, MissingData
from mpi_runs import MPIEXEC, run_on

import msys

CASE = Path(__file__).parents[1] / "obstacles" / "town.nml"


def check():
    if not MPIEXEC:
        raise MissingData("needs mpiexec")
    with tempfile.TemporaryDirectory() as folder:
        one, four = Path(folder, "one"), Path(folder, "four")
        msys.Simulation.from_namelist(CASE, output=one).run()
        msys.Simulation.from_namelist(CASE, overrides={"run.duration": 0.5}, output=four).run()
        run_on(4, ["run", CASE, "-o", four, "--resume"])
        expected, found = (xr.load_dataset(path / "output.nc").isel(time=-1) for path in (one, four))
    for name in ("u", "tke", "shortwave_down", "facade_temperature", "turbine_thrust"):
        a, b = (np.nan_to_num(state[name].values) for state in (expected, found))
        yield Figure(f"{name}: relative difference", abs(a - b).max() / abs(a).max(), "0, one rank", 0, 1e-9)
