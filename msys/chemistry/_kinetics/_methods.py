"""One step of each solver, written out for a mechanism."""

import heapq
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from msys.chemistry._kinetics._formula import Writer
from msys.chemistry._kinetics._mechanism import Mechanism
from msys.chemistry._kinetics._program import ONE, PER_STEP, STEP, Operation, Program, Term, refuse_beyond

# Rodas3 (Sandu et al. 1997): (1/(gamma h) - J) K_i = f(Y_i) + sum of c_ij K_j / h, with Y_1 = Y_2 = y,
# Y_3 = y + 2 K_1 and Y_4 = Y_3 + K_3. The new value is Y_4 + K_4, and K_4 is the error. But K_4 is 0 for
# linear equations, so a decay would pass at any step. (1 - gamma h J)**-1 K_3 is a second estimate, which
# for a decay is of third order, and near the true error once the step is long.
_GAMMA = 0.5
_C = np.array([[0, 0, 0, 0], [4, 0, 0, 0], [1, -1, 0, 0], [1, -1, -8 / 3, 0]])
# The step equals h times the sum of these weights times f(Y_i) + J K_i, which can be told by reaction.
_WEIGHTS = (_GAMMA * np.linalg.solve((np.eye(4) - _GAMMA * _C).T, [2.0, 0.0, 1.0, 1.0])).tolist()
_TRACE = 1e-100  # mol/mol, against 0 / 0


class _Rates:
    def __init__(self, mechanism: Mechanism, program: Program) -> None:
        self._reactions, self._step = mechanism.reactions, program.step
        self._writer = Writer(mechanism.graph, program)
        self.rows = program.rows(len(self._reactions))
        self.yields: list[list[Term]] = [[] for _ in mechanism.species]
        for reaction, row in zip(self._reactions, self.rows, strict=True):
            for species, change in reaction.changes.items():
                self.yields[species].append((change, row, ONE))

    def evaluate(self, state: Sequence[int]) -> list[int]:
        """Fills `rows` for the species in the rows `state`. Returns the rows of the unscaled coefficients."""
        coefficients = self._writer.rows([reaction.coefficient for reaction in self._reactions], state)
        for reaction, k, to in zip(self._reactions, coefficients, self.rows, strict=True):
            term = self._step.product(reaction.coefficient.scale, *(state[s] for s in reaction.reactants))
            self._step.add([term], other=k, to=to)
        return coefficients


class _Matrix:
    """Factorizes 1/(gamma h) - J without pivoting, in an order that keeps it sparse."""

    def __init__(self, program: Program, minus_jacobian: list[dict[int, list[Term]]]) -> None:
        self._step, self._per_pivot = program.step, program.per_pivot
        self._order, pattern = _elimination_order([set(row) for row in minus_jacobian])
        rank = {species: place for place, species in enumerate(self._order)}
        self._lower: list[dict[int, int]] = [{} for _ in rank]
        self._upper: list[dict[int, int]] = [{} for _ in rank]
        for i in self._order:
            sums = defaultdict(list, minus_jacobian[i])
            sums[i].append((1 / _GAMMA, PER_STEP, ONE))
            for j in sorted(pattern[i], key=rank.__getitem__):
                if j == i:
                    self._step.add(sums[j], Operation.DIVIDES, to=self._per_pivot[i])
                elif rank[j] > rank[i]:
                    self._upper[i][j] = self._step.add(sums[j])
                else:
                    self._lower[i][j] = row = self._step.add(sums[j], other=self._per_pivot[j])
                    for k, above in self._upper[j].items():
                        sums[k].append((-1.0, row, above))

    def solve(self, right: Sequence[list[Term]], x: Sequence[int]) -> None:
        for i in self._order:
            self._step.add([*right[i], *((-1.0, row, x[j]) for j, row in self._lower[i].items())], to=x[i])
        for i in reversed(self._order):
            known = [(-1.0, row, x[j]) for j, row in reversed(self._upper[i].items())]
            self._step.add([(1.0, x[i], ONE), *known], other=self._per_pivot[i], to=x[i])


def _elimination_order(rows: list[set[int]]) -> tuple[list[int], list[set[int]]]:
    """By Markowitz's rule on the diagonal; also the columns of each row once it has filled in."""
    filled = [row | {i} for i, row in enumerate(rows)]
    rows = [row - {i} for i, row in enumerate(rows)]
    columns: list[set[int]] = [set() for _ in rows]
    for i, row in enumerate(rows):
        for j in row:
            columns[j].add(i)

    def cost(i: int) -> tuple[int, int]:
        return len(rows[i]) * len(columns[i]), i

    heap, work = sorted(map(cost, range(len(rows)))), 0
    order: dict[int, None] = {}
    while heap:
        entry = heapq.heappop(heap)
        if (pivot := entry[1]) in order or entry != cost(pivot):
            continue
        order[pivot] = None
        refuse_beyond(work := work + entry[0])
        for i in columns[pivot]:
            filled[i] |= rows[pivot]
            rows[i] = (rows[i] | rows[pivot]) - {i, pivot}
        for j in rows[pivot]:
            columns[j] = (columns[j] | columns[pivot]) - {j, pivot}
        for touched in rows[pivot] | columns[pivot]:
            heapq.heappush(heap, cost(touched))
    return list(order), filled


def rosenbrock(mechanism: Mechanism) -> Program:
    """Its tallies are the reactions' mean rates over the step."""
    count = len(mechanism.species)
    program = Program(count, len(mechanism.reactions))
    step, y, rates = program.step, program.old, _Rates(mechanism, program)
    stages = [program.rows(count) for _ in range(4)]

    def plus_earlier(stage: int, f: Sequence[list[Term]]) -> list[list[Term]]:
        return [
            [*f[s], *((float(_C[stage, j]), stages[j][s], PER_STEP) for j in range(stage))]
            for s in range(count)
        ]

    k1 = rates.evaluate(y)
    f = [[(1.0, step.add(terms), ONE)] for terms in rates.yields]
    minus_jacobian: list[dict[int, list[Term]]] = [defaultdict(list) for _ in range(count)]
    for reaction, k in zip(mechanism.reactions, k1, strict=True):
        for by, times, others in reaction.derivatives():
            scale, a, b = step.product(times * reaction.coefficient.scale, k, *(y[s] for s in others))
            for species, change in reaction.changes.items():
                minus_jacobian[species][by].append((-change * scale, a, b))
    matrix = _Matrix(program, minus_jacobian)
    matrix.solve(f, stages[0])
    matrix.solve(plus_earlier(1, f), stages[1])
    y3 = [step.add([(1.0, y[s], ONE), (2.0, stages[0][s], ONE)]) for s in range(count)]
    k3 = rates.evaluate(y3)
    matrix.solve(plus_earlier(2, rates.yields), stages[2])
    y4 = [step.add([(1.0, y3[s], ONE), (1.0, stages[2][s], ONE)]) for s in range(count)]
    k4 = rates.evaluate(y4)
    matrix.solve(plus_earlier(3, rates.yields), stages[3])
    for s in range(count):
        step.add([(1.0, y4[s], ONE), (1.0, stages[3][s], ONE)], to=program.new[s])
    error = program.squared_error
    matrix.solve([[(1 / _GAMMA, row, PER_STEP)] for row in stages[2]], error)
    for row, last in zip(error, stages[3], strict=True):
        step.add([(1.0, row, row), (1.0, last, last)], to=row)

    shift = [
        step.add([(weight, k[s], ONE) for weight, k in zip(_WEIGHTS, stages, strict=True)], to=stages[1][s])
        for s in range(count)
    ]
    for reaction, to, *ks in zip(mechanism.reactions, program.tallies, k1, k3, k4, strict=True):
        scale, varies = reaction.coefficient.scale, reaction.coefficient.needs_species
        own = [(k,) if varies else () for k in ks]
        weights = (_WEIGHTS[0] + _WEIGHTS[1], *_WEIGHTS[2:])
        terms = [
            step.product(scale * weight, *k, *(state[s] for s in reaction.reactants))
            for weight, k, state in zip(weights, own, (y, y3, y4), strict=True)
        ]
        terms += [
            step.product(scale * times, *own[0], shift[by], *(y[s] for s in others))
            for by, times, others in reaction.derivatives()
        ]
        step.add(terms, other=ONE if varies else ks[0], to=to)
    return program


def qssa(mechanism: Mechanism, kept_elements: Sequence[str]) -> Program:
    """M-SYS eq. 6.8. Its tallies are each species' production, then each one's loss."""
    count = len(mechanism.species)
    program = Program(count, 2 * count)
    step, y, rates = program.step, program.old, _Rates(mechanism, program)
    produced, lost = program.tallies[:count], program.tallies[count:]
    frequencies: list[list[Term]] = [[] for _ in range(count)]
    for reaction, k, rate in zip(mechanism.reactions, rates.evaluate(y), rates.rows, strict=True):
        partners = {by: others for by, _, others in reaction.derivatives()}
        for s, change in reaction.changes.items():
            if change < 0 and s in partners:
                scale = -change * reaction.coefficient.scale
                frequencies[s].append(step.product(scale, k, *(y[other] for other in partners[s])))
            elif change < 0:
                per_amount = step.add([(1.0, y[s], ONE), (1e-30, ONE, ONE)], Operation.DIVIDES, rate)
                frequencies[s].append((-change, per_amount, ONE))
    gain, x, share, mean = program.rows(4)
    for s in range(count):
        step.add([term for term in rates.yields[s] if term[0] > 0], to=produced[s])
        step.add([(1.0, produced[s], STEP)], to=gain)
        step.add(frequencies[s], other=STEP, to=x)
        step.add([(1.0, ONE, ONE), (1.0, x, ONE), (0.5, x, x)], Operation.DIVIDES, to=share)
        step.add([(1.0, y[s], ONE), (1.0, gain, ONE), (0.5, gain, x)], other=share, to=program.new[s])
        # The mean over the step of the solution whose exponential has the Padé form
        step.add([(1.0, y[s], ONE), (0.5, y[s], x), (0.5, gain, ONE), (0.5, gain, x)], other=share, to=mean)
        step.add([(1.0, mean, x)], other=PER_STEP, to=lost[s])

    for element in kept_elements:
        atoms = {s: n for s, item in enumerate(mechanism.species) if (n := item.elements.get(element))}
        before = step.add([(_TRACE, ONE, ONE), *((n, y[s], ONE) for s, n in atoms.items())])
        after = [(_TRACE, ONE, ONE), *((n, program.new[s], ONE) for s, n in atoms.items())]
        factor = step.add(after, Operation.DIVIDES, before)
        excess = step.add([(1.0, factor, ONE), (-1.0, ONE, ONE)], other=PER_STEP)
        zero = step.add([])
        up, down = (step.add([(sign, excess, ONE)], Operation.MAX, zero) for sign in (1.0, -1.0))
        for s in atoms:
            step.add([(1.0, produced[s], ONE), (1.0, up, program.new[s])], to=produced[s])
            step.add([(1.0, lost[s], ONE), (1.0, down, program.new[s])], to=lost[s])
            step.add([(1.0, factor, program.new[s])], to=program.new[s])
    return program
