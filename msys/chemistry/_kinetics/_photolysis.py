"""Photolysis rates J = l cos(Z)**m exp(-n / cos(Z)) by name. M-SYS eq. 4.1 is the case m = 0."""

import math
import re
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from pathlib import Path

from msys._errors import Fault, InputError
from msys.chemistry._kinetics._formula import Formula, FormulaError, Graph
from msys.chemistry._kinetics._program import LIGHT, SUN
from msys.config._key import nearest
from msys.io._csv import DELIMITERS, read_text, split_cells

_KEY = "kinetics.photolysis_file"
_COLUMNS = ("name", "l", "m", "n")
_LOWEST_SUN = 1e-3  # cos(Z); exp would underflow, slowly, beyond

Fit = tuple[float, float, float]


class Photolysis:
    def __init__(self, graph: Graph, path: Path | None, factor: float) -> None:
        self._graph = graph
        self.light = graph.row(LIGHT) * factor
        self._fits = {names[0]: fit for names, fit, _ in _shipped()}
        self._first_name = {name: names[0] for names, _, _ in _shipped() for name in names}
        self._given: dict[str, str] = {}
        self._used: set[str] = set()
        for names, fit, place in _rows(read_text(path, _KEY), str(path)) if path else ():
            for name in {self._plain(name) for name in names}:
                if name in self._given:
                    problem = f"gives J({name}) twice, first at {self._given[name]}"
                    raise InputError(Fault(_KEY, problem, "keep one row", place))
                self._fits[name], self._given[name] = fit, place
        if path and not self._given:
            raise InputError(Fault(_KEY, "has no rates", "add rows of name, l, m, n", str(path)))

    def is_given(self, name: str) -> bool:
        return self._plain(name) in self._given

    def unused(self) -> list[Fault]:
        """Rows of the user's file that no rate has asked for."""
        return [
            Fault(_KEY, f"no reaction uses J({name})", "check the name, or drop the row", place)
            for name, place in self._given.items()
            if name not in self._used
        ]

    def rate(self, name: str) -> Formula:
        if (plain := self._plain(name)) not in self._fits:
            near = nearest(plain, [*self._first_name, *self._given], likeness=0.85)
            remedy = (f"did you mean {near}? Else " if near else "") + "give it in kinetics.photolysis_file"
            raise FormulaError(f"J({name[:60]}) is an unknown photolysis rate", remedy)
        self._used.add(plain)
        return self.fit(*map(self._graph.constant, self._fits[plain]))

    def fit(self, scale: Formula, m: Formula, n: Formula) -> Formula:
        sun = self._graph.row(SUN).max(_LOWEST_SUN)
        return (sun.log() * m - n / sun).exp() * self.by_day(self._graph.constant(1.0)) * scale

    def by_day(self, rate: Formula) -> Formula:
        """With the effect of clouds, and 0 at night."""
        return (rate if rate.needs_light else rate * self.light).where_positive(self._graph.row(SUN))

    def _plain(self, name: str) -> str:
        name = name.removeprefix("J_").lstrip("0")
        return self._first_name.get(name, name)


@cache
def _shipped() -> list[tuple[list[str], Fit, str]]:
    table = files("msys") / "chemistry" / "_kinetics" / "mechanisms" / "photolysis.csv"
    return list(_rows(table.read_text(), table.name))


def _rows(text: str, file: str) -> Iterator[tuple[list[str], Fit, str]]:
    lines = [
        (f"{file}:{number}", line)
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip(DELIMITERS + " ") and not re.match(r'\s*"?(#|sep=)', line)
    ]
    if not lines:
        return
    place, header = lines[0]
    delimiter = max(DELIMITERS, key=header.count)
    titles = [title.lower() for title in split_cells(header, delimiter)]
    if any(titles.count(title) != 1 for title in _COLUMNS):
        remedy = "head them name, l, m, n, and begin any line above that with #"
        raise InputError(Fault(_KEY, "lacks a column, or has it twice", remedy, place))
    for place, line in lines[1:]:
        cells = split_cells(line, delimiter)
        try:
            name, *numbers = (cells[titles.index(title)] for title in _COLUMNS)
            scale, m, n = (float(x.lower().replace(",", ".").replace("d", "e")) for x in numbers)
            if any(cells[len(titles) :]) or not name or not all(0 <= x < math.inf for x in (scale, m, n)):
                raise ValueError
        except (IndexError, ValueError):
            remedy = "give a name and l (1/s), m and n, none of them negative"
            raise InputError(Fault(_KEY, f"cannot read {line[:60]!r}", remedy, place)) from None
        yield name.upper().split(), (scale, m, n), place
