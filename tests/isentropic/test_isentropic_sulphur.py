"""Transport, removal, budgets and restarts of the isentropic model."""

from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from isentropic_cases import (
    DAY,
    HEIGHTS,
    NO_DRY_DEPOSITION,
    PLAIN,
    RADIUS,
    calm,
    chain_error,
    cone,
    imbalance,
)

import msys
from msys._fortran import Extension
from msys.io._plot import Request, plot
from msys.isentropic._concentrations import at_heights
from msys.isentropic._layers import remap

SMALL = {"nx1": 13, "nx2": 11, "spacing": 1.1e6}
TINY = {"nx1": 3, "nx2": 3}
kernels = Extension("isentropic")


def test_a_column_follows_the_chain():
    assert chain_error(days=2) < 1e-3


def test_each_corrective_pass_sharpens_the_cone():
    errors = []
    for passes in (0, 1, 2, 5):
        model, found, exact = cone(passes, days=4, turns=0.2, nx1=19, nx2=19, spacing=6e5)
        assert found.min() >= 0 and imbalance(model) < 1e-12
        errors.append(np.linalg.norm(found - exact) / np.linalg.norm(exact))
    assert errors == sorted(errors, reverse=True) and errors[-1] < 0.7 * errors[0]


@settings(max_examples=6)
@given(st.sampled_from(["conservative", "printed"]), st.booleans(), st.integers(0, 3), st.integers(3, 12))
def test_the_budget_closes_and_the_regions_add_up(equations, divergence, passes, count):
    keys = {"equations": equations, "divergence": divergence, "corrective_passes": passes}
    model = msys.Isentropic(start="1987-01-31T12:00", surface_count=count, **SMALL, **keys)
    model.step(DAY / 2)
    burden, terms = model._sulphur.burden, model.budget()
    assert imbalance(model) < 1e-12 and burden.min() >= 0
    assert (terms["created"] == 0) == (equations == "conservative" and divergence)
    np.testing.assert_allclose(burden[:, 1:].sum(axis=1), burden[:, 0], rtol=0, atol=1e-13 * burden.max())
    made = 0.05 * terms["emitted"] + terms["oxidised"]
    kept = sum(value for name, value in terms.items() if name.startswith("sulphate") and "life" not in name)
    assert terms["created"] or 0 <= made - kept <= terms["side_outflow"] + terms["top_outflow"] + 1e-6


@pytest.mark.parametrize("equations", ["conservative", "printed"])
@pytest.mark.parametrize("divergence", [True, False])
def test_regions_with_like_sources_stay_in_proportion(equations, divergence):
    """Also at the sides and the top, and on a grid that the kernel takes in several pieces."""
    places = [(east, north) for east in range(0, 360, 30) for north in (35, 50, 80)]
    sources = {name: [(*place, rate) for place in places] for name, rate in (("a", 1.0), ("b", 3.0))}
    keys = {"equations": equations, "divergence": divergence, "surface_count": 4, "start": "1987-01-31T12:00"}
    model = msys.Isentropic(sources=sources, nx1=21, nx2=23, spacing=7e5, **keys)
    model.set_concentration("SO2", 1e-9)
    burden = model._sulphur.burden
    burden[:, 1], burden[:, 2] = burden[:, 0] / 4, burden[:, 0] * 0.75
    model.step(DAY / 4)
    np.testing.assert_allclose(4 * burden[:, 1], burden[:, 0], rtol=0, atol=1e-13 * burden.max())
    np.testing.assert_allclose(burden[:, 2], 3 * burden[:, 1], rtol=0, atol=1e-13 * burden.max())


@pytest.mark.parametrize("equations", ["conservative", "printed"])
@pytest.mark.parametrize("divergence", [True, False])
def test_convergence_piles_sulphur_up_unless_it_is_dropped(equations, divergence):
    def poleward(time, longitude, latitude):
        return HEIGHTS, 0.0, 10 * np.cos(np.radians(latitude)), 0.0

    keys = PLAIN | NO_DRY_DEPOSITION | {"equations": equations, "divergence": divergence}
    model = msys.Isentropic(weather=poleward, sources={}, nx1=11, nx2=11, **keys)
    model.set_concentration("sulphate", 1e-9)
    before = model.column("sulphate")[5, 5]
    model.step(DAY / 2)
    expected = np.exp(20 / RADIUS * DAY / 2) if divergence else 1.0
    assert model.column("sulphate")[5, 5] / before == pytest.approx(expected, rel=3e-3)


def test_cooling_sinks_sulphur_through_the_surfaces():
    keys = {"surface_theta": np.arange(280, 321, 2), "diabatic_transport": True}
    model = msys.Isentropic(
        weather=lambda *_: (HEIGHTS, 0.0, 0.0, 0.5), sources={}, **TINY, **PLAIN | NO_DRY_DEPOSITION | keys
    )
    model.set_concentration(
        "sulphate", 1e-9 * np.exp(-((np.append(0, model.surfaces)[:, None, None] - 304) ** 2) / 32)
    )
    weather = {name: values[..., 1, 1] for name, values in model.meteorology().items()}
    burden = model._sulphur.burden[1, 0, 1:, 1, 1]
    cooling = np.average(np.interp(model.surfaces, weather["theta"], weather["heating"]), weights=burden)
    before = np.average(model.surfaces, weights=burden)
    model.step(DAY)
    assert cooling < 0
    assert np.average(model.surfaces, weights=burden) - before == pytest.approx(cooling * DAY, rel=0.05)


def test_shear_mixes_and_calm_does_not():
    def sheared(time, longitude, latitude):
        return (
            HEIGHTS,
            np.array([0, 40, 80, 80, 80.0])[:, None, None] * np.cos(np.radians(latitude)),
            0.0,
            0.0,
        )

    keys = PLAIN | {"nx1": 3, "nx2": 3, "pole_j": 25, "sources": {}}
    for weather, is_mixed in ((sheared, True), (calm, False)):
        model = msys.Isentropic(weather=weather, **keys)
        model.set_concentration("sulphate", 1e-9 * np.eye(4)[0, :, None, None])
        model.step(60.0)
        assert (model.concentration("sulphate")[0, 1, 1] > 1e-12) == is_mixed


def test_mixing_does_not_depend_on_the_step():
    """Half of the way in an hour leaves a quarter of the difference after two."""
    for steps in (1, 2, 50):
        burden = np.array([[[1.0], [0.0]]])
        for _ in range(steps):
            kernels.mix_columns(np.ones((2, 1)), np.full((2, 1), 0.5), 2 / steps, burden)
        np.testing.assert_allclose(burden.ravel(), [0.625, 0.375])


def test_sloping_layers_leave_no_bands_on_a_map():
    """Each column has exp(-z / 1500 m), in layers of 1500 m that begin at another height."""
    faces = np.maximum(1500.0 * np.arange(8)[:, None, None] - np.linspace(0, 1500, 31), 600.0)
    faces = np.concatenate([0 * faces[:1], faces])
    burden = -np.diff(1500 * np.exp(-faces / 1500), axis=0)
    layers = SimpleNamespace(depth=np.diff(faces, axis=0))
    column = SimpleNamespace(
        burden=burden[None, None], layers=layers, printed=False, ground_share=lambda: [1]
    )
    exact = 1.5 * (np.exp(-3500 / 1500) - np.exp(-4500 / 1500))  # uniform cells miss it by up to 21 %
    np.testing.assert_allclose(at_heights(column, 0, [4000.0]), exact, rtol=0.04)


def removed(depth, rain, printed=False, emission=0.0, burden=1.0):
    """One column after 1 ms, with rain from the ground up. Returns its burdens and the ledger."""
    cells = [np.array(values, float)[:, None] for values in (depth, np.cumsum(depth) - depth, rain[1:])]
    state, ledger = np.full((2, 1, len(depth), 1), burden), np.zeros((9, 1))
    surface = (np.array([rain[0]], float), np.array([1000.0]), np.zeros((2, 1)), np.full((1, 1), emission))
    ratios = ((0.3, 1.0), (0.2, 0.1))
    kernels.emit_and_remove(
        *cells, *surface, np.zeros(1), (0, 0), *ratios, printed, 1e-3, state, ledger, np.zeros((1, 1))
    )
    return state[:, 0, :, 0], ledger[:, 0]


def test_wet_deposition_is_the_reports_double_sum():
    rain = np.array([5e-4, 5e-4, 2e-4, 0.0])
    _, ledger = removed([500, 1000, 1500], rain)
    released = -np.diff(rain)
    for species, (in_cloud, below) in enumerate(((0.3, 0.2), (1.0, 0.1))):
        flux = sum((in_cloud + below * cells_below) * part for cells_below, part in enumerate(released))
        assert ledger[5 + species] == pytest.approx(1e-3 * flux, rel=1e-6)  # eqs. 3.23, 3.24, 3.27


def test_the_vertical_weight():
    state, _ = removed([500, 1000, 500, 700], np.zeros(5), printed=True, emission=1e3, burden=0.0)
    weights = np.array([500, 0.9863 * 1000, 0.0137 * 500, 0])  # W at 0, 0.5, 1.5 and 2 mixing heights
    np.testing.assert_allclose(state[0], weights / weights.sum(), atol=1e-4)
    state, _ = removed([1000, 1000, 700], np.zeros(4), emission=1e3, burden=0.0)
    np.testing.assert_allclose(state[0], [51 / 52, 1 / 52, 0], atol=1e-14)


def test_oxidation_follows_latitude_and_season():
    for start, at_pole in (("1987-12-21T12:00", 0.2e-6), ("1987-06-21T12:00", 2.4e-6)):
        keys = PLAIN | NO_DRY_DEPOSITION | TINY | {"start": start, "spacing": 3e6}
        model = msys.Isentropic(weather=calm, sources={}, **keys)
        model.set_concentration("SO2", 1e-9)
        before = model.column("SO2")
        model.step(3600.0)
        southing = np.tan(np.radians(90 - model.latitude) / 2)
        expected = at_pole + (4e-6 - at_pole) * southing
        np.testing.assert_allclose(np.log(before / model.column("SO2")) / 3600, expected, rtol=2e-3)


amounts = arrays(float, (5, 1, 2), elements=st.just(0.0) | st.floats(1e-3, 1e3))


@settings(max_examples=40)
@given(amounts, amounts, amounts)
def test_remapping_and_mixing_keep_mass_and_a_uniform_mixture(air, wanted, tracer):
    air[0] += 1
    wanted[0] += 1
    wanted *= air.sum(axis=0) / wanted.sum(axis=0)
    burden = np.array([air, tracer * (air > 0)])
    total = burden.sum(axis=1)
    remap(air, wanted, np.ones_like(air), burden)
    np.testing.assert_allclose(burden[0], wanted, atol=1e-9)
    kernels.mix_columns(wanted[:, 0], np.full((5, 2), 0.9), 1.5, burden[:, :, 0])
    np.testing.assert_allclose(burden[0], wanted, atol=1e-9)
    np.testing.assert_allclose(burden.sum(axis=1), total, rtol=1e-13)
    assert burden.min() >= 0


def warming(time, longitude, latitude):
    """Gives each month other surfaces."""
    heights = HEIGHTS[:, None, None] * (1 + 0.15 * np.cos(np.radians(latitude)) + 0.03 * np.tanh(time / DAY))
    return heights, 15 * np.cos(np.radians(latitude)), 3 * np.sin(np.radians(2 * longitude)), 0.9


def test_a_restart_is_exact_across_a_renewal_and_on_more_threads(tmp_path):
    def run(folder, days, **keys):
        model = msys.Isentropic(weather=warming, start="1987-02-28T12:00", nx1=21, nx2=19, spacing=6e5)
        first = model.surfaces
        msys.Simulation(model, output=tmp_path / folder, duration=days * DAY, interval=0, **keys).run()
        return model, first

    threads = msys.get_threads()
    whole, first = run("whole", 1.05)
    assert (whole.surfaces != first).any() and imbalance(whole) < 1e-12
    run("parts", 0.3)
    try:
        msys.set_threads(2)
        run("parts", 0.55, resume=True)
    finally:
        msys.set_threads(threads)
    parts, _ = run("parts", 1.05, resume=True)
    for one, other in zip(whole._variables(), parts._variables(), strict=True):
        np.testing.assert_array_equal(one.values(), other.values(), err_msg=one.name)


def test_the_shipped_case_its_output_and_its_picture(tmp_path):
    keys = {f"isentropic.{name}": value for name, value in SMALL.items()}
    keys |= {"run.duration": 2 * DAY, "run.start": "1987-01-30"}
    msys.Simulation.from_namelist("arctic_sulphur", keys, output=tmp_path).run()
    data = xr.load_dataset(tmp_path / "output.nc")
    assert "idealized" in data.isentropic_weather and "illustrative" in data.sulphur_sources
    assert data.height.values.tolist() == [1, 40, 1000, 2000, 3000, 4000, 5000]
    for kind in ("dry", "wet"):
        xr.testing.assert_allclose(
            data[f"daily_{kind}_deposition"][1:], data[f"{kind}_deposition"].diff("time")
        )
    last = data.isel(time=-1)
    deposited = sum(last[name] for name in data if name.startswith("budget") and name.endswith("deposition"))
    assert ((last.dry_deposition + last.wet_deposition) * last.cell_area).sum() == pytest.approx(
        float(deposited)
    )
    assert sum(last[name] for name in data if name.startswith("arctic_column")) == pytest.approx(1)
    below = last.surface_theta < last.theta_surface + 1
    assert below.any() and (last.SO2_isentropic.isnull() == below).all() and last.SO2.min() >= 0
    assert (last.SO2[0] <= last.SO2[1]).all() and last.surface_height.diff("surface").min() > 0
    assert plot(Request(tmp_path, variable="sulphate", height=1000.0)).stat().st_size > 1e4
    with pytest.raises(msys.InputError, match="choose from 1, 40"):
        plot(Request(tmp_path, variable="sulphate", height=500.0))
