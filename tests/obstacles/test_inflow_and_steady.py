"""The inflow profile, and runs that stop at a steady state."""

import numpy as np
import pytest

import msys
from msys.io._inflow import read_inflow

SMALL = {
    "grid.nx1": 14, "grid.nx2": 8, "grid.nx3": 8, "grid.nx1_core": None, "grid.nx2_core": None,
    "grid.horizontal_growth": None, "grid.dx": 10.0, "grid.dz": 10.0, "grid.building_height": 20.0,
}  # fmt: skip


def empty(**keys):
    grid = msys.Grid(nx1=40, nx2=1, nx3=20, dx=15.0, dz=2.0, top=200.0)
    return msys.Atmosphere(grid, model="mitras", **keys)


@pytest.mark.parametrize(("closure", "tke_per_stress"), [("k_epsilon", 1 / 0.3), ("tke", 4.0)])
def test_the_logarithmic_profile_crosses_an_empty_domain(closure, tke_per_stress):
    run = msys.Simulation(empty(inflow_speed=5.0, z0=0.1, closure=closure), until_steady=True)
    run.run()
    state, u_star = run.to_xarray().isel(time=0, y=0), 0.4 * 5 / np.log(100)
    law = u_star / 0.4 * np.log(state.z.values / 0.1)
    assert run.steady and run.time < 3600
    np.testing.assert_allclose(run.atmosphere.u[:, 0, 0], law, rtol=1e-12)
    np.testing.assert_allclose(state.u[:, -1], law, rtol=0.02)
    np.testing.assert_allclose(state.tke[:, -1], tke_per_stress * u_star**2, rtol=0.06)


def test_tables_and_power_laws_are_held(tmp_path):
    (tmp_path / "mast.csv").write_text("z (m),U (m/s),k\n1,2,0.5\n100,6,0.5\n")
    air = empty(inflow_file=tmp_path / "mast.csv", inflow_direction=90.0)
    air.step()
    np.testing.assert_allclose(-air.u[:, 0, -1], np.minimum(2 + 2 * np.log10(air.grid.z), 6))
    air = empty(inflow_speed=3.0, inflow_height=1.0, inflow_exponent=0.25)
    air.step()
    np.testing.assert_allclose(air.u[:, 0, 0], 3 * air.grid.z**0.25)


@pytest.mark.parametrize(
    "text",
    [
        "z,U,k\n2,3.5,0.4\n10,5,0.5\n",
        "\ufeffA mast\r\nTKE [m²/s²];Height [m];Wind speed [m s-1]\r\n0,5;10;5\r\n0,4;2;3,5\r\n;;\r\n",
        "# z (m)  u (m/s)  k\n0 0 0\n 2  3.5  4e-1\n# a remark\n10  5  .5",
    ],
)
def test_layouts_of_a_table_read_alike(tmp_path, text):
    (tmp_path / "a.csv").write_text(text, encoding="utf-8")
    expected = {"inflow_height": (2, 10), "inflow_speed": (3.5, 5), "inflow_tke": (0.4, 0.5)}
    assert read_inflow(tmp_path / "a.csv") == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2,3\n10,5\n", "names the columns"),
        ("z (ft),U\n2,3\n10,5\n", "another unit"),
        ("z,U\n2,3,5\n10,5\n", "a.csv:2.*3 fields"),
        ("z,U\n2,3\n10,-999\n", "a.csv:3.*-999"),
        ("z,U\n2,3\n2,5\n", "one line a height"),
        ("z;U\n2;3\n10;5\n1.200;9\n", "thousands"),
        ("z,U\n#N/A,2\n2,3\n10,5\n", "#N/A"),
        ("z,U,V\n2,3,1\n10,5,1\n", "one direction"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(msys.InputError, match=message):
        read_inflow(tmp_path / "a.csv")


def block(overrides=None, **keys):
    return msys.Simulation.from_namelist("single_block", SMALL | (overrides or {}), **keys)


def test_the_state_that_long_steps_find_is_steady_on_the_clock_too(tmp_path):
    quick = block({"run.steady_tolerance": 1e-3}, output=tmp_path)
    quick.run()
    on_the_clock = {"run.until_steady": False, "run.duration": quick.time + 40}  # twice across the domain
    with pytest.warns(msys.InputWarning, match="changed keys"):
        slow = block(on_the_clock, output=tmp_path, resume=True)
    slow.run()
    assert quick.steady and not slow.atmosphere._model.steps_are_long
    np.testing.assert_allclose(slow.atmosphere.u, quick.atmosphere.u, atol=0.005)


def test_a_resumed_search_stops_at_the_same_step_with_the_same_bits(tmp_path):
    plume = {"chemistry.tracers": "dye", "chemistry.source_x": 0.0, "chemistry.source_y": 0.0}
    plume |= {"chemistry.source_height": 25.0, "chemistry.source_rate": 1.0, "run.steady_tolerance": 0.05}
    whole = block(plume)
    whole.run()
    with pytest.warns(msys.InputWarning, match="before a steady state"):
        block(plume | {"run.duration": 0.6 * whole.time}, output=tmp_path).run()
    resumed = block(plume, output=tmp_path, resume=True)
    resumed.run()
    assert whole.steady and resumed.steps == whole.steps
    assert resumed.to_xarray().equals(whole.to_xarray())


def test_an_les_is_never_steady():
    with pytest.raises(msys.InputError, match="LES never"):
        block({"turbulence.closure": "deardorff"})
