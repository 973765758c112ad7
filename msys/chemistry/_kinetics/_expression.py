"""Parses rate expressions, which are Fortran arithmetic, into formulae."""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Protocol

from msys.chemistry._kinetics._formula import Formula, FormulaError, Graph

_TOKEN = re.compile(
    r"((?:\d+\.?\d*|\.\d+)(?:[ED][+-]?\d+)?)(?:_(?:DP|SP|WP|FP|R8|R4|8|4))?|[A-Z]\w*|\*\*|\S", re.ASCII
)
_DEEPEST, _MOST_TOKENS = 60, 2_000_000
_PLAIN: dict[str, Callable[[Formula], Formula]] = {
    "EXP": Formula.exp,
    "LOG": Formula.log,
    "LOG10": lambda x: x.log() / math.log(10),
    "SQRT": lambda x: x**0.5,
    "COS": Formula.cos,
    "SIN": lambda x: (x - math.pi / 2).cos(),
    "ABS": lambda x: x.max(-x),
    "DBLE": lambda x: x,
    "REAL": lambda x: x,
}
_PLAIN |= {f"D{name}": _PLAIN[name] for name in ("EXP", "LOG", "LOG10", "SQRT", "COS", "SIN", "ABS")}
_PLAIN |= {"ALOG": _PLAIN["LOG"], "ALOG10": _PLAIN["LOG10"]}


class Names(Protocol):
    """What the names of an expression mean. All are in capitals."""

    def value(self, name: str) -> Formula: ...
    def call(self, name: str, arguments: list[Formula]) -> Formula: ...
    def element(self, array: str, index: str) -> Formula | None: ...


class Parser:
    """One for a mechanism, since it bounds the work of all expressions and the functions they call."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._depth = self._tokens = 0

    def parse(self, text: str, names: Names) -> Formula:
        """Raises FormulaError."""
        self._tokens += len(text) // 2 + 10
        if self._tokens > _MOST_TOKENS:
            raise FormulaError("the rates are too long, or call too many functions", "simplify them")
        try:
            with self.deeper():
                return _Expression(self, text, names).whole()
        except (ArithmeticError, ValueError):
            problem = (
                "the rate divides by zero, overflows, or takes a root or logarithm of what is not positive"
            )
            raise FormulaError(problem, "check its numbers") from None

    @contextmanager
    def deeper(self) -> Iterator[None]:
        if self._depth >= _DEEPEST:
            raise FormulaError(f"the rate is nested more than {_DEEPEST} deep", "simplify it")
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1


class _Expression:
    def __init__(self, parser: Parser, text: str, names: Names) -> None:
        self._parser, self._names = parser, names
        found = _TOKEN.finditer(text.upper().replace("\N{MINUS SIGN}", "-"))
        self._rest = ["", "", "", *reversed([token[1] or token[0] for token in found])]

    def whole(self) -> Formula:
        value = self._sum()
        self._expect("")
        return value

    def _take(self, *tokens: str) -> str | None:
        return self._rest.pop() if self._rest[-1] in tokens else None

    def _expect(self, token: str) -> None:
        if self._take(token) is None:
            raise self._surprise(f"'{token}'" if token else "an operator or the end")

    def _surprise(self, expected: str) -> FormulaError:
        found = f"has '{self._rest[-1][:40]}'" if self._rest[-1] else "ends"
        remedy = "write arithmetic as in Fortran, with decimal points"
        return FormulaError(f"the rate {found} where {expected} should be", remedy)

    def _sum(self) -> Formula:
        value = self._product()
        while sign := self._take("+", "-"):
            value = value + self._product() if sign == "+" else value - self._product()
        return value

    def _product(self) -> Formula:
        value = self._factor()
        while sign := self._take("*", "/"):
            value = value * self._factor() if sign == "*" else value / self._factor()
        return value

    def _factor(self) -> Formula:
        with self._parser.deeper():
            if sign := self._take("+", "-"):
                return self._factor() if sign == "+" else -self._factor()
            base = self._atom()
            return base ** self._factor() if self._take("**", "^", "@") else base

    def _atom(self) -> Formula:
        if self._take("("):
            value = self._sum()
            self._expect(")")
            return value
        if re.match(r"\.?[0-9]", self._rest[-1]):
            return self._parser.graph.constant(float(self._rest.pop().replace("D", "E")))
        if not re.match("[A-Z]", self._rest[-1]):
            raise self._surprise("a number or a name")
        name = self._rest.pop()
        if not self._take("("):
            return self._names.value(name)
        if self._rest[-2] == ")" and (element := self._names.element(name, self._rest[-1])):
            del self._rest[-2:]
            return element
        arguments: list[Formula] = []
        while not self._take(")"):
            if arguments:
                self._expect(",")
            arguments.append(self._sum())
        if name in _PLAIN and len(arguments) == 1:
            return _PLAIN[name](arguments[0])
        if name in ("MAX", "MIN") and len(arguments) > 1:
            return reduce(Formula.max if name == "MAX" else Formula.min, arguments)
        if name in ("SIGN", "DSIGN") and len(arguments) == 2:
            size = _PLAIN["ABS"](arguments[0])
            return size - (size * 2).where_positive(-arguments[1])
        if name == "POW" and len(arguments) == 2:
            return arguments[0] ** arguments[1]
        return self._names.call(name, arguments)
