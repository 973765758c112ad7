"""Output against fields whose statistics are known by hand."""

from datetime import datetime

import numpy as np
import pyproj
import pytest
import xarray as xr

import msys
from msys._component import Leader
from msys._variables import Variable, constant
from msys.config._case import Case
from msys.grid._domain import Domain

CYCLIC = {"nuvwx1": (0, 0), "nuvwx2": (0, 0)}


def box(closure="none", grid=None, **keys):
    grid = grid or msys.Grid(nx1=8, nx2=6, nx3=6, dx=100.0, dz=50.0)
    quiet = {"spin_up": False, "diastrophism_steps": 0, "coriolis": False, "heat_flux": 0.0}
    return msys.Atmosphere(grid, msys.Boundary(**CYCLIC), closure=closure, **quiet | keys)


def seconds(dataset, name="time"):
    return ((dataset[name] - np.datetime64("2020-06-21T04:00")) / np.timedelta64(1, "s")).values.tolist()


def test_records_are_limited_by_the_day_or_the_shorter_run():
    air, mast = box(), {"mast_names": "sonic", "mast_x": 0.0, "mast_y": 0.0}
    with pytest.raises(msys.InputError, match=r"series_interval: .* 86,400,000 records in 86400 s"):
        msys.Simulation(air, duration=1e6, series_interval=1e-3)
    with pytest.raises(msys.InputError, match="2,000,000 records in 2 s"):
        msys.Simulation(air, duration=0.0, interval=1e-6).run(until=2.0)
    endless = msys.Simulation(
        air, duration=1e10, dt=1.0, mast_interval=0.01, checkpoint_interval=1e-6, **mast
    )
    endless.run(until=1.0)
    assert endless.to_xarray("masts").time.size == 101


def test_output_follows_the_contract(hill, tmp_path):
    sim = msys.Simulation.from_namelist(hill, output=tmp_path)
    sim.run()
    found = xr.load_dataset(tmp_path / "output.nc")
    assert seconds(found) == [0, 60, 100]
    assert found.Conventions == "CF-1.11"
    assert found.msys_version == msys.__version__
    assert Case(found.namelist).group("grid") == Case.load(hill).group("grid")
    assert {found[name].dims for name in ("u", "v", "w", "theta")} == {("time", "z", "y", "x")}
    assert found.rho0.dims == found.altitude.dims == ("z", "y", "x")
    assert np.array_equal(found.theta[-1], sim.atmosphere.theta)
    assert np.array_equal(found.altitude, sim.grid.altitude)
    xr.testing.assert_equal(sim.to_xarray(), found.isel(time=[-1]))
    to_degrees = pyproj.Transformer.from_crs(pyproj.CRS.from_cf(found[found.u.grid_mapping].attrs), 4326)
    assert np.allclose(to_degrees.transform(*np.meshgrid(found.x, found.y)), [found.lat, found.lon], 0, 1e-9)


def test_variables_and_precision_can_be_chosen(tmp_path):
    start = datetime(1999, 1, 2)
    msys.Simulation(
        box(start=start), duration=0, variables="theta", precision="float32", output=tmp_path
    ).run()
    found = xr.load_dataset(tmp_path / "output.nc")
    assert [name for name in found.data_vars if "time" in found[name].dims] == ["theta"]
    assert found.theta.dtype == np.float32
    assert found.time[0] == np.datetime64(start)
    assert Case(found.namelist).group("turbulence").closure == "none"
    with pytest.raises(msys.InputError, match="did you mean theta"):
        msys.Simulation(box(), variables="thetta")


def test_no_files_without_a_folder_and_callbacks_keep_their_times(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sim = msys.Simulation(box(), duration=100.0, dt=4.0, profile_interval=5.0)
    timed, counted = [], []
    sim.add_callback(lambda s: timed.append(s.time), interval=10.0)
    sim.add_callback(lambda s: counted.append(s.time), steps=2)
    sim.add_callback(lambda s: s.time > 20 and s.stop())
    sim.run()
    assert (timed, counted, sim.time) == ([10, 20], [8, 14, 20], 24)
    assert seconds(sim.to_xarray("profiles")) == [5, 10, 15, 20, 24]
    assert not list(tmp_path.iterdir())


def test_means_and_masts_of_a_steady_warming_are_exact():
    air = box(dtheta_dz=0.0)
    keys = {"mast_names": "a", "mast_x": 0.0, "mast_y": 0.0, "mast_interval": 5.0}
    sim = msys.Simulation(air, duration=50.0, dt=7.0, mean_interval=20.0, sample_interval=13.0, **keys)
    initial = air.theta.mean()
    sim.add_callback(lambda s: air.theta.fill(initial + 0.01 * s.time))
    sim.run()
    means, masts = sim.to_xarray("means"), sim.to_xarray("masts")
    assert seconds(means, "time_bounds") == [[0, 20], [20, 40], [40, 50]]
    assert np.allclose(means.theta[:, 2, 3, 4] - initial, [0.1, 0.3, 0.45], rtol=0, atol=1e-10)
    assert np.allclose(masts.theta[:, 0, 0] - initial, 0.05 * np.arange(11), rtol=0, atol=1e-10)


def test_moments_of_the_shortest_waves_lose_nothing():
    air = box()
    sim = msys.Simulation(air, profile_interval=10.0)
    air.u[...] = 3 + 2 * (-1.0) ** np.arange(air.u.shape[2])
    wave = np.cos(2 * np.pi * np.arange(6) / 6)[:, None]
    air.w[1:-1] = 0.4 * wave
    air.u[...] += wave
    air.theta[...] += 0.5 * wave
    sample = sim._records.averages[0]._sample()
    assert np.allclose(sample["u"], 3)
    assert np.allclose(sample["u_variance"], 2**2 + 1 / 2)
    assert np.allclose(sample["theta_variance"], 0.5**2 / 2)
    inner = np.array([0, 1, 1, 1, 1, 1, 0])
    assert np.allclose(sample["w_variance"], inner * 0.4**2 / 2)
    assert np.allclose(sample["theta_flux_resolved"], inner * 0.4 * 0.5 / 2)
    assert np.allclose(sample["u_flux_resolved"], inner * 0.4 / 2)


def test_subgrid_fluxes_follow_the_gradients_in_metres():
    grid = msys.Grid(nx1=8, nx2=6, nx3=6, dx=100.0, dz=50.0, terrain=np.full((6, 8), 60.0))
    air = box("constant", grid, k_constant=3.0, dtheta_dz=0.01)
    air.v[...] = 0.02 * grid.altitude[:, :1]
    sample = msys.Simulation(air, profile_interval=10.0)._records.averages[0]._sample()
    assert np.allclose(sample["v_flux_subgrid"][1:-1], -3 * 0.02)
    assert np.allclose(sample["theta_flux_subgrid"][1:-1], -3 * 0.01)
    assert np.allclose(sample["u_flux_subgrid"], 0)


@pytest.mark.parametrize("closure", ["mixing_length", "troen_mahrt"])
def test_the_heat_flux_profile_explains_the_warming(closure):
    grid = msys.Grid(nx1=1, nx2=1, nx3=20, dz=25.0)
    air = box(closure, grid, heat_flux=0.1, ug=5.0, constant_density=True)
    sim = msys.Simulation(air, duration=600.0, dt=5.0, profile_interval=600.0, sample_interval=0.0)
    before = air.theta[:, 0, 0].copy()
    sim.run()
    flux = sim.to_xarray("profiles").theta_flux[0].values
    gained_above = np.cumsum((air.theta[:, 0, 0] - before)[::-1])[::-1] * 25.0 / 600.0
    assert np.allclose(flux[:-1], gained_above, atol=0.005)


def test_masts_interpolate_linear_fields_exactly_and_know_north():
    grid = msys.Grid(nx1=8, nx2=6, nx3=6, dx=100.0, dz=50.0, rotation=30.0, terrain=np.full((6, 8), 60.0))
    air = box(grid=grid, ug=4.0)
    longitude, latitude, _ = pyproj.Geod(ellps="WGS84").fwd(10.0, 53.5, 60.0, 130.0)  # along the x axis
    keys = {"mast_names": "a", "mast_latitude": latitude, "mast_longitude": longitude}
    sim = msys.Simulation(air, duration=0.0, mast_heights=(30.0, 111.0), **keys)
    air.theta[...] = 290 + 0.01 * grid.x + 0.02 * grid.y[:, None] + 0.03 * air.grid.altitude
    sim.run()
    mast = sim.to_xarray("masts").isel(time=0, mast=0)
    assert mast.mast_name == "a"
    assert np.allclose(mast.theta, 290 + 1.3 + 0.03 * np.array([90, 171]), rtol=0, atol=1e-5)
    assert np.allclose(mast.wind_speed, 4)
    assert np.allclose(mast.wind_direction, 270, atol=0.01)
    with pytest.raises(msys.InputError, match="outside the domain"):
        msys.Simulation(air, **keys | {"mast_latitude": 54.0})
    with pytest.raises(msys.InputError, match="beyond the cell centres"):
        msys.Simulation(air, mast_heights=2.0, **keys)


class Decay(Leader):
    """A model without a grid: dc/dt = -c / 100 s."""

    start = datetime(2020, 1, 1)

    def __init__(self):
        self.clock, self.amounts = np.zeros(()), np.array([1.0, 2.0])

    time = property(lambda self: float(self.clock))

    def stable_step(self):
        return 1.0

    def step(self, dt):
        self.clock += dt
        self.amounts *= np.exp(-dt / 100)

    def _domain(self):
        return Domain()

    def _variables(self):
        return [
            Variable("clock", (), self.clock, restart=True),
            constant("part_name", ("part",), np.array(["one", "other"]), "", "name"),
            Variable("amount", ("part",), self.amounts, output=True, restart=True),
            Variable("total", (), lambda: np.array(self.amounts.sum()), output=True),
        ]


def test_totals_of_a_model_without_a_grid_form_a_series_that_resumes(tmp_path):
    keys = {"output": tmp_path, "series_interval": 2.5, "mean_interval": 10.0}
    msys.Simulation(Decay(), duration=10.0, **keys).run()
    simulation = msys.Simulation(Decay(), duration=20.0, resume=True, **keys)
    simulation.run()
    series, decayed = simulation.to_xarray("series"), np.exp(-np.arange(9) * 2.5 / 100)
    np.testing.assert_allclose(series.total, 3 * decayed, rtol=2e-5)
    np.testing.assert_allclose(series.amount[:, 1], 2 * decayed, rtol=2e-5)
    with pytest.raises(msys.InputError, match="needs an atmosphere"):
        msys.Simulation(Decay(), profile_interval=1.0)
