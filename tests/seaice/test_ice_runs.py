"""Whole runs: the coupling, restarts, threads, ranks and pictures."""

from datetime import datetime

import numpy as np
import pytest
import xarray as xr
from ice_theory import advance, heat_residual
from mpi_runs import needs_mpi, run_on

import msys
from msys.cli import main

ALONE = """
&run model = 'mesim', start = '2020-04-01T10:00', duration = 2400. /
&grid nx1 = 9, nx2 = 7, dx = 4000., latitude = 78. /
&sea_ice concentration = 0.3, 0.69, thickness = 0.09, 0.5, snow_thickness = 0.02, thickness_ripple = 0.02,
         ice_side = 'north', ice_edge = -8000., edge_width = 6000., open_water_temperature = 272.
         sides_x = 'cyclic', 'cyclic', sides_y = 'open', 'closed' /
&ice_forcing forcing = 'cyclone', wind_u = 12., snowfall = 1e-5 /
&output interval = 0. /
"""
COUPLED = """
&run model = 'mesim', start = '2020-04-01T10:00', duration = 80., dt = 20. /
&grid nx1 = 8, nx2 = 6, nx3 = 8, dx = 2000., dz = 50., latitude = 78. /
&atmosphere ug = 8., t_surface = 255., spin_up = .false. /
&clouds microphysics = 'kessler', relative_humidity = 0.7 /
&surface sea_side = 'north', coastline = -3500., cover_classes = 'snow_ice' /
&sea_ice concentration = 0.2, 0.7, thickness = 0.05, 1.2, ice_side = 'west', edge_width = 4000. /
&chemistry tracers = 'soot' /
&output interval = 0., variables = 'u', 'theta', 'soot', 'sensible_heat_flux', 'ice_concentration',
        'ice_thickness', 'ice_u', 'ice_v', 'ice_volume', 'ice_temperature', 'ice_heat_change' /
"""


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """By name: the namelist, and the folder of its unbroken run."""
    folder, found = tmp_path_factory.mktemp("ice"), {}
    for name, text in (("alone", ALONE), ("coupled", COUPLED)):
        (case := folder / f"{name}.nml").write_text(text)
        msys.Simulation.from_namelist(case, output=folder / name).run()
        found[name] = case, folder / name
    return found


def last(folder):
    return xr.load_dataset(folder / "output.nc", engine="netcdf4").isel(time=-1)


def fields(air):
    air.stable_step()  # starts it up
    return {variable.name: variable for variable in air._variables()}


def polar_air(**keys):
    grid = msys.Grid(nx1=4, nx2=1, nx3=10, dx=2000.0, dz=40.0, latitude=80.0)
    keys = {"cover_classes": "water", "ug": 10.0, "t_surface": 250.0, "relative_humidity": 0.5} | keys
    sides = msys.Boundary(nuvwx1=(0, 0), sponge_depth=0.0)
    return msys.Atmosphere(grid, sides, start=datetime(2020, 1, 1), spin_up=False, **keys)


def test_the_air_gains_the_heat_and_vapour_that_the_sea_loses():
    air = polar_air()
    cover = np.array([[[0.0, 0.1, 0.3, 0.0]], [[0.0, 0.4, 0.6, 1.0]]])
    ice = msys.SeaIce(air, concentration=cover, thickness=(0.05, 2.0), snow_thickness=(0.0, 0.2))
    theta, vapour = air.theta.copy(), air.specific_humidity.copy()
    for _ in range(20):
        air.step(30.0)
        ice.step()
    mass, budget = air.rho0 * 40 / 4, ice.budget()
    assert budget["sensible_heat_given"] > 100 * ice.time
    assert 1005 * (mass * (air.theta - theta)).sum() == pytest.approx(budget["sensible_heat_given"], rel=1e-8)
    gained = 2.5e6 * (mass * (air.specific_humidity - vapour)).sum()
    assert gained == pytest.approx(budget["latent_heat_given"], rel=1e-8)
    assert abs(heat_residual(ice)) < 1e-4 and (ice.u[0, 1:] > 0).all()


def test_ice_free_sea_is_the_atmospheres_own_water():
    states = []
    for covered in (False, True):
        air = polar_air(
            cover_classes=("water", "snow_ice"), cover_fractions=(0.7, 0.3), water_temperature=278.0
        )
        if covered:
            msys.SeaIce(air, concentration=0.0, water_albedo=0.08, emissivity=0.98)
        states.append(fields(air))
    # The atmosphere's own classes meet at a blending height.
    for name in ("sensible_heat_flux", "latent_heat_flux", "friction_velocity", "surface_temperature"):
        np.testing.assert_allclose(
            *(state[name].values() for state in states), rtol=1e-12 if "temp" in name else 0.06
        )


def test_the_air_feels_the_edges_of_floes():
    def stress(form_drag):
        air = polar_air(t_surface=271.0)
        msys.SeaIce(air, concentration=0.5, thickness=2.0, floe_length=20.0, form_drag=form_drag)
        return fields(air)["friction_velocity"].values()[0, 0] ** 2

    over_water = (0.4 * 10 / np.log(20 / 2.3e-4)) ** 2
    edges = 0.5 * msys.kernels.ice_form_drag(2.0, 0.0, 20.0, 20.0, water_z0=2.3e-4)[0] * over_water
    assert stress(True) - stress(False) == pytest.approx(edges, rel=0.1)


def test_air_and_ice_must_step_in_turn():
    air = polar_air()
    ice = msys.SeaIce(air)
    with pytest.raises(msys.InputError, match="has just taken"):
        ice.step(10.0)
    air.step()
    with pytest.raises(msys.InputError, match="missed a step"):
        air.step()


@pytest.mark.parametrize("name", ["alone", "coupled"])
def test_a_restart_is_exact(runs, name, tmp_path):
    case, whole = runs[name]
    first = msys.Simulation.from_namelist(case, output=tmp_path)
    first.run(until=first._run.duration / 2)
    msys.Simulation.from_namelist(case, output=tmp_path, resume=True).run()
    xr.testing.assert_equal(last(tmp_path), last(whole))


def test_threads_change_no_bit():
    def run(threads):
        msys.set_threads(threads)
        grid = msys.Grid(nx1=66, nx2=63, dx=8000.0, latitude=80.0)
        keys = {"forcing": "cyclone", "concentration": 0.9, "ice_layers": 2, "tolerance": 0.01}
        ice = advance(msys.SeaIce(grid, sides_x=("cyclic", "cyclic"), **keys), 2, 600.0)
        return np.array([ice.u, ice.v, ice.thickness, ice.concentration, ice.surface_temperature])

    before = msys.get_threads()
    try:
        np.testing.assert_array_equal(run(1), run(3))
    finally:
        msys.set_threads(before)


@needs_mpi
def test_ranks_agree_and_resume_from_one(runs, tmp_path):
    msys.Simulation.from_namelist(runs["alone"][0], output=tmp_path / "alone").run(until=1200.0)
    commands = [["run", str(case), "--output", str(tmp_path / name)] for name, (case, _) in runs.items()]
    commands[0].append("--resume")
    run_on(2, *commands)
    maps = [name for name, values in last(runs["alone"][1]).data_vars.items() if values.ndim]
    xr.testing.assert_equal(last(tmp_path / "alone")[maps], last(runs["alone"][1])[maps])
    names = ["theta", "u", "ice_concentration", "ice_thickness", "ice_u", "ice_volume", "sensible_heat_flux"]
    xr.testing.assert_allclose(last(tmp_path / "coupled")[names], last(runs["coupled"][1])[names], atol=1e-8)


def test_a_run_is_drawn(runs):
    assert main(["plot", str(runs["coupled"][1])]) == 0
    assert (runs["coupled"][1] / "overview.png").stat().st_size > 20000
    assert main(["plot", str(runs["alone"][1]), "--height", "10"]) == 2
    assert main(["check", str(runs["alone"][0]), "--plot", "ice.doc"]) == 2
