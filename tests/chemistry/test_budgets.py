import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import msys

GAINS, LOSSES = ("emitted", "produced", "nudged"), ("lost", "dry", "wet", "sides", "stored")
SCHEMES = [{"scalar_advection": "upstream"}, {}, {"advection_passes": 3}, {"vertical_diffusion": "explicit"}]
NOX = {
    "mechanism": "nox",
    "background_species": ["O3", "NO2"],
    "background_ppb": [40, 5],
    "area_species": "NOx",
    "area_rate": 1e-8,
}


def closure(budget):
    scale = max(abs(getattr(budget, term)) for term in (*GAINS, *LOSSES))
    return abs(sum(getattr(budget, t) for t in GAINS) - sum(getattr(budget, t) for t in LOSSES)) / scale


def hilly(rng, boundary=None, **keys):
    grid = msys.Grid(nx1=8, nx2=7, nx3=6, dx=100, dz=40, terrain=rng.uniform(0, 40, (7, 8)))
    keys = {"ug": 5, "vg": -2, "spin_up": False, "diastrophism_steps": 2, "heat_flux": 0.1} | keys
    return msys.Atmosphere(grid, boundary, **keys)


@settings(max_examples=8)
@given(
    st.integers(0, 10**6),
    st.sampled_from(SCHEMES),
    st.sampled_from([1, 2, 3, 15]),
    st.sampled_from([1, 2, 3]),
    st.booleans(),
)
def test_what_crosses_the_sides_and_the_lid_closes_the_budget(seed, scheme, side, lid, cyclic_wind):
    rng = np.random.default_rng(seed)
    wind = {"nuvwx1": (0, 0)} if cyclic_wind else {}
    boundary = msys.Boundary(
        nphi1_tracer=(side, 15), nphi2_tracer=(3, side), nphi3_tracer=(None, lid), **wind
    )
    air = hilly(rng, boundary, closure="constant", **scheme)
    chemistry = msys.Chemistry(
        air, background=1e-7, source_rate=1, velocity_species="tracer", deposition_velocity=0.02
    )
    chemistry.tracers["tracer"][...] = 1e-6 * (rng.random(air.grid.shape) < 0.3)
    for _ in range(8):
        chemistry.step(air.step())
    budget = chemistry.budget("tracer")
    assert min(budget.dry, abs(budget.sides)) > 1e-3
    assert closure(budget) < 1e-12
    assert abs(budget.residual) < 1e-12 * budget.initial


def test_a_change_from_outside_shows_as_a_residual():
    air = hilly(np.random.default_rng(0))
    chemistry = msys.Chemistry(air, background=1e-6)
    chemistry.step(air.step())
    before = chemistry.mass("tracer")
    chemistry.tracers["tracer"][...] *= 2
    assert chemistry.budget("tracer").residual == pytest.approx(-before)


def test_clean_air_flushes_a_box_at_the_speed_of_the_wind():
    grid = msys.Grid(nx1=20, nx2=1, nx3=2, dx=50, dy=10, dz=5)
    keys = {"closure": "none", "coriolis": False, "constant_density": True, "dtheta_dz": 0}
    air = msys.Atmosphere(grid, msys.Boundary(nuvwx3=(27, 23)), ug=4, **keys)
    chemistry = msys.Chemistry(
        air, inert_species="CO", background_species="CO", background_ppb=0, initial_ppb=100
    )
    for _ in range(10):
        chemistry.step(air.step(5.0))
    moles_of_air = air.rho0.mean() * 4 * 50 * 10 * 10 / 0.028965
    assert chemistry.budget("CO").sides == pytest.approx(100e-9 * moles_of_air, rel=1e-9)


def raining(**keys):
    boundary = msys.Boundary(nphi3=(8, 1))
    air = hilly(np.random.default_rng(1), boundary, microphysics="kessler", relative_humidity=0.95)
    return air, msys.Chemistry(air, inert_species="SO2", washout="emep", **(NOX | keys))


def test_all_processes_together_and_across_a_restart(tmp_path):
    def simulation(duration, **keys):
        air, chemistry = raining(source_rate=0.1, source_tracer="SO2", reaction_interval=7.0)
        if not keys.get("resume"):
            air.rain_water = 1e-3
        return msys.Simulation(air, chemistry, duration=duration, dt=2.0, series_interval=10.0, **keys)

    whole = simulation(20.0)
    whole.run()
    simulation(10.0, output=tmp_path).run()
    resumed = simulation(20.0, output=tmp_path, resume=True)
    resumed.run()
    state = resumed.to_xarray().isel(time=0)
    for name, ratios in whole.chemistry.species.items():
        np.testing.assert_array_equal(resumed.chemistry.species[name], ratios)
        assert resumed.chemistry.budget(name) == whole.chemistry.budget(name)
        assert closure(whole.chemistry.budget(name)) < 1e-10
    so2, no2 = (whole.chemistry.budget(name) for name in ("SO2", "NO2"))
    assert min(so2.dry, so2.wet, no2.produced, no2.lost) > 0
    assert so2.emitted == pytest.approx(0.1 * 20 / 0.064066)
    assert float(state.SO2_budget_wet) == so2.wet
    assert float(state.SO2_wet_deposition.sum()) * 100**2 == pytest.approx(so2.wet * 0.064066)
    # At sea level and 15 degrees Celsius, a ppb of ozone is 2.03 micrograms in a cubic metre.
    assert float((state.O3_concentration / state.O3)[0].mean()) == pytest.approx(2.03, rel=0.01)


def test_a_nest_takes_its_parents_species_and_counts_the_nudging(tmp_path):
    keys = {"heat_flux": 0.0, "z0": 0.1}
    air = msys.Atmosphere(msys.Grid(nx1=6, nx2=6, nx3=5, dx=500, dz=100), ug=5, spin_up=False, **keys)
    profile = {"background_species": "O3", "background_heights": [0, 500], "background_ppb": [20, 70]}
    parent = msys.Chemistry(air, inert_species="O3", **profile)
    msys.Simulation(air, parent, duration=30.0, output=tmp_path).run()

    tower = {"building_length": 200, "building_width": 200, "building_height": 100}
    grid = msys.Grid(nx1=8, nx2=8, nx3=4, dx=100, dz=100, **tower)
    air = msys.Atmosphere(grid, forcing_files=tmp_path / "output.nc", closure="k_epsilon", **keys)
    child = msys.Chemistry(air, mechanism="nox", area_species="NO", area_rate=1e-7)
    np.testing.assert_allclose(child.ppb("O3")[:, 1, 1], [25, 35, 45, 55])
    msys.Simulation(air, child, duration=30.0).run()
    assert child.budget("O3").nudged > 0 == child.budget("NO").nudged
    assert max(closure(child.budget(name)) for name in ("O3", "NO", "NO2")) < 1e-10
    with pytest.raises(msys.InputError, match="holds O3 as a species"):
        msys.Chemistry(air, tracers="O3")


@pytest.mark.parametrize(
    ("groups", "species", "deposits"),
    [
        ("&run model = 'mectm' /\n&kinetics mechanism = 'nox' /", "NO2", True),
        ("&run model = 'mectm' /\n&chemistry inert_species = 'CH4' /", "CH4", False),
    ],
)
def test_the_preset_makes_way_for_a_namelists_own_substances(tmp_path, groups, species, deposits):
    (case := tmp_path / "case.nml").write_text(f"{groups}\n&grid nx1 = 3, nx2 = 3, nx3 = 4 /")
    chemistry = msys.Simulation.from_namelist(case).chemistry
    assert species in chemistry.species and not chemistry.tracers
    assert "PAN" not in chemistry.species
    assert any(v.name.endswith("dry_deposition") for v in chemistry._variables()) == deposits


@pytest.mark.parametrize("slope", [0.0, 0.1])
def test_among_buildings_all_lands_in_the_air(slope):
    box = {"building_length": 20, "building_width": 20, "building_height": 10}
    terrain = slope * np.abs(np.arange(12) - 5.5).clip(3, 5) * np.ones((10, 1))
    grid = msys.Grid(nx1=12, nx2=10, nx3=8, dx=5, dz=2.5, terrain=terrain - terrain.min(), **box)
    air = msys.Atmosphere(grid, model="mitras", ug=3, vg=1)
    street = {"line_species": ["NOx", "soot"], "line_rate": 1e-6, "line_x": [-20, 20], "line_y": [2, 2]}
    chemistry = msys.Chemistry(air, tracers="soot", dry_deposition="metras", **NOX, **street)
    for _ in range(6):
        chemistry.step(air.step())
    assert chemistry.budget("soot").emitted == pytest.approx(40e-6 * air.time)
    assert max(closure(chemistry.budget(name)) for name in ("soot", "O3", "NO", "NO2")) < 1e-10
    state = msys.Simulation(air, chemistry).to_xarray().isel(time=0)
    for name in ("soot", "O3", "NO2_concentration"):
        np.testing.assert_array_equal(np.isnan(state[name]), air.grid.solid)
    with pytest.raises(msys.InputError, match="inside a building"):
        msys.Chemistry(air, source_rate=1, source_height=5)
