from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from radau_reference import URBAN, Radm2, largest_error, pollu
from scipy.integrate import solve_ivp

import msys
from msys._placement import Placement
from msys.chemistry._kinetics import AIR_MOLAR_MASS, Kinetics
from msys.config._kinetics import KineticsConfig
from msys.kernels import Mechanism, ammonium_equilibrium
from msys.transport._meteorology import Columns

shipped = cache(Mechanism)
SHAPE = (3, 20, 21)


def own(folder, species, equations, **keys):
    path = folder / "own.eqn"
    path.write_text("#DEFVAR\n" + "".join(f"{s} = IGNORE;" for s in species) + f"\n#EQUATIONS\n{equations}")
    return Mechanism(path, **keys)


def total(mechanism, element, ppb):
    return sum(count * ppb.get(name, 0) for name, count in mechanism.atoms(element).items())


def pollu_error(**keys):
    start, published = pollu()
    result = Mechanism("pollu", **keys).react(start, 3600)
    return max(abs(result[name] / value - 1) for name, value in published.items())


def test_pollu_reaches_the_published_solution():
    assert pollu_error(relative_tolerance=1e-6, absolute_tolerance=1e-18) < 1e-5
    assert pollu_error() < 1e-3


@pytest.mark.parametrize("rescaling", [True, False])
def test_qssa_converges_to_it_at_first_order(rescaling):
    coarse, fine = (pollu_error(solver="qssa", qssa_step=h, qssa_rescaling=rescaling) for h in (2, 0.5))
    assert fine < 0.02
    assert 3.5 < coarse / fine < 5.5


def test_a_qssa_step_is_the_pade_form(tmp_path):
    result = own(tmp_path, "AB", "A = B : 0.3; B = : 0.1;", solver="qssa", qssa_step=10).react(
        {"A": 2, "B": 1}, 10
    )
    assert result["A"] == pytest.approx(2 / (1 + 3 + 4.5))
    assert result["B"] == pytest.approx((6 * 1.5 + 1) / (1 + 1 + 0.5))


@pytest.mark.parametrize("air", [(298.0, 101325.0, 0.6), (240.0, 40000.0, 0.1)])
def test_radm2_has_the_coefficients_of_its_table(air):
    keys = dict(zip(("temperature", "pressure", "relative_humidity"), air, strict=True))
    found = shipped("radm2").rate_coefficients(zenith_angle=[60, 95], **keys)
    expected = [Radm2(*air).coefficients(cosine) for cosine in (0.5, -0.1)]
    np.testing.assert_allclose(found.T, expected, rtol=1e-12)


@pytest.mark.parametrize("angle", [35, 110])
def test_radm2_follows_radau_through_one_long_step(angle):
    exact = Radm2(295, 1e5, 0.6).integrate(URBAN, [7200], lambda time: np.cos(np.radians(angle)), 1e-4)
    result = shipped("radm2").react(
        URBAN, 7200, temperature=295, pressure=1e5, relative_humidity=0.6, zenith_angle=angle
    )
    assert largest_error(result, exact)[0] < 0.01


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_a_linear_decay_is_under_error_control(tmp_path, tolerance):
    decay = own(tmp_path, "AB", "A = B : 1e-3 * (TEMP - 250);", relative_tolerance=tolerance)
    result = decay.react({"A": 1000}, 100, temperature=[255, 270, 290])
    np.testing.assert_allclose(result["A"], 1000 * np.exp([-0.5, -2, -4]), rtol=5 * tolerance)


def test_growth_is_not_damped_by_a_long_step(tmp_path):
    result = own(tmp_path, "AB", "A + B = 2A : 1 / (1e-9 * M);").react({"A": 1e-3, "B": 1}, 1e6)
    assert result["A"] == pytest.approx(1.001, rel=1e-3)


def test_a_coefficient_follows_the_species_within_a_step(tmp_path):
    laws = "A = B : 1e-2 * (C(ind_A) + C(ind_B)) / (1e-9 * M); B + B + A = : 1e-3 / (1e-9 * M)**2;"
    result = own(tmp_path, "AB", laws, relative_tolerance=1e-5).react({"A": 5}, 60)

    def tendency(time, y):
        first, second = 1e-2 * y.sum() * y[0], 1e-3 * y[1] ** 2 * y[0]
        return -first - second, first - 2 * second

    exact = solve_ivp(tendency, (0, 60), [5, 0], rtol=1e-9, atol=1e-12).y[:, -1]
    np.testing.assert_allclose([result["A"], result["B"]], exact, rtol=1e-3)


def test_a_negative_yield_stops_its_reaction_instead_of_going_below_zero(tmp_path):
    result = own(tmp_path, "ABP", "A = B - P : 0.1;").react({"A": 5, "P": 2}, 100)
    assert [result[name] for name in "ABP"] == pytest.approx([3, 2, 0], abs=1e-12)


def test_photostationary_state():
    temperature, angle = np.array([270.0, 300.0]), np.array([[20.0], [70.0]])
    result = shipped("nox").react({"NO": 30, "O3": 50}, 3600, temperature=temperature, zenith_angle=angle)
    sun = np.cos(np.radians(angle))
    j = 1.165e-2 * sun**0.244 * np.exp(-0.267 / sun)
    k = 2e-12 * np.exp(-1400 / temperature) * 101325 / (1.380649e-23 * temperature) * 1e-15
    np.testing.assert_allclose(result["NO"] * result["O3"] / result["NO2"], j / k, rtol=1e-4)


@given(
    st.integers(0, 2**32 - 1), st.sampled_from([1.0, 60.0, 3600.0]), st.sampled_from(["rosenbrock", "qssa"])
)
def test_any_air_keeps_nitrogen_and_sulphur_and_nothing_goes_negative(seed, dt, solver):
    rng, mechanism = np.random.default_rng(seed), shipped("radm2", solver=solver, aerosol=True)
    ppb = {s: 10 ** rng.uniform(-8, 2, 32) * (rng.random(32) < 0.6) for s in mechanism.species}
    air = {"temperature": rng.uniform(230, 315, 32), "relative_humidity": rng.random(32)}
    dt = dt if solver == "rosenbrock" else min(dt, 20)
    result = mechanism.react(ppb, dt, zenith_angle=rng.uniform(0, 140, 32), **air)
    assert min(values.min() for values in result.values()) >= 0
    for element in "NS":
        np.testing.assert_allclose(
            total(mechanism, element, result), total(mechanism, element, ppb), rtol=1e-9
        )


def test_a_cell_does_not_depend_on_its_neighbours():
    rng = np.random.default_rng(0)
    ppb = {name: value * 10 ** rng.uniform(-1, 1, 70) for name, value in URBAN.items()}
    angle, picked = rng.uniform(0, 120, 70), rng.permutation(70)[:33]
    whole = shipped("radm2").react(ppb, 300, zenith_angle=angle)
    part = shipped("radm2").react({s: x[picked] for s, x in ppb.items()}, 300, zenith_angle=angle[picked])
    assert all(np.array_equal(whole[name][picked], part[name]) for name in whole)


class Grid:
    def __init__(self, solid=None, **keys):
        self.kinetics = Kinetics(KineticsConfig(**keys))
        faces = [100.0 * np.arange(count + 1) for count in SHAPE[:0:-1]]
        self.reactor = self.kinetics.on(Columns(*faces, Placement(), np.ones(SHAPE[1:])), solid)
        rng = np.random.default_rng(1)
        ppb = np.array([(URBAN | {"NH3": 9, "HNO3": 4}).get(item.name, 0) for item in self.kinetics.species])
        self.ratios = 1e-9 * ppb[:, None, None, None] * rng.uniform(0.2, 2, (ppb.size, *SHAPE))
        self.air = {"temperature": rng.uniform(275, 300, SHAPE), "density": np.full(SHAPE, 1.2)}
        mass, sun = rng.uniform(1e3, 2e3, SHAPE), rng.uniform(-0.5, 1, SHAPE[1:]).clip(0)
        self.air |= {"air_mass": mass, "cos_zenith": lambda time: sun}

    def react(self, dt, **more):
        return self.reactor.react(self.ratios, dt, time=5.0, **(self.air | more))


@pytest.mark.parametrize("solver", ["rosenbrock", "qssa"])
def test_produced_less_lost_is_the_change_on_any_number_of_threads(solver):
    solid, outcomes, threads = np.random.default_rng(2).random(SHAPE) < 0.1, [], msys.get_threads()
    for count in (1, 3):
        grid = Grid(solid, mechanism="radm2", solver=solver, aerosol=True)
        grid.ratios[0, 1, 1, :] = -1e-15  # as the transport may leave it
        before = grid.ratios.copy()
        msys.set_threads(count)
        try:
            produced, lost = grid.react(10.0, humidity=np.full(SHAPE, 0.004))
        finally:
            msys.set_threads(threads)
        outcomes.append(np.concatenate([grid.ratios.ravel(), produced, lost]))
    change = ((grid.ratios - before) * grid.air["air_mass"]).sum(axis=(1, 2, 3)) / AIR_MOLAR_MASS
    content = (before * grid.air["air_mass"]).sum(axis=(1, 2, 3)) / AIR_MOLAR_MASS
    assert np.all(np.abs(produced - lost - change) <= 1e-11 * (produced + lost) + 1e-15 * content)
    assert np.array_equal(grid.ratios[:, solid], before[:, solid])
    assert np.array_equal(*outcomes)


def long_step(heights):
    """600 s of RADM2 in a row of columns, where cos(Z) rises from `heights` as it does at the equator."""
    kinetics, shape = shipped("radm2")._kinetics, (2, 1, len(heights))
    reactor = kinetics.on(Columns(np.arange(shape[2] + 1.0), np.arange(2.0), Placement(), np.ones(shape[1:])))
    before = np.multiply.outer([1e-9 * URBAN.get(item.name, 0) for item in kinetics.species], np.ones(shape))
    ratios, density = before.copy(), 1e5 * AIR_MOLAR_MASS / (8.314462618 * 295)
    produced, lost = reactor.react(
        ratios, 600.0, time=600.0, temperature=np.full(shape, 295.0), density=np.full(shape, density),
        air_mass=np.full(shape, AIR_MOLAR_MASS),
        cos_zenith=lambda time: np.maximum(np.add([heights], 7e-5 * time), 0),
    )  # fmt: skip
    change = (ratios - before).sum(axis=(1, 2, 3))
    assert np.all(np.abs(produced - lost - change) <= 1e-9 * (produced + lost) + 1e-20)
    return dict(zip(shipped("radm2").species, 1e9 * ratios[:, 1, 0], strict=True))


def test_the_sun_moves_within_a_long_step_of_each_column_alone():
    heights = [0.06, -0.3, 0.4, 0.01]
    result = long_step(heights)
    for column, height in enumerate(heights):
        own = {name: values[[column]] for name, values in result.items()}
        assert long_step([height]) == own
        if column in (0, 2):
            exact = Radm2(295, 1e5, 0).integrate(URBAN, [600], lambda time, h=height: h + 7e-5 * time, 1e-4)
            assert largest_error(own, exact)[0] < 0.01


def test_production_and_loss_are_gross():
    grid = Grid(mechanism="nox", zenith_angle=0.0)
    grid.react(3600.0)
    produced, lost = grid.react(10.0)
    photolysed = (
        10 * 1.165e-2 * np.exp(-0.267) * (grid.ratios[1] * grid.air["air_mass"]).sum() / AIR_MOLAR_MASS
    )
    np.testing.assert_allclose([produced, lost], photolysed, rtol=1e-4)


def test_clouds_dim_photolysis_as_atmodata_says():
    grid = Grid(mechanism="nox", zenith_angle=30.0, cloud_attenuation=True)
    cloud, faces = np.zeros(SHAPE), np.arange(4.0)[:, None, None] * np.full(SHAPE[1:], 500.0)
    cloud[1, :, :10] = 5e-4
    grid.react(7200.0, cloud_water=cloud, face_height=faces)
    no, no2, ozone = grid.ratios
    state = no * ozone / no2 * np.exp(-1400 / grid.air["temperature"])
    expected = msys.atmodata.attenuation_lwc(1.2 * cloud[:, 0, 0], faces[:, 0, 0], 1, 0, 30)
    assert expected[0] < 0.6 < 1.2 < expected[2]
    np.testing.assert_allclose(state[:, 0, 0] / state[:, 0, -1], expected, rtol=1e-4)
    with pytest.warns(msys.InputWarning, match="cloud_attenuation: has no effect"):
        grid.react(1e-3)


@pytest.mark.parametrize("solver", ["rosenbrock", "qssa"])
def test_a_cell_that_fails_is_named(solver):
    grid = Grid(mechanism="nox", solver=solver)
    grid.ratios[1, 2, 4, 6] = np.nan
    with pytest.raises(
        msys.NumericalError, match=r"i=7, j=5, k=3 \(x = 650 m, y = 450 m\).* 5 s.*NO2 is nan"
    ):
        grid.react(10.0)


def test_an_explosion_is_reported(tmp_path):
    with pytest.raises(msys.NumericalError, match=r"cell \(1,\)"):
        own(tmp_path, "A", "2A = 3A : 1e-10;").react({"A": [0, 1]}, 100)


def test_aerosol_has_the_check_values():
    state = ammonium_equilibrium(10, 5, temperature=298, relative_humidity=0.3)
    assert (state.ammonia, state.nitric_acid, state.ammonium_nitrate) == pytest.approx(
        (8.335, 3.335, 1.665), 1e-3
    )
    state = ammonium_equilibrium(10, 10, temperature=[298, 283.15, 298], relative_humidity=[0.6, 0.3, 0.8])
    np.testing.assert_allclose(state.ammonia * state.nitric_acid, [27.79, 0.5348, 16.46], rtol=5e-4)
    # Sulphate takes its ammonia first, also from ammonium nitrate.
    state = ammonium_equilibrium(1, 0, 4, 2, temperature=270, relative_humidity=0.5)
    assert tuple(state) == pytest.approx((0, 2, 2, 2, 0), abs=1e-12)


@given(st.tuples(*[st.floats(0, 100)] * 4), st.floats(220, 320), st.floats(0, 1))
def test_aerosol_conserves_and_stays_in_equilibrium(ppb, temperature, humidity):
    air = {"temperature": temperature, "relative_humidity": humidity}
    ammonia, acid, sulphate, bound, nitrate = state = ammonium_equilibrium(*ppb, **air)
    assert min(state) >= 0
    totals = (ammonia + 1.5 * bound + nitrate, acid + nitrate, sulphate + bound)
    assert totals == pytest.approx((ppb[0] + ppb[3], ppb[1] + ppb[3], ppb[2]), abs=1e-11)
    again = ammonium_equilibrium(ammonia, acid, sulphate, nitrate, **air)
    assert (again.ammonia, again.ammonium_nitrate) == pytest.approx((ammonia, nitrate), abs=1e-9)


@pytest.mark.parametrize(
    ("ppb", "air", "words"),
    [
        ({"NO3": 1}, {"zenith_angle": 0}, "unknown species"),
        ({"NO": -1}, {"zenith_angle": 0}, "holds -1"),
        ({"NO": [1, 2]}, {"zenith_angle": [1, 2, 3]}, "broadcast"),
        ({"NO": 1}, {"zenith_angle": 0, "temperature": 20}, "temperature"),
        ({"NO": 1}, {}, "zenith_angle: is missing"),
        ([1, 2, 3], {"zenith_angle": 0}, "no mapping"),
    ],
)
def test_bad_arguments_are_refused(ppb, air, words):
    with pytest.raises(msys.InputError, match=words):
        shipped("nox").react(ppb, 1, **air)


def test_no_cells_give_no_values():
    assert shipped("nox").react({"NO": np.zeros((0, 3))}, 1, zenith_angle=0)["O3"].shape == (0, 3)
