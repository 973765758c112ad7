"""Straight-line arithmetic on rows of cells, as fortran/common/lane_program.f90 runs it."""

from collections.abc import Iterable
from enum import IntEnum

import numpy as np

from msys._errors import Fault, InputError

Term = tuple[float, int, int]  # a coefficient and two rows, which are multiplied

# The rows that fortran/chemistry/kinetics/solver.f90 fills.
ONE, TEMPERATURE, AIR, VAPOUR, SATURATION, SUN, LIGHT, STEP, PER_STEP = range(1, 10)
_LANES = 32
_MOST_TERMS = 8_000_000


class Operation(IntEnum):
    """What becomes of a line's sum x, given another row."""

    TIMES = 1
    DIVIDES = 2  # other / x
    EXP = 3
    LOG = 4
    COS = 5
    ACOS = 6
    MAX = 7
    GATED = 8  # x where other > 0, else 0


class Program:
    """`setup` runs once for a cell. `step` takes the species from `old` to `new`, and fills `tallies` with
    rates in mol/mol/s. A method with error control also fills `squared_error` and `per_pivot`."""

    def __init__(self, species: int, tallies: int) -> None:
        self.row_count = PER_STEP
        self.old, self.new, self.squared_error, self.per_pivot = (self.rows(species) for _ in range(4))
        self.tallies = self.rows(tallies)
        self.setup, self.step = Lines(self), Lines(self)

    def rows(self, count: int) -> range:
        self.row_count += count
        return range(self.row_count - count + 1, self.row_count + 1)

    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, int, int]:
        """The first arguments of the Fortran."""
        lines = np.array([(0, 0, ONE, ONE), *self.setup.lines, *self.step.lines])
        coefficient, *rows = np.array(self.setup.terms + self.step.terms).reshape(-1, 3).T
        factors = np.sort(np.transpose(rows), axis=1)[:, ::-1]
        kind = np.select([factors[:, 1] == ONE, coefficient != -1], [0, 1], 2)
        group = 3 * np.repeat(np.arange(len(lines)), lines[:, 0]) + kind
        ends = np.bincount(group, minlength=3 * len(lines)).cumsum().reshape(-1, 3)
        order = np.argsort(group, kind="stable")
        return (
            np.hstack([ends, lines[:, 1:2], (lines[:, 2:] - 1) * _LANES]).astype(np.int32, order="C"),
            np.vstack([(factors[order] - 1) * _LANES, (0, 0)]).astype(np.int32, order="C"),
            np.append(coefficient[order], 0.0),
            len(self.setup.lines),
            self.row_count,
        )


class Lines:
    def __init__(self, program: Program) -> None:
        self._program = program
        self.lines: list[tuple[int, int, int, int]] = []
        self.terms: list[Term] = []

    def add(
        self, terms: Iterable[Term], operation: Operation = Operation.TIMES, other: int = ONE, to: int = 0
    ) -> int:
        """Returns the row of the result: `to`, or a new one."""
        before = len(self.terms)
        self.terms.extend(terms)
        refuse_beyond(len(self.terms))
        to = to or self._program.rows(1)[0]
        self.lines.append((len(self.terms) - before, operation, other, to))
        return to

    def product(self, coefficient: float, *rows: int) -> Term:
        """A term of any number of factors; all but two are multiplied in lines of their own."""
        while len(rows) > 2:
            rows = (self.add([(1.0, rows[0], rows[1])]), *rows[2:])
        first, second, *_ = (*rows, ONE, ONE)
        return coefficient, first, second


def refuse_beyond(terms: int) -> None:
    if terms > _MOST_TERMS:
        problem = f"needs more than {_MOST_TERMS} operations a step"
        raise InputError(Fault("kinetics.mechanism_file", problem, "reduce the mechanism"))
