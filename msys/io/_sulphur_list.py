"""A CSV list of sulphur sources, and units that say whether a mass is that of SO2 or of sulphur."""

import re
import unicodedata
import warnings
from pathlib import Path
from typing import NamedTuple, NoReturn

from msys._errors import Fault, InputError, InputWarning
from msys.config._key import Key
from msys.config._values import RefusalError, Word
from msys.io._csv import DELIMITERS, read_text, split_cells
from msys.io._emission_units import emission_unit

SULPHUR_MOLAR_MASS = 32.06e-3  # kg/mol
SULPHUR_SHARES = {"SO2": 32.06 / 64.06, "S": 1.0}

_KEY = "sulphur.sources_file"
_SPECIES = re.compile(r"\(?\s*(?<![A-Za-z])(SO[2₂]|so2|S|[Ss]ul(?:ph|f)ur)(?![A-Za-z0-9-])\s*\)?")
_COLUMNS = {
    "longitude": r"lon(g|gitude)?",
    "latitude": r"lat(itude)?",
    "emission": r"(so2|s|sul(ph|f)ur)([ _]emissions?)?|emissions?|rate",
    "region": r"region",
}
_NUMBERS = {
    "longitude": Key("", "degrees", at_least=-180, at_most=360, kind=float),
    "latitude": Key("", "degrees", at_least=-90, at_most=90, kind=float),
    "emission": Key("", at_least=0, kind=float),
}
_HEADING = re.compile(r"([^\[(]*?)\s*(?:[\[(](.*)[\])])?", re.DOTALL)
_DEGREES = r"(dec(imal|\.)? ?)?(°|deg(rees?|\.)?|dd)?[ _]?({}|wgs ?84)?"
_BEARINGS = {"longitude": "e(ast)?", "latitude": "n(orth)?"}
_QUALIFIERS = r"units?|species|pollutant|substance|year"  # columns that change what a row's emission means
# Latin letters that are no plain letter with an accent
_RESPELT = str.maketrans(
    {"ß": "ss", "æ": "ae", "Æ": "Ae", "œ": "oe", "Œ": "Oe", "þ": "th", "Þ": "Th"}
    | dict(zip("øØłŁđĐðÐı", "oOlLdDdDi", strict=True))
)
_EXAMPLE = "longitude,latitude,SO2 [kt/yr],region"


class Source(NamedTuple):
    longitude: float
    latitude: float
    rate: float  # kg of sulphur per second
    region: str  # as it may stand in a variable's name; may be empty


class RegionNames:
    """Spells regions in ASCII, and refuses a name that would lose a letter or fall together with another."""

    def __init__(self) -> None:
        self.given: dict[str, str] = {}

    def plain(self, text: str) -> str:
        if "\ufffd" in text or "?" in text or re.search("[\xc2-\xc5\xd0\xd1\xe2][^ -~\xc0-\u0151]", text):
            raise RefusalError(f"has the garbled region {text!r}", "type it again, and save it as UTF-8")
        signs = unicodedata.normalize("NFKD", text.translate(_RESPELT))
        bare = "".join(sign for sign in signs if not unicodedata.combining(sign))
        name = re.sub(r"[^A-Za-z0-9]+", "_", bare).strip("_")
        lost = any(not sign.isascii() and unicodedata.category(sign)[0] in "LNS" for sign in bare)
        if lost or len(name) > 64 or (text and not name):
            raise RefusalError(f"has the region {text!r}", "name it in up to 64 Latin letters or digits")
        earlier = self.given.setdefault(name.lower(), text)
        if _folded(earlier) != _folded(text):
            problem = f"has the regions {earlier!r} and {text!r}, which are both written {name}"
            raise RefusalError(problem, "spell them alike, or rename one")
        return name


def _folded(text: str) -> str:
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", text).lower()).strip()


def without_species(units: str) -> tuple[str, str | None]:
    """'kt SO2/yr' gives 'kt /yr' and 'SO2'."""
    if not (found := _SPECIES.search(units)):
        return units, None
    return f"{units[: found.start()]} {units[found.end() :]}".strip(), _species(found[1])


def read_sources(path: Path, units: str | None) -> list[Source]:
    """Columns of other names, such as a source's own, are passed over."""
    lines = [
        (number, line)
        for number, line in enumerate(read_text(path, _KEY).split("\n"), start=1)
        if not line.lstrip(' "').startswith("#")
    ]
    start, delimiter, header, columns = _header(path, lines)
    factor = _factor(header[columns["emission"]], units, f"{path}:{start}")
    _check_angles(header, columns, f"{path}:{start}")
    sources, faults, names = [], [], RegionNames()
    qualifiers = [index for index, cell in enumerate(header) if re.fullmatch(_QUALIFIERS, cell.lower())]
    first: dict[int, str] = {}
    has_commas = delimiter != "," and any(re.search(r"\d,\d", line) for _, line in lines)
    for number, line in lines:
        if number > start and any(cells := split_cells(line, delimiter)):
            try:
                longitude, latitude, rate, region = _row(cells, header, columns, has_commas)
                for index in qualifiers:
                    value = "".join(cells[index : index + 1])
                    if first.setdefault(index, value).lower() != value.lower():
                        problem = f"has the {header[index]} {value!r} after {first[index]!r}"
                        raise RefusalError(problem, "keep rows of one kind, or drop that column to add all")
                sources.append(Source(longitude, latitude, factor * rate, names.plain(region)))
            except RefusalError as refusal:
                faults.append(Fault(_KEY, refusal.args[0], refusal.args[1], f"{path}:{number}"))
    if faults:
        raise InputError(*faults[:20])
    if not sources:
        _refuse(str(path), "lists no sources", "add a row for each")
    if (foreign := [name for name in names.given.values() if not name.isascii()]) and _is_legacy(path):
        message = f"{path} is not UTF-8, so the region {foreign[0]!r} may be misspelt; save it as UTF-8"
        warnings.warn(message, InputWarning, stacklevel=2)
    return sources


def _check_angles(header: list[str], columns: dict[str, int], place: str) -> None:
    for name, bearing in _BEARINGS.items():
        if not re.fullmatch(_DEGREES.format(bearing), _parts(header[columns[name]])[1].strip().lower()):
            problem = f"has the column {header[columns[name]]!r}"
            _refuse(
                place, problem, "give degrees east and north, and head the columns 'longitude' and 'latitude'"
            )


def _header(path: Path, lines: list[tuple[int, str]]) -> tuple[int, str, list[str], dict[str, int]]:
    for number, line in lines:
        for delimiter in DELIMITERS:
            header = split_cells(line, delimiter)
            names = [_parts(cell)[0].lower() for cell in header]
            found = {
                column: [index for index, name in enumerate(names) if re.fullmatch(pattern, name)]
                for column, pattern in _COLUMNS.items()
            }
            if sum(map(bool, found.values())) < 2:
                continue
            for column, places in found.items():
                if len(places) > 1 or not (places or column == "region"):
                    problem = f"has {len(places) or 'no'} columns for the {column}"
                    _refuse(f"{path}:{number}", problem, f"name the columns as in {_EXAMPLE}")
            return (
                number,
                delimiter,
                header,
                {column: places[0] for column, places in found.items() if places},
            )
    _refuse(str(path), "has no line that names its columns", f"begin with the line {_EXAMPLE}")


def _factor(heading: str, given: str | None, place: str) -> float:
    """To kg of sulphur per second. Heading and key must agree where both speak."""
    name, stated = _parts(heading)
    texts = [without_species(text) for text in (stated, given) if text]
    units = {emission_unit(text) for text, _ in texts}
    species = {own for _, own in (*texts, without_species(name.upper().replace("_", " "))) if own}
    species |= {"S"} if name.lower().startswith("sul") else set()
    remedy = "head the column as 'SO2 [kt/yr]' or 'S [kg/s]', or give sources_units = 'kt SO2/yr'"
    if len(units) > 1 or len(species) > 1:
        _refuse(place, f"has the column {heading!r}, whose units contradict it or sources_units", remedy)
    if not (unit := next(iter(units), None)) or unit.per_area:
        problem = f"has {given or stated!r}, which is no mass per time" if texts else "states no units"
        _refuse(place, problem, remedy)
    if unit.in_moles:
        return unit.factor * SULPHUR_MOLAR_MASS
    if not species:
        _refuse(place, "does not say whether its mass is that of SO2 or of sulphur", remedy)
    return unit.factor * SULPHUR_SHARES[species.pop()]


def _row(
    cells: list[str], header: list[str], columns: dict[str, int], has_commas: bool
) -> tuple[float, float, float, str]:
    """`has_commas` says that the file has decimal commas."""
    if any(cell.lower() in ("total", "sum") for cell in cells):
        raise RefusalError("is a total, which would count the sources twice", "drop the row")
    if any(cell for index, cell in enumerate(cells) if index >= len(header)):
        raise RefusalError("has more values than columns", "write decimal points, and quote text with commas")
    given = {name: cells[index] if index < len(cells) else "" for name, index in columns.items()}
    values = []
    for name, key in _NUMBERS.items():
        if not (cell := given[name]):
            raise RefusalError(f"has no {name}", "give a value")
        if name == "emission" and re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell):
            raise RefusalError(f"{name} is {cell}, whose comma may mark decimals or thousands", "drop it")
        if name == "emission" and has_commas and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell):
            raise RefusalError(f"{name} is {cell}, whose point may mark thousands", "write a comma, or none")
        try:
            values.append(key.checked(Word(cell.replace(",", "."))))
        except RefusalError as refusal:
            raise RefusalError(f"{name} {refusal.args[0]}", refusal.args[1]) from None
    return values[0], values[1], values[2], given.get("region", "")


def _is_legacy(path: Path) -> bool:
    """Whether the file's code page had to be guessed."""
    data = path.read_bytes()
    return b"\0" not in data and data.decode(errors="ignore").encode() != data


def _parts(heading: str) -> tuple[str, str]:
    """The name, and the units in brackets."""
    found = _HEADING.fullmatch(unicodedata.normalize("NFKC", heading).replace("\u2212", "-"))
    return (found[1], found[2] or "") if found else (heading, "")


def _species(word: str) -> str:
    return "SO2" if word.lower().startswith("so") else "S"


def _refuse(place: str, problem: str, remedy: str) -> NoReturn:
    raise InputError(Fault(_KEY, problem, remedy, place))
