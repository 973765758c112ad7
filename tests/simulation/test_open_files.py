"""The files that a simulation holds open."""

import subprocess
import sys

import pytest
import xarray as xr

import msys
from msys.io._plot._results import Results

CASE = """
&run duration = 4., dt = 1. /
&grid nx1 = 4, nx2 = 1, nx3 = 4 /
&atmosphere ug = 3., spin_up = .false. /
&output interval = 1., mean_interval = 1., variables = 'theta' /
"""


def python(script):
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    return done.stdout, done.stderr


@pytest.fixture
def simulation(tmp_path):
    (tmp_path / "case.nml").write_text(CASE)
    return msys.Simulation.from_namelist(tmp_path / "case.nml", output=tmp_path)


def test_output_can_be_read_between_steps(simulation, tmp_path):
    path, counts = tmp_path / "output.nc", []
    simulation.add_callback(lambda _: counts.append(xr.load_dataset(path).time.size))
    simulation.step()
    with xr.open_dataset(path) as held:
        simulation.step()
        assert python(f"import netCDF4; print(netCDF4.Dataset('{path}')['time'][-1])")[0] == "2.0\n"
        simulation.run()
        first = held.theta.values
    assert counts == [1, 2, 3, 4]
    whole = xr.load_dataset(path).theta.values
    assert (whole[:2] == first).all()
    assert (whole[-1] == simulation.to_xarray().theta.values[0]).all()


def test_a_missing_variable_is_named(simulation, tmp_path):
    simulation.step()
    results = Results(tmp_path)
    with results.file:
        for name, remedy in ("teta", "did you mean theta"), ("wind_speed", "choose from"):
            with pytest.raises(msys.InputError, match=f"no variable '{name}'.*{remedy}"):
                results.read(name)


def test_a_script_with_records_in_memory_ends_silently():
    script = """
import gc, msys
simulation = msys.Simulation.from_namelist("chemistry_box", {"output.series_interval": 1.0})
simulation.step()
gc.collect()
gc.disable()
kept = [simulation.to_xarray(), simulation.to_xarray("series")]
kept.append(kept)  # a cycle lasts until the classes go
print(kept[0].time.size, kept[1].time.size > 1)
"""
    assert python(script) == ("1 True\n", "")
