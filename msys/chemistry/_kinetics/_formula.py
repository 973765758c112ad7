"""Formulae of a cell's state. Constants are folded, and what several formulae share is computed once."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from msys.chemistry._kinetics import _program as rows
from msys.chemistry._kinetics._program import ONE, Operation, Program, Term

_MOST_NODES = 300_000
_NEEDS_SUN, _NEEDS_LIGHT, _NEEDS_SPECIES = 1, 2, 4

Node = tuple[tuple[Term, ...], Operation, int]  # a line of a program, with nodes in the place of rows


class FormulaError(Exception):
    """The arguments are the problem and the remedy."""


class Graph:
    """Numbers its nodes from a program's input rows and species on, each after all that it depends on."""

    def __init__(self, species: int) -> None:
        self.first = rows.PER_STEP + species + 1
        self.nodes: list[Node] = []
        self.needs = [0] * (rows.PER_STEP + 1) + [_NEEDS_SPECIES] * species
        self.needs[rows.SUN], self.needs[rows.LIGHT] = _NEEDS_SUN, _NEEDS_LIGHT
        self._numbers: dict[Node, int] = {}

    def constant(self, value: float) -> "Formula":
        return Formula(self, value, ONE)

    def row(self, row: int) -> "Formula":
        return Formula(self, 1.0, row)

    def species(self, index: int) -> "Formula":
        """Its mixing ratio."""
        return self.row(rows.PER_STEP + 1 + index)

    def node(self, *terms: Term, operation: Operation = Operation.TIMES, other: int = ONE) -> "Formula":
        node = (terms, operation, other)
        if node not in self._numbers:
            if len(self.nodes) > _MOST_NODES:
                raise FormulaError(f"the rates need more than {_MOST_NODES} operations", "simplify them")
            self._numbers[node] = len(self.needs)
            self.nodes.append(node)
            self.needs.append(0)
            for part in _parts(node):
                self.needs[-1] |= self.needs[part]
        return Formula(self, 1.0, self._numbers[node])


@dataclass(frozen=True)
class Formula:
    """`scale` times a node. Arithmetic on constants may raise ArithmeticError or ValueError."""

    graph: Graph
    scale: float
    node: int

    def __post_init__(self) -> None:
        if not math.isfinite(self.scale):
            raise OverflowError

    @property
    def is_constant(self) -> bool:
        return self.node == ONE

    @property
    def needs_sun(self) -> bool:
        return bool(self.graph.needs[self.node] & _NEEDS_SUN)

    @property
    def needs_light(self) -> bool:
        return bool(self.graph.needs[self.node] & _NEEDS_LIGHT)

    @property
    def needs_species(self) -> bool:
        return bool(self.graph.needs[self.node] & _NEEDS_SPECIES)

    def __neg__(self) -> "Formula":
        return self * -1.0

    def __add__(self, other: "Formula | float") -> "Formula":
        other = self._formula(other)
        if self.node == other.node:
            return Formula(self.graph, self.scale + other.scale, self.node)
        if not (self.scale and other.scale):
            return self if self.scale else other
        return self.graph.node(self._term, other._term)

    def __sub__(self, other: "Formula | float") -> "Formula":
        return self + -other

    def __mul__(self, other: "Formula | float") -> "Formula":
        other = self._formula(other)
        low, high = sorted((self.node, other.node))
        node = high if low == ONE else self.graph.node((1.0, low, high)).node
        return Formula(self.graph, self.scale * other.scale, node)

    def __truediv__(self, other: "Formula | float") -> "Formula":
        other = self._formula(other)
        if other.is_constant or other.node == self.node:
            return Formula(self.graph, self.scale / other.scale, self.node if other.is_constant else ONE)
        quotient = self.graph.node((1.0, other.node, ONE), operation=Operation.DIVIDES, other=self.node)
        return quotient * (self.scale / other.scale)

    def __pow__(self, other: "Formula | float") -> "Formula":
        other = self._formula(other)
        if other.is_constant and self.is_constant:
            return self._formula(math.pow(self.scale, other.scale))
        if other.is_constant and float(other.scale).is_integer() and abs(other.scale) <= 8:
            power = self._formula(1.0)
            for _ in range(int(abs(other.scale))):
                power *= self
            return power if other.scale > 0 else self._formula(1.0) / power
        return (self.log() * other).exp()

    def exp(self) -> "Formula":
        return self._formula(math.exp(self.scale)) if self.is_constant else self._then(Operation.EXP)

    def log(self) -> "Formula":
        return self._formula(math.log(self.scale)) if self.is_constant else self._then(Operation.LOG)

    def acos(self) -> "Formula":
        return self._formula(math.acos(self.scale)) if self.is_constant else self._then(Operation.ACOS)

    def cos(self) -> "Formula":
        if self.is_constant:
            return self._formula(math.cos(self.scale))
        sun = self.graph.row(rows.SUN)
        return sun if self == sun.acos() else self._then(Operation.COS)

    def max(self, other: "Formula | float") -> "Formula":
        other = self._formula(other)
        if self.is_constant and other.is_constant:
            return self._formula(max(self.scale, other.scale))
        return self._then(Operation.MAX, other._unscaled)

    def min(self, other: "Formula | float") -> "Formula":
        return -(-self).max(-other)

    def where_positive(self, other: "Formula") -> "Formula":
        """0 elsewhere, even if this is NaN there."""
        return self._then(Operation.GATED, other._unscaled)

    @property
    def _term(self) -> Term:
        return self.scale, self.node, ONE

    @property
    def _unscaled(self) -> int:
        return self.node if self.scale == 1 else self.graph.node(self._term).node

    def _then(self, operation: Operation, other: int = ONE) -> "Formula":
        return self.graph.node(self._term, operation=operation, other=other)

    def _formula(self, value: "Formula | float") -> "Formula":
        return value if isinstance(value, Formula) else self.graph.constant(float(value))


class Writer:
    """Writes formulae into a program: into its step what depends on the species, the rest into its setup."""

    def __init__(self, graph: Graph, program: Program) -> None:
        self._graph, self._program = graph, program
        self._steady = {row: row for row in range(1, rows.PER_STEP + 1)}

    def rows(self, formulae: Sequence[Formula], species: Sequence[int]) -> list[int]:
        """The row of each formula without its scale, with the species in the rows `species`."""
        graph = self._graph
        known = self._steady | dict(enumerate(species, start=rows.PER_STEP + 1))
        needed, waiting = set(), [formula.node for formula in formulae]
        while waiting:
            if (number := waiting.pop()) not in known and number not in needed:
                needed.add(number)
                waiting += _parts(graph.nodes[number - graph.first])
        for number in sorted(needed):
            terms, operation, other = graph.nodes[number - graph.first]
            varies = graph.needs[number] & _NEEDS_SPECIES
            lines = self._program.step if varies else self._program.setup
            known[number] = lines.add([(c, known[a], known[b]) for c, a, b in terms], operation, known[other])
            if not varies:
                self._steady[number] = known[number]
        return [known[formula.node] for formula in formulae]

    def assign(self, targets: Sequence[int], formulae: Sequence[Formula]) -> None:
        """In the step, from the old values of the species."""
        for to, formula, row in zip(targets, formulae, self.rows(formulae, self._program.old), strict=True):
            self._program.step.add([(formula.scale, row, ONE)], to=to)


def _parts(node: Node) -> list[int]:
    terms, _, other = node
    return [other, *(part for _, *factors in terms for part in factors)]
