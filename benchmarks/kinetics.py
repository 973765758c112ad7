"""Chemistry's cost a cell against MICM's (musica), at equal error, on one thread.

Cells differ in their concentrations, and for RADM2 in sun, temperature and humidity. The error is the largest
relative one over all cells and all species above 1 ppt. MICM is handed its rate coefficients and only its
solve is timed; msys's time includes the coefficients, the budget and the checks of its arguments.
"""

from time import process_time

import musica.mechanism_configuration as mc
import numpy as np
from musica.micm import MICM, RosenbrockSolverParameters, SolverType
from timing import against, row, table

import msys
from msys.kernels import Mechanism

CELLS = 512
COPIES = 16  # of them for msys, whose checks cost some milliseconds a call
POLLU = {"NO": 200, "O3": 40, "HCHO": 100, "CO": 300, "ALD": 10, "SO2": 7}
URBAN = {"O3": 40, "NO": 3, "NO2": 8, "SO2": 2, "CO": 200, "CH4": 1800, "HCHO": 2, "ALD": 1, "KET": 1}
URBAN |= {
    "ETH": 3,
    "HC3": 5,
    "HC5": 3,
    "HC8": 2,
    "OL2": 2,
    "OLT": 1,
    "OLI": 0.5,
    "TOL": 2,
    "XYL": 1,
    "ISO": 1,
}
PEERS = {
    "Ros3": SolverType.rosenbrock,
    "Rodas3": SolverType.rosenbrock_dae4,
    "Rodas4": SolverType.rosenbrock_dae6,
}
FLOOR = 1e-11  # mol/mol: the absolute tolerance over the relative one, as in msys's defaults


def cases():
    rng = np.random.default_rng(1)

    def scattered(ppb, spread):
        return {name: value * spread ** rng.uniform(-1, 1, CELLS) for name, value in ppb.items()}

    air = {"temperature": np.full(CELLS, 298.0), "relative_humidity": 0.5}
    yield "pollu", scattered(POLLU, 2), air, 3600.0
    air = {"temperature": rng.uniform(275, 305, CELLS), "relative_humidity": rng.uniform(0.3, 0.9, CELLS)}
    air["zenith_angle"] = rng.uniform(20, 120, CELLS)
    yield "radm2", scattered(URBAN, 3), air, 3600.0
    # A model's step: aged air, which the transport has just changed by up to 2 %
    aged = Mechanism("radm2").react(scattered(URBAN, 3), 7200.0, **air)
    yield "radm2", scattered(aged, 1.02), air, 20.0


def error_of(result, exact):
    return max(np.max(np.abs(result[s] / x - 1), where=x > 1e-3, initial=0) for s, x in exact.items())


def timed(work, *arguments, **keywords):
    start = process_time()
    result = work(*arguments, **keywords)
    return (process_time() - start) * 1e6 / CELLS, result


class Peer:
    """The same reactions in ppb, with coefficients that the caller supplies."""

    def __init__(self, mechanism, air, kind):
        species = [mc.Species(name=name) for name in mechanism.species]
        gas = mc.Phase(name="gas", species=species)
        temperature = air["temperature"]
        density = 101325.0 / (1.380649e-23 * temperature) * 1e-6
        vapour = air["relative_humidity"] * msys.atmodata.saturation_pressure(temperature) / 101325.0
        shares = {"M": 1.0, "O2": 0.20946, "N2": 0.78084, "H2O": vapour}
        reactions, rates = [], {}
        pairs = zip(mechanism._kinetics.mechanism.reactions, mechanism.rate_coefficients(**air), strict=True)
        for number, (reaction, k) in enumerate(pairs):
            for name in reaction.equation.partition(" =")[0].split(" + "):
                k = k * density * shares[name] if name in shares else k
            rates[f"USER.{number}"] = list(k * (1e-9 * density) ** (len(reaction.reactants) - 1))
            yields = {s: reaction.reactants.count(s) for s in reaction.reactants}
            yields |= {s: yields.get(s, 0) + change for s, change in reaction.changes.items()}
            reactants = [species[s] for s in reaction.reactants]
            products = [(species[s], float(amount)) for s, amount in yields.items() if amount]
            reactions.append(mc.UserDefined(str(number), 1.0, reactants, products, gas))
        whole = mc.Mechanism(name="peer", species=species, phases=[gas], reactions=reactions)
        self.solver, self.names = MICM(mechanism=whole, solver_type=kind), mechanism.species
        self.rates = rates

    def react(self, ppb, dt, tolerance):
        absolute = [tolerance * FLOOR * 1e9] * len(self.names)
        self.solver.set_solver_parameters(
            RosenbrockSolverParameters(tolerance, absolute, max_number_of_steps=100_000)
        )
        state = self.solver.create_state(CELLS)  # takes the tolerances
        state.set_conditions([298.0] * CELLS, [101325.0] * CELLS)
        state.set_user_defined_rate_parameters(self.rates)
        state.set_concentrations({name: list(values) for name, values in ppb.items()})
        cost, result = timed(self.solver.solve, state, dt)
        if abs(result.stats.final_time / dt - 1) > 1e-6:
            return cost, None
        return cost, {name: np.array(values) for name, values in state.get_concentrations().items()}

    def cost_at(self, error, ppb, dt, exact):
        """Interpolated between the tolerances, a factor of 10 apart, whose errors lie on both sides."""
        tried = []
        for tolerance in 10.0 ** -np.arange(1, 9):
            cost, result = self.react(ppb, dt, tolerance)
            if result is None:  # it has given up at this tolerance
                continue
            tried.insert(0, (error_of(result, exact), cost))
            if tried[0][0] <= error:
                return float(np.exp(np.interp(np.log(error), *np.log(tried[:2]).T)))
        raise SystemExit("MICM does not converge to msys's solution")


def measure():
    msys.set_threads(1)
    table(
        "Mechanism",
        "Step, s",
        "Error",
        "msys, µs",
        *(f"MICM {name}, µs" for name in PEERS),
        "Best MICM / msys",
    )
    for name, ppb, air, dt in cases():
        mechanism = Mechanism(name)
        exact = Mechanism(name, relative_tolerance=1e-7, absolute_tolerance=1e-7 * FLOOR).react(
            ppb, dt, **air
        )
        many, their_air = (
            {key: np.resize(values, COPIES * CELLS) for key, values in given.items()} for given in (ppb, air)
        )
        own = min(timed(mechanism.react, many, dt, **their_air)[0] for _ in range(2)) / COPIES
        with np.errstate(divide="ignore", invalid="ignore"):
            error = error_of(mechanism.react(ppb, dt, **air), exact)
            peers = [Peer(mechanism, air, kind).cost_at(error, ppb, dt, exact) for kind in PEERS.values()]
        row(
            name,
            f"{dt:g}",
            f"{error:.1e}",
            *(f"{x:.3g}" for x in (own, *peers)),
            against(min(peers) / own, 2),
        )
