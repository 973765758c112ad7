"""The table of cover classes: the shipped one, or a user's."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

from msys._errors import Fault, InputError
from msys.config._key import Key, suggestion
from msys.config._values import RefusalError, Word
from msys.io._csv import DELIMITERS, read_text, split_cells

SEASONS = ("summer", "winter")
PLAIN_LAND = "land"

_KEY = "surface.cover_file"
_NUMBERS = {
    "z0": Key("", "m", at_least=1e-7, at_most=10, kind=float),
    "albedo": Key("", at_least=0, at_most=1, kind=float),
    "emissivity": Key("", at_least=0.1, at_most=1, kind=float),
    "thermal_inertia": Key("", "J/(m2 K s^0.5)", at_least=50, at_most=1e6, kind=float),
    "moisture_availability": Key("", at_least=0, at_most=1, kind=float),
    "water_capacity": Key("", "m", at_least=0.001, at_most=1000, kind=float),
}
_OPTIONAL = {
    "code": Key("", at_least=0, kind=int),
    "kind": Key("", choices=("land", "urban", "water", "ice")),
    "season": Key("", choices=SEASONS),
}
_REQUIRED = ("name", *_NUMBERS)
_COLUMNS = (*_REQUIRED, *_OPTIONAL, "note")


@dataclass(frozen=True)
class CoverClass:
    name: str
    z0: float  # m; over water only a typical value
    albedo: float
    emissivity: float
    thermal_inertia: float  # J/(m2 K s^0.5)
    moisture_availability: float  # alpha_q at the start
    water_capacity: float  # m, W_k
    kind: str = "land"
    code: int | None = None


def class_name(text: str) -> str:
    """The spelling under which a class is known: 'Mixed forest' is mixed_forest."""
    return re.sub(r"[\s_]+", "_", unicodedata.normalize("NFC", text).strip().lower())


def read_cover_table(path: Path | None, season: str) -> dict[str, CoverClass]:
    """The classes by name. A user's table that lacks plain land gets the shipped row."""
    if path is None:
        shipped = files("msys.io") / "cover_classes.csv"
        return _parse(shipped.read_text(encoding="utf-8"), shipped.name)[season]
    text = read_text(path, _KEY)
    return {PLAIN_LAND: read_cover_table(None, season)[PLAIN_LAND]} | _parse(text, str(path))[season]


def _parse(text: str, source: str) -> dict[str, dict[str, CoverClass]]:
    lines = list(enumerate(text.split("\n"), start=1))
    header, delimiter, header_line = _header(lines, source)
    tables: dict[str, dict[str, CoverClass]] = {season: {} for season in SEASONS}
    places: dict[str, str] = {}
    faults: list[Fault] = []
    for number, line in lines[header_line:]:
        cells, place = split_cells(line, delimiter), f"{source}:{number}"
        if not any(cells) or cells[0].startswith("#"):
            continue
        values, found = _row(header, cells)
        faults += [Fault(_KEY, *fault, place) for fault in found]
        if found:
            continue
        seasons = [values.pop("season")] if "season" in values else SEASONS
        row = CoverClass(**values)
        if any(row.name in tables[season] for season in seasons):
            problem = f"repeats the class {row.name} of {places[row.name]}"
            faults.append(Fault(_KEY, problem, "keep one row, or one for each season", place))
        places[row.name] = place
        for season in seasons:
            tables[season][row.name] = row
    if faults := faults or list(_incomplete(tables, places, source)):
        raise InputError(*faults)
    return tables


def _header(lines: list[tuple[int, str]], source: str) -> tuple[list[str], str, int]:
    """The columns, the delimiter and the number of the first line that names three columns."""
    for number, line in lines:
        for delimiter in DELIMITERS:
            header = [class_name(cell) for cell in split_cells(line, delimiter)]
            if line.lstrip(' "').startswith("#") or len(set(header) & set(_COLUMNS)) < 3:
                continue
            if faults := [Fault(_KEY, *fault, f"{source}:{number}") for fault in _header_faults(header)]:
                raise InputError(*faults)
            return header, delimiter, number
    remedy = f"begin with the line {','.join(_REQUIRED)}"
    raise InputError(Fault(_KEY, "has no line that names its columns", remedy, source))


def _header_faults(header: list[str]) -> Iterator[tuple[str, str]]:
    for name in dict.fromkeys(filter(None, header)):
        if name not in _COLUMNS:
            yield f"has the unknown column {name!r}", suggestion(name, _COLUMNS)
        elif header.count(name) > 1:
            yield f"has the column {name} twice", "drop one"
    if missing := [name for name in _REQUIRED if name not in header]:
        yield f"has no column {', '.join(missing)}", "add it"


def _row(header: list[str], cells: list[str]) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    if any(cell for column, cell in enumerate(cells) if column >= len(header) or not header[column]):
        return {}, [
            ("has a value under no column name", "write decimal points, and quote text that has commas")
        ]
    given = {name: cell for name, cell in zip(header, cells, strict=False) if cell}
    faults = [(f"has no {name}", "give a value") for name in _REQUIRED if name not in given]
    values: dict[str, Any] = {"name": class_name(given.get("name", ""))}
    for name, key in (_NUMBERS | _OPTIONAL).items():
        if (cell := given.get(name)) is None:
            continue
        if key.kind is float and re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell):
            faults.append(
                (f"{name} is {cell}, whose comma may mark decimals or thousands", "write it without")
            )
            continue
        try:
            values[name] = key.checked(Word(cell.replace(",", ".") if key.kind is float else cell))
        except RefusalError as refusal:
            faults.append((f"{name} {refusal.args[0]}", refusal.args[1]))
    return values, faults


def _incomplete(
    tables: dict[str, dict[str, CoverClass]], places: dict[str, str], source: str
) -> Iterator[Fault]:
    if not places:
        yield Fault(_KEY, "lists no classes", "add a row for each", source)
    for season, table in tables.items():
        for name in places:
            if name not in table:
                yield Fault(
                    _KEY, f"has no {season} row for {name}", "add one, or leave season empty", places[name]
                )
        owners: dict[int, str] = {}
        for row in table.values():
            if (
                row.code is not None
                and owners.setdefault(row.code, row.name) != row.name
                and season == SEASONS[0]
            ):
                problem = f"gives the code {row.code} to both {owners[row.code]} and {row.name}"
                yield Fault(_KEY, problem, "give each class its own", places[row.name])
