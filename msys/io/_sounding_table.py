"""The text of a sounding, as columns of numbers in SI units."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NoReturn

import numpy as np

from msys._errors import Fault, InputError, InputWarning
from msys._variables import Array
from msys.io._csv import DELIMITERS, read_text, split_cells
from msys.io._sounding_columns import BY_NAME, Quantity, identify, is_of_no_use

_KEY = "atmosphere.sounding_file"
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([ed][-+]?\d+)?", re.IGNORECASE)
_MISSING = re.compile(r"|-+|/+|nan?|#?n/a|null|none|-9999*([.,][09]*)?", re.IGNORECASE)
_WRF_COLUMNS = (("altitude", "m"), ("theta", "K"), ("mixing_ratio", "g/kg"), ("u", "m/s"), ("v", "m/s"))

_Line = tuple[int, str]


@dataclass(frozen=True)
class Table:
    path: Path
    lines: list[int]  # of the rows
    columns: dict[str, Array]  # by the quantity's name; NaN where a field is blank


def refuse(path: Path, line: int | None, problem: str, remedy: str) -> NoReturn:
    raise InputError(Fault(_KEY, problem, remedy, f"{path}:{line}" if line else str(path)))


def warn(path: Path, message: str) -> None:
    warnings.warn(f"{path}: {_KEY}: {message}", InputWarning, stacklevel=2)


def read_table(path: Path) -> Table:
    """The content decides the format, not the file's name."""
    text = read_text(path, _KEY).replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), start=1) if line.strip()]
    headers = [(at, split) for at, (_, line) in enumerate(lines) if (split := _splitter(line))]
    for at, (_, line) in enumerate(lines):
        if len(line.split()) == 3 and all(map(_NUMBER.fullmatch, line.split())):
            if not headers or headers[0][0] > at:
                return _input_sounding(path, lines[at:])
            break
    if not headers:
        remedy = (
            "give a University of Wyoming text list, a WRF or CM1 input_sounding, "
            "or CSV under a line such as 'altitude (m), theta (K), u (m/s), v (m/s)'"
        )
        refuse(path, None, "has no line that names a height or pressure column and one more", remedy)
    at, split = headers[-1]
    for earlier, _ in headers[:-1]:
        if lines[earlier][1] == lines[at][1]:
            refuse(path, lines[at][0], "begins a second sounding", "keep one in the file")
    return _named_columns(path, lines[at:], split)


def _splitter(line: str) -> Callable[[str], list[str]] | None:
    """How to split the rows, if this line is their header."""
    words = list(re.finditer(r"[^\s#(\[]+(\s*[(\[][^)\]]*[)\]])?", line))
    ways: list[Callable[[str], list[str]]] = [partial(split_cells, delimiter=mark) for mark in DELIMITERS]
    headings = [split(line) for split in ways] + [[word[0] for word in words]]
    names = [[quantity.name for cell in cells if (quantity := identify(cell)[0])] for cells in headings]
    for split, cells, found in zip([*ways, None], headings, names, strict=True):
        if len(found) >= 2 and {"altitude", "pressure"} & set(found):
            if split:
                return split
            if 2 * len(found) > len(cells):  # or else it is a sentence
                return lambda row: cells if row == line else _aligned(row, [word.end() for word in words])
    return None


def _aligned(row: str, ends: list[int]) -> list[str]:
    """Fields between blanks. If some are left out, the others must end where their headings do."""
    words = {word.end(): word[0] for word in re.finditer(r"\S+", row)}
    if len(words) < len(ends) and set(words) <= set(ends):
        return [words.get(end, "") for end in ends]
    return list(words.values())


def _named_columns(path: Path, lines: list[_Line], split: Callable[[str], list[str]]) -> Table:
    header_line, headings = lines[0][0], split(lines[0][1])
    rows = [(number, split(line)) for number, line in lines[1:] if not _is_remark(line)]
    found = {at: pair for at, heading in enumerate(headings) if (pair := identify(heading))[0]}
    units = [""] * len(headings)
    if rows and not _holds_numbers(rows[0][1], list(found)):
        units = [cell.strip("()[]") for cell in rows.pop(0)[1]] + units
    # Text may follow the rows, as the station's indices do.
    while rows and not _holds_numbers(rows[-1][1], list(found)):
        rows.pop()
    width = max(at for at, heading in enumerate(headings) if heading) + 1
    for number, cells in rows:
        if len(cells) <= max(found) or any(cells[width:]):
            remedy = "give each column a field, and do not use one mark for both decimals and columns"
            refuse(path, number, f"has {len(cells)} fields under {width} column names", remedy)

    columns: dict[str, Array] = {}
    for at, (quantity, unit) in found.items():
        assert quantity is not None
        unit = unit or units[at]
        if quantity.name in columns:
            refuse(path, header_line, f"has two columns of {quantity.name}", "drop one")
        if not quantity.unit(unit):
            problem = f"gives {headings[at]!r} " + (f"the unknown unit {unit!r}" if unit else "no unit")
            remedy = f"write one of {', '.join(quantity.units)} in brackets after the name, or in a row below"
            if quantity.name == "altitude":
                remedy += "; heights count from sea level"
            refuse(path, header_line, problem, remedy)
        columns[quantity.name] = _values(path, quantity, unit, [(n, cells[at]) for n, cells in rows])
    if unknown := [h for at, h in enumerate(headings) if h and at not in found and not is_of_no_use(h)]:
        warn(path, f"passes over the columns {', '.join(map(repr, unknown))}; known: {', '.join(BY_NAME)}")
    return Table(path, [number for number, _ in rows], columns)


def _is_remark(line: str) -> bool:
    return bool(re.fullmatch(r"""[\s"]*(#(?!N/A)|!|<).*|[-=_\s,;|"]*""", line))


def _holds_numbers(cells: list[str], columns: list[int]) -> bool:
    """Whether this is a row of values, even a faulty one, and not a line of text."""
    fields = [cells[at] for at in columns if at < len(cells) and not _MISSING.fullmatch(cells[at])]
    return 2 * sum(bool(_NUMBER.match(field)) for field in fields) >= max(len(fields), 1) and not any(
        cell.endswith(":") for cell in cells
    )


def _input_sounding(path: Path, lines: list[_Line]) -> Table:
    """The first line holds pressure, theta and mixing ratio at height 0; each other line is a level."""
    first, surface = lines[0][0], lines[0][1].split()
    rows = [(number, line.split()) for number, line in lines[1:] if not _is_remark(line)]
    for number, cells in rows:
        if len(cells) != len(_WRF_COLUMNS):
            problem = f"has {len(cells)} values, where an input_sounding has z, theta, mixing ratio, u and v"
            refuse(
                path, number, problem, "give all five, or name the columns and their units in a first line"
            )
    if rows and _values(path, BY_NAME["altitude"], "m", [(rows[0][0], rows[0][1][0])])[0] != 0:
        rows.insert(0, (first, ["0", *surface[1:], *rows[0][1][3:]]))
    columns = {
        name: _values(path, BY_NAME[name], unit, [(number, cells[at]) for number, cells in rows])
        for at, (name, unit) in enumerate(_WRF_COLUMNS)
    }
    pressure = _values(path, BY_NAME["pressure"], "hPa", [(first, surface[0])])
    columns["pressure"] = np.where(columns["altitude"] == 0, pressure, np.nan)
    return Table(path, [number for number, _ in rows], columns)


def _values(path: Path, quantity: Quantity, unit_name: str, fields: list[_Line]) -> Array:
    unit = quantity.unit(unit_name)
    assert unit is not None
    values = np.full(len(fields), np.nan)
    given = [(at, line, text) for at, (line, text) in enumerate(fields) if not _MISSING.fullmatch(text)]
    for at, line, text in given:
        if not _NUMBER.fullmatch(text):
            remedy = "write a plain number, with no unit or thousands mark, or leave it blank"
            refuse(path, line, f"has {text!r} as {quantity.name}", remedy)
        values[at] = float(text.lower().replace(",", ".").replace("d", "e")) * unit.factor + unit.offset
    if quantity.name in ("altitude", "pressure") and unit.factor <= 100:
        _refuse_thousands(path, quantity, given)
    for at, line, text in given:
        if not quantity.lowest <= values[at] <= quantity.highest:
            span = f"{quantity.lowest:g} to {quantity.highest:g} {next(iter(quantity.units))}"
            problem = f"has {text} {unit_name} as {quantity.name}, outside {span}"
            refuse(path, line, problem, "check the value and the unit; leave a missing value blank")
    return values


def _refuse_thousands(path: Path, quantity: Quantity, given: list[tuple[int, int, str]]) -> None:
    marked = [(line, text) for _, line, text in given if re.search("[.,]", text)]
    grouped = all(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text) for _, text in marked)
    # Four digits in a row show that the file marks no thousands.
    if marked and grouped and not any(re.search(r"\d{4}", text) for _, _, text in given):
        line, text = marked[0]
        problem = f"has {text} as {quantity.name}, whose mark may stand for decimals or thousands"
        refuse(path, line, problem, "write no thousands mark, or another number of decimals")
