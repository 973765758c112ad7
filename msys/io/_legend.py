"""From the codes of a land-cover map to cover classes."""

import re
import warnings
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import NoReturn

from msys._errors import Fault, InputError, InputWarning
from msys._variables import Array
from msys.config._grid import GridConfig
from msys.io._cover_table import class_name
from msys.io._csv import DELIMITERS, read_text, split_cells
from msys.io._located import LocatedRaster

NO_DATA = -(2**40)  # the code of pixels that the raster itself marks as missing
_NO_CLASS = "no_data"
_KEY = "grid.landcover_legend_file"
_MARKS = {"worldcover": "world_?cover", "corine": r"corine|(?<![a-z])clc(?![a-z])", "nlcd": "nlcd"}
_CORINE_NUMBERS = range(1, 51)  # any map might use these, so they do not identify CORINE
_WORLDCOVER_TILE = (36000, 36000)
_SYNONYMS = {"value": "code", "cover_class": "class", "fraction": "share"}


@dataclass(frozen=True)
class Legend:
    name: str
    parts: dict[int, dict[str, float]]  # by code, the share of each class

    def classes(self, by_code: dict[int, Array]) -> dict[str, Array]:
        shares: dict[str, Array] = {}
        for code in sorted(by_code):
            for name, part in self.parts.get(code, {}).items():
                if name != _NO_CLASS:
                    shares[name] = shares.get(name, 0) + part * by_code[code]
        return shares


def legend_of(config: GridConfig, tile: LocatedRaster, codes: set[int]) -> Legend:
    """The legend of a tile that has these codes under the domain. It knows them all."""
    codes = codes - {NO_DATA}
    if path := config.landcover_legend_file:
        legend = _parse(read_text(path, _KEY), str(path))
    else:
        legend = _shipped(config.landcover_legend or _recognized(tile, codes))
    if unknown := codes - set(legend.parts):
        problem = (
            f"has the codes {_listed(unknown)} under the domain, and the legend {legend.name} "
            f"knows only {_listed(set(legend.parts))}"
        )
        tile.refuse(problem, "choose another landcover_legend, or list every code in a landcover_legend_file")
    if legend.name == "worldcover" and tile.raster.shape == _WORLDCOVER_TILE:
        # ESA leaves the open sea unmapped. In a cut-out, the same value may lie over land.
        return replace(legend, parts=legend.parts | {NO_DATA: {"water": 1.0}})
    return legend


def _recognized(tile: LocatedRaster, codes: set[int]) -> str:
    text = f"{tile.raster.name} {tile.raster.title}".lower()
    named = [name for name, mark in _MARKS.items() if re.search(mark, text)]
    if len(named) == 1 or not codes:
        return (*named, "nlcd")[0]
    fitting = [name for name in _MARKS if codes <= set(_shipped(name).parts)]
    if len(fitting) != 1 or (fitting == ["corine"] and codes <= set(_CORINE_NUMBERS)):
        remedy = f"give landcover_legend ({', '.join(_MARKS)} or usgs), or a landcover_legend_file"
        tile.refuse(f"has the codes {_listed(codes)}, which do not tell its legend", remedy)
    message = f"{tile.raster.name} is read as {fitting[0]}, by its codes alone; confirm with landcover_legend"
    warnings.warn(f"grid.landcover_file: {message}", InputWarning, stacklevel=2)
    return fitting[0]


def _listed(codes: set[int]) -> str:
    return ", ".join(map(str, sorted(codes)[:48])) + (", ..." if len(codes) > 48 else "")


@cache
def _shipped(name: str) -> Legend:
    return _parse((files("msys.io") / "legends" / f"{name}.csv").read_text(encoding="utf-8"), name)


def _parse(text: str, source: str) -> Legend:
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if not line.lstrip(' "').startswith("#")]
    at, delimiter, header = _header(lines, source)
    parts: dict[int, dict[str, float]] = {}
    places: dict[int, str] = {}
    for number, line in lines[at + 1 :]:
        cells, place = split_cells(line, delimiter), f"{source}:{number}"
        if not any(cells):
            continue
        if any(cells[len(header) :]):
            _refuse("has a value under no column name", "write decimal points, and quote commas", place)
        row = dict(zip(header, cells, strict=False))
        code, share = row.get("code", ""), (row.get("share") or "1").replace(",", ".")
        if not re.fullmatch(r"[-+]?\d{1,10}([.,]0{1,2})?", code):
            _refuse(f"has {code!r} as a code", "give a whole number, with no thousands mark", place)
        if not re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", share):
            _refuse(f"has {row['share']!r} as a share", "give a fraction from 0 to 1", place)
        if not (name := class_name(row.get("class", ""))):
            _refuse(f"has no class for the code {code}", f"name one, or write {_NO_CLASS}", place)
        value = int(float(code.replace(",", ".")))
        classes, places[value] = parts.setdefault(value, {}), place
        classes[name] = classes.get(name, 0) + float(share)
    for value, classes in parts.items():
        if abs((total := sum(classes.values())) - 1) > 1e-6:
            remedy = "give each code one row, or a column share that sums to 1 over its rows"
            _refuse(f"has shares that sum to {total:g} for the code {value}", remedy, places[value])
    if not parts:
        _refuse("lists no codes", "add a row for each", source)
    return Legend(source, parts)


def _header(lines: list[tuple[int, str]], source: str) -> tuple[int, str, list[str]]:
    for at, (number, line) in enumerate(lines):
        for delimiter in DELIMITERS:
            header = [_SYNONYMS.get(name, name) for name in map(class_name, split_cells(line, delimiter))]
            if {"code", "class"} <= set(header):
                if twice := [name for name in ("code", "class", "share") if header.count(name) > 1]:
                    _refuse(f"has the column {twice[0]} twice", "drop one", f"{source}:{number}")
                return at, delimiter, header
    _refuse("has no line that names its columns", "begin with the line code,class", source)


def _refuse(problem: str, remedy: str, place: str) -> NoReturn:
    raise InputError(Fault(_KEY, problem, remedy, place))
