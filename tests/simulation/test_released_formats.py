import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import msys


@pytest.mark.filterwarnings("error::msys.InputWarning")
def test_a_run_of_format_1_opens_and_goes_on(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "run")
    written = xr.load_dataset(folder / "output.nc").isel(time=-1)
    overrides = {"run.duration": 120.0}
    simulation = msys.Simulation.from_namelist(folder / "case.nml", overrides, output=folder, resume=True)
    assert simulation.time == 60
    np.testing.assert_array_equal(simulation.atmosphere.theta, written.theta)
    np.testing.assert_array_equal(simulation.chemistry.tracers["tracer"], written.tracer)
    simulation.run()
    assert xr.load_dataset(folder / "output.nc").sizes["time"] == 3
