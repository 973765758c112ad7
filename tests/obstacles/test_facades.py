"""Sun, shadow and the energy budget of walls and roofs."""

from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from PIL import Image

import msys
from msys.cli import main

NOON = datetime(2020, 3, 20, 12, 7)  # the sun stands in the south, 45 degrees high at 45 N
BEAM, DIFFUSE = 0.9 * 0.75 * 1367, 0.1 * 0.75 * 1367 * np.sqrt(0.5)
EAST, WEST, NORTH, SOUTH, ROOF = range(5)


def street(widths, heights, y, cell=1.0, **keys):
    """Endless blocks along x"""
    grid = msys.Grid(
        nx1=1, nx2=round(60 / cell), nx3=round(24 / cell), dx=cell, dz=cell, latitude=45, longitude=0,
        building_y=y, building_length=10, building_width=widths, building_height=heights,
    )  # fmt: skip
    air = msys.Atmosphere(
        grid, msys.Boundary(nphi3=(None if "heat_flux" in keys else 5, 1)), model="mitras", start=NOON, **keys
    )
    air.stable_step()
    return air


def read(air, name):
    return np.squeeze(next(item.values() for item in air._variables() if item.name == name))


def test_light_and_shadow_of_a_block():
    air = street(10, 10, -5)
    y, light = air.grid.y, read(air, "shortwave_down")
    assert light[(y > 0) & (y < 10)].max() < DIFFUSE
    assert light[(y > 10) | (y < -10)].min() > BEAM * np.sqrt(0.5)
    view = (1 + y / np.hypot(y, 10)) / 2  # beside an endless wall
    assert read(air, "obstacle_sky_view")[y > 0] == pytest.approx(view[y > 0], abs=0.04)
    absorbed = read(air, "side_shortwave")
    assert absorbed[ROOF] == pytest.approx(0.85 * (BEAM * np.sqrt(0.5) + DIFFUSE), rel=0.01)
    reflected = air._model.surface.ground.albedo.max() * light[y < -10][-1] / 2
    assert absorbed[SOUTH] == pytest.approx(0.7 * (BEAM * np.sqrt(0.5) + DIFFUSE / 2 + reflected), rel=0.01)
    assert absorbed[NORTH] < 0.7 * DIFFUSE


def test_neighbours_and_trees_shade_a_wall():
    def wall(**keys):
        return read(street(10, (14, 12), (-10, 10), **keys), "facade_shortwave")[:12, 34]

    bare = wall()
    assert bare[:4].max() < 60  # the ray over a roof of 14 m falls by 10 m across the street
    assert bare[4:].min() > 450
    hedge = wall(tree_shape="box", tree_length=10, tree_width=4, tree_height=20, tree_crown_base=0)
    through = np.exp(-0.5 * 4 / 20 * 4 * np.sqrt(2))
    assert bare[8] - hedge[8] == pytest.approx(0.7 * BEAM * np.sqrt(0.5) * (1 - through), rel=0.08)


def test_the_sunlit_side_warms_and_the_budget_closes():
    material = {"facade_thickness": 0.05, "room_temperature": 288.0}
    air = street(12, 12, 0, cell=3.0, heat_flux=0.0, inflow_speed=1.0, inflow_direction=270, **material)
    first, gained = read(air, "side_temperature").copy(), 0.0
    for _ in range(40):
        dt = air.step(2.5)
        terms = [
            read(air, f"side_{name}") for name in ("shortwave", "longwave", "sensible_heat", "conduction")
        ]
        gained += dt * np.dot((1, 1, -1, -1), terms)
    change = read(air, "side_temperature") - first
    assert change[SOUTH] > 0.5 > 0.1 > abs(change[NORTH])
    assert gained[NORTH : ROOF + 1] == pytest.approx(1.5e6 * 0.05 * change[NORTH : ROOF + 1], rel=1e-8)
    assert terms[2][SOUTH] > 0
    conductance = 1 / (1 / 7.7 + 0.05 / 0.8)
    assert terms[3][ROOF] == pytest.approx(conductance * (first[ROOF] + change[ROOF] - 288))


def test_keys_without_effect_are_refused():
    with pytest.raises(msys.InputError, match="facade_albedo: has no effect, since &walls"):
        street(10, 10, 0, facade_albedo=0.5, wall_temperature=300)


def test_a_town_resumes_exactly_and_is_drawn(tmp_path):
    case = Path(__file__).with_name("town.nml")
    whole, parts = (["run", str(case), "--output", str(tmp_path / name)] for name in "ab")
    assert main(whole) == main([*parts, "--set", "run.duration=0.5"]) == 0
    assert main([*parts, "--resume"]) == 0
    expected = xr.load_dataset(tmp_path / "a" / "output.nc").isel(time=-1)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "b" / "output.nc").isel(time=-1), expected)
    assert main([*parts, "--resume", "--set", "grid.building_height=10"]) == 2

    assert main(["plot", str(tmp_path / "a")]) == 0
    for height, missing in ((12, 4), (24, 0)):
        path = msys.export_geotiff(tmp_path / "a", variable="wind_speed", height=height)
        assert np.isnan(np.array(Image.open(path))).sum() == missing


@pytest.mark.parametrize("scheme", ["surface", "two_stream"])
def test_the_fluxes_go_on_after_a_resume(tmp_path, scheme):
    case = Path(__file__).with_name("town.nml")
    names = ["facade_shortwave", "side_shortwave", "side_longwave", "side_sensible_heat", "side_conduction"]
    keys = {"output.variables": names, "radiation.radiation_scheme": scheme, "clouds.relative_humidity": 0.5}
    first = msys.Simulation.from_namelist(case, keys, output=tmp_path)
    first.run()
    before = first.to_xarray()
    after = msys.Simulation.from_namelist(case, keys, output=tmp_path, resume=True).to_xarray()
    xr.testing.assert_allclose(after[names[:2]], before[names[:2]])
    for name in names[2:]:  # one step of four apart
        np.testing.assert_allclose(after[name], before[name], atol=0.5 * float(abs(before[name]).max()))


@pytest.mark.parametrize("shading", [True, False])
def test_a_hill_shades_a_roof_unless_that_is_switched_off(shading):
    terrain = np.interp(np.arange(30), (3, 5, 7), (0, 40, 0))[:, None]  # 40 m high, 20 m south of the house
    grid = msys.Grid(
        nx1=1, nx2=30, nx3=30, dx=2.0, dz=4.0, latitude=45, longitude=0, terrain=terrain,
        building_y=2, building_length=10, building_width=4, building_height=4,
    )  # fmt: skip
    keys = {"model": "mitras", "start": NOON, "terrain_shading": shading}
    air = msys.Atmosphere(grid, msys.Boundary(nphi3=(5, 1)), **keys)
    air.stable_step()
    absorbed = read(air, "side_shortwave")[ROOF] / 0.85
    assert absorbed < DIFFUSE if shading else absorbed == pytest.approx(BEAM * 0.5**0.5 + DIFFUSE, rel=0.01)


def test_the_sky_above_a_roof_does_not_follow_the_ground_under_it():
    air = street(10, 10, 0, cell=2.0)
    air._model.surface.ground.temperature[...] += 30
    air.step(1e-3)
    emitted = 5.67e-8 * read(air, "side_temperature")[ROOF] ** 4
    assert read(air, "side_longwave")[ROOF] == pytest.approx(-0.9 * 0.22 * emitted, rel=1e-3)


def test_radiation_heats_no_solid_cell():
    air = street(10, 10, 0, cell=2.0, radiation_scheme="two_stream", relative_humidity=0.5)
    air.step(0.1)
    heating, solid = read(air, "radiative_heating"), air.grid.solid[..., 0]
    assert heating[~solid].all()
    assert not heating[solid].any()
    gained = 1004.7 * 0.1 * (heating * np.squeeze(air.rho0) * 2.0).sum(axis=0)
    assert read(air, "heat_from_radiation") == pytest.approx(gained, rel=2e-3)


def test_rough_walls_brake_in_full_in_long_steps():
    air = street(20, 10, 0, cell=2.0, heat_flux=0.0, inflow_speed=5.0, inflow_direction=180, wall_z0=0.45)
    model = air._model
    model.take_long_steps(100.0)
    rates = []
    for dt in (1e-3, model._long_step(1e-3)):
        change = tuple(model.mesh.field() for _ in range(3))
        model.air.walls.add_drag(model.momentum.wind, dt, change)
        rates.append(change[1] / dt)
    assert dt > air.stable_step()
    assert rates[1] == pytest.approx(rates[0])
