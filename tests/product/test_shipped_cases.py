"""Every shipped case runs, and other tools understand the output of every model."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from outside_tools import MODELS, cf_errors, misplacement

from msys.cli import main
from msys.config._case import shipped_cases

pytestmark = pytest.mark.usefixtures("hurried")

# The checker's time grows with the square of the variables, so all are left to the validation.
KEYS = {
    "valley_wind": "variables=theta mean_interval=1 mast_names=a mast_x=0 mast_y=0",
    "wind_turbine": "variables=theta series_interval=0.1",
    "chemistry_box": "variables=O3",
    "arctic_sulphur": "variables=surface_type",
    "ice_column": "variables=ice_thickness",
}


def run(name, *keys):
    assert main(["run", name, *(["--set", *keys] if keys else [])]) == 0
    with xr.open_dataset(f"{name}_output/output.nc", engine="netcdf4", decode_times=False) as output:
        assert output.time[-1] > 0
        for variable in output.data_vars.values():
            assert variable.dtype.kind != "f" or not np.isinf(variable).any(), variable.name
        return float(output.time[-1])


@pytest.mark.parametrize("name", sorted(shipped_cases().keys() - {*MODELS, "parent", "child"}))
def test_a_case_runs(name):
    run(name)


def test_the_child_follows_its_parent():
    end = run("parent", "run.start=2020-06-21T11:30")
    run("child", f"run.duration={end}")


@pytest.mark.parametrize(("name", "field"), MODELS.items())
def test_the_output_of_a_model_is_understood(name, field):
    run(name, *(f"output.{key}" for key in KEYS.get(name, f"variables={field}").split()))
    folder = Path(f"{name}_output")
    for path in set(folder.glob("*.nc")) - {folder / "checkpoint.nc"}:
        assert not cf_errors(path), path
    if field:
        assert misplacement(folder / "output.nc", field) < 1e-6
