"""A measured wind profile, from a table."""

import math
import re
import warnings
from pathlib import Path
from typing import NoReturn

from msys._errors import Fault, InputError, InputWarning
from msys.io._csv import DELIMITERS, read_text, split_cells

_KEY = "inflow.inflow_file"
# By the key that a column stands for: its names, and its unit without marks
_COLUMNS = {
    "inflow_height": (("z", "height"), ("m",)),
    "inflow_speed": (("u", "speed", "wind_speed"), ("m/s", "ms-1")),
    "inflow_tke": (("k", "tke"), ("m2/s2", "m2s-2")),
    "inflow_dissipation": (("epsilon", "eps", "ε", "dissipation"), ("m2/s3", "m2s-3")),
}
_HEADING = re.compile(r"([^(\[]*?)\s*(?:[(\[]([^)\]]*)[)\]])?")
_WORD = re.compile(r"[^\s(\[]+(?:\s*[(\[].*?[)\]])?")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_MARKS = str.maketrans("²³¹⁻", "231-", " ^*")
_EXAMPLE = "begin the table with a line such as 'z (m), U (m/s), k (m2/s2)'"
_FASTEST = 150.0  # m/s


def read_inflow(path: Path) -> dict[str, tuple[float, ...]]:
    """The values of the keys of &inflow that the table's columns stand for, from the lowest up."""
    lines = [(n, line.strip(" \r")) for n, line in enumerate(read_text(path, _KEY).split("\n"), start=1)]
    lines = [(n, line) for n, line in lines if line.strip(DELIMITERS + " ")]
    at, delimiter, headings = _header(path, [line for _, line in lines])
    places = _places(path, lines[at][0], headings)
    rows = []
    for number, line in lines[at + 1 :]:
        if line[0] not in "#!" or _SPREADSHEET_ERROR.match(line):
            cells = split_cells(line, delimiter) if delimiter else line.split()
            if len(cells) <= max(places.values()) or any(cells[len(headings) :]):
                remedy = "give each column a field, and do not use one mark for both decimals and columns"
                _refuse(path, number, f"has {len(cells)} fields under {len(headings)} column names", remedy)
            rows.append((number, [_number(path, number, headings[n], cells[n]) for n in places.values()]))
    return dict(zip(places, zip(*_checked(path, rows), strict=True), strict=True))


def _header(path: Path, lines: list[str]) -> tuple[int, str | None, list[str]]:
    """The line that names the columns, which may be a comment; its delimiter; and the names."""
    for at, line in enumerate(lines):
        delimiter = max(DELIMITERS, key=line.count) if set(line) & set(DELIMITERS) else None
        bare = line.lstrip("#! ")
        headings = split_cells(bare, delimiter) if delimiter else _WORD.findall(bare)
        if {"inflow_height", "inflow_speed"} <= {_identify(heading)[0] for heading in headings}:
            return at, delimiter, headings
    _refuse(path, None, "has no line that names the columns z and U", _EXAMPLE)


def _identify(heading: str) -> tuple[str | None, str]:
    match = _HEADING.fullmatch(heading.lower())
    name, unit = (match[1].replace(" ", "_"), match[2] or "") if match else ("", "")
    return next((key for key, (names, _) in _COLUMNS.items() if name in names), None), unit.translate(_MARKS)


def _places(path: Path, line: int, headings: list[str]) -> dict[str, int]:
    places: dict[str, int] = {}
    for at, heading in enumerate(headings):
        key, unit = _identify(heading)
        if _HEADING.sub(r"\1", heading.lower()) in ("v", "direction", "wind_direction"):
            remedy = "give the speed as U, and inflow_direction; or use atmosphere.sounding_file"
            _refuse(path, line, f"has the column {heading!r}, but a profile has one direction", remedy)
        if key in places:
            _refuse(path, line, f"has both {headings[places[key]]!r} and {heading!r}", "drop one")
        if key and unit and unit not in _COLUMNS[key][1]:
            _refuse(path, line, f"gives {heading!r} in another unit", f"convert it to {_COLUMNS[key][1][0]}")
        if key:
            places[key] = at
    if unknown := [heading for at, heading in enumerate(headings) if heading and at not in places.values()]:
        message = f"passes over the columns {', '.join(map(repr, unknown))}; known: z, U, k, epsilon"
        warnings.warn(f"{path}: {_KEY}: {message}", InputWarning, stacklevel=2)
    return {key: places[key] for key in _COLUMNS if key in places}


def _number(path: Path, line: int, heading: str, cell: str) -> float:
    try:
        value = float(cell.replace(",", ".").replace("_", " "))
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        _refuse(path, line, f"has {cell!r} under {heading!r}", "give a positive number, or drop the line")
    return value


def _checked(path: Path, rows: list[tuple[int, list[float]]]) -> list[list[float]]:
    """A line for the ground itself says nothing new."""
    rows = [row for row in rows if any(row[1][:2])]
    if len(rows) < 2:
        _refuse(path, None, "has fewer than two heights", "add more, or give inflow_speed instead")
    rows, below = rows if rows[1][1][0] >= rows[0][1][0] else rows[::-1], 0.0
    for line, values in rows:
        if 0 in values or values[1] > _FASTEST:
            remedy = f"give positive values above the ground, and speeds up to {_FASTEST:g} m/s"
            _refuse(path, line, "has a value of 0, or too fast a wind", remedy)
        if values[0] <= below:
            remedy = "keep one line a height, in order, and no marks between thousands"
            _refuse(path, line, f"has the height {values[0]:g} m next to {below:g} m", remedy)
        below = values[0]
    return [values for _, values in rows]


def _refuse(path: Path, line: int | None, problem: str, remedy: str) -> NoReturn:
    raise InputError(Fault(_KEY, problem, remedy, f"{path}:{line}" if line else str(path)))
