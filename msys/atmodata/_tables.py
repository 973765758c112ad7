"""The tables that ship with the package. Each file names its origin."""

import csv
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from msys._fortran import Extension
from msys._variables import Array
from msys.atmodata._quantities import refuse

_T = TypeVar("_T")
_atmodata = Extension("atmodata")


@cache
def rows(table: str, package: Path = Path(__file__).parent) -> list[dict[str, str]]:
    text = (package / "tables" / f"{table}.csv").read_text(encoding="utf-8")
    return list(csv.DictReader(line for line in text.splitlines() if not line.startswith("#")))


def columns(table: str, *prefixes: str) -> Array:
    """The columns whose names start with these prefixes, on (column, row). An empty cell reads as 0."""
    names = [name for prefix in prefixes for name in rows(table)[0] if name.startswith(prefix)]
    names = [name for name in names if not name.endswith("name")]
    return np.array([[float(row[name] or 0) for row in rows(table)] for name in names])


def class_names(table: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(row["name"] for row in rows(table)))


def chosen(name: str, key: Any, choices: Mapping[Any, _T]) -> _T:
    if not isinstance(key, str | int | np.integer) or key not in choices:
        refuse(name, f"is {key!r:.60}", f"choose from {', '.join(map(repr, choices))}")
    return choices[key]


def class_indices(name: str, classes: Any, names: Sequence[str]) -> Array:
    """Positions in `names` of one class name or of checked class numbers, which count from 1."""
    if isinstance(classes, str):
        return np.array(float(chosen(name, classes, {known: index for index, known in enumerate(names)})))
    if (classes > len(names)).any():
        refuse(name, f"holds class {np.nanmax(classes):g}", f"give classes from 1 to {len(names)}")
    return np.nan_to_num(classes, nan=1.0) - 1.0  # array_function puts NaN back in the result


def cover(land_cover: Any, names: Sequence[str], *, complete: bool) -> tuple[list[Array], list[Array]]:
    """The class indices and the fractions of the parts of each cell."""
    if not isinstance(land_cover, Mapping):
        return [class_indices("land_cover", land_cover, names)], [np.array(1.0)]
    known: dict[Any, int] = {
        **{n + 1: n for n in range(len(names))},
        **{key: n for n, key in enumerate(names)},
    }
    indices = [np.array(float(chosen("land_cover", key, known))) for key in land_cover]
    if not indices:
        refuse("land_cover", "is empty", "give the fraction of at least one class")
    total = np.asarray(sum(land_cover.values()))
    wrong = (total > 1.01) | (complete & (total < 0.99))
    if wrong.any():
        remedy = "give fractions that add up to " + ("1" if complete else "at most 1")
        refuse("land_cover", f"adds up to {total[wrong].flat[0]:g} in a cell", remedy)
    return indices, list(land_cover.values())


def table_rows(indices: Array, period: Array, periods: int) -> Any:
    """Rows of a table that has one for each class and period. Periods count from 1, and may be NaN."""
    row = np.empty(indices.shape, np.int32)
    _atmodata.find_rows(indices, period, periods, row)
    return row


def looked_up(table: Array, row: Any) -> Array:
    values = np.empty(row.shape)
    _atmodata.look_up(table, row, values)
    return values
