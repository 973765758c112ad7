import numpy as np
import pytest
import xarray as xr
from mpi_runs import needs_mpi, run_on

import msys

CASE = """
&run model = 'mectm', start = '2020-06-21T11:00', duration = 24., dt = 4. /
&grid nx1 = 20, nx2 = 21, nx3 = 10, dx = 100., dz = 40.
  terrain_shape = 'gaussian_hill', terrain_height = 30. /
&atmosphere ug = 4., vg = 3., spin_up = .false., diastrophism_steps = 2 /
&dynamics pressure_tolerance = 1e-13 /
&surface heat_flux = 0.1, sea_side = 'south' /
&kinetics mechanism = 'nox' /
&chemistry inert_species = 'SO2', background_species = 'O3', 'SO2', background_ppb = 40., 1. /
&emissions biogenic = .true.
  line_species = 'NOx', line_rate = 1e-6, line_x = -900., 800., line_y = -700., 1200.
  route_x = 0., 0., route_y = -100., 500., ship_tonnage = 1e4 /
"""


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    (path := tmp_path_factory.mktemp("parallel") / "case.nml").write_text(CASE)
    return path


def final_state(case, threads):
    before = msys.get_threads()
    msys.set_threads(threads)
    try:
        simulation = msys.Simulation.from_namelist(case)
        simulation.run()
        return simulation.to_xarray().isel(time=-1)
    finally:
        msys.set_threads(before)


@pytest.fixture(scope="module")
def serial(case):
    return final_state(case, 1)


def test_threads_change_no_bit(case, serial):
    xr.testing.assert_equal(final_state(case, 3), serial)


@needs_mpi
def test_two_ranks_resume_the_run_of_one(case, serial, tmp_path):
    msys.Simulation.from_namelist(case, {"run.duration": 8.0}, output=tmp_path).run()
    run_on(2, ["run", case, "--output", tmp_path, "--resume"])
    found = xr.load_dataset(tmp_path / "output.nc").isel(time=-1)
    for name in (name for name in serial if name.startswith(("NO", "O3", "SO2"))):
        np.testing.assert_allclose(
            found[name], serial[name], atol=1e-8 * abs(serial[name]).max().item(), rtol=0
        )
