"""Finds the quantities of an analysis in a GRIB file, through ecCodes."""

import mmap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from msys._variables import Array
from msys.io._forcing._lattice import Lattice, Window, refuse
from msys.io._forcing._quantities import Piece, conversion, recognised

Spans = tuple[tuple[int, int], ...]  # of the file's bytes

_PASCALS = {"isobaricInhPa": 100.0, "isobaricInPa": 1.0, "surface": 0.0}
_LONGEST_HEADING = 256  # bytes of a bulletin's, before the first message


def is_grib(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            start = file.read(_LONGEST_HEADING)
    except OSError as error:
        refuse(f"{path} cannot be read ({error.strerror})", "check the path")
    return b"GRIB" in start and not start.startswith((b"CDF", b"\x89HDF", b"PK"))


def scan(path: Path, names: Mapping[str, tuple[str, str]]) -> tuple[list[Piece], list[str]]:
    """The pieces, and the short names of all fields on pressure levels and the surface."""
    pieces, seen, lattices, members = [], {}, {}, set()
    for spans in _fields(path):
        with _decoded(path, spans) as (codes, field):
            get = partial(codes.codes_get, field)
            if (kind := get("typeOfLevel")) not in _PASCALS:
                continue
            name, on_levels = get("shortName"), kind != "surface"
            seen[name] = True
            quantity = recognised(on_levels, name)
            given = [
                q for q, (own, _) in names.items() if own == name and q.startswith("surface") != on_levels
            ]
            if not (quantity := given[0] if given else None if quantity in names else quantity):
                continue
            if (grid := get("md5GridSection")) not in lattices:
                lattices[grid] = _lattice(codes, field, path)
            if codes.codes_is_defined(field, "number"):
                members.add(get("number"))
            scale = conversion(quantity, names.get(quantity, ("", ""))[1] or get("units"), name, path)
            time = datetime.strptime(f"{get('validityDate')}{get('validityTime'):04d}", "%Y%m%d%H%M")
            pressure, read = _PASCALS[kind] * get("level", float), partial(_read, path, spans, scale)
            relative = quantity == "u" and bool(get("uvRelativeToGrid"))
            pieces.append(Piece(path, quantity, time, (pressure,), lattices[grid], read, relative))
    if len(members) > 1:
        refuse(f"{path} holds {len(members)} members of an ensemble", "select one")
    return pieces, list(seen)


def _fields(path: Path) -> Iterator[Spans]:
    """A GRIB 2 message may hold several fields, as NCEP's winds do; each takes the latest of every section.

    ecCodes can split them too, but only through a switch that acts on the whole process.
    """
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        end = 0
        while (start := data.find(b"GRIB", end)) >= 0:
            second = data[start + 7 : start + 8] == b"\x02"
            end = start + int.from_bytes(
                data[start + 8 : start + 16] if second else data[start + 4 : start + 7]
            )
            if end <= start or data[end - 4 : end] != b"7777":
                refuse(f"{path} is damaged or cut short at byte {start}", "fetch it again")
            if not second:
                yield ((start, end),)
                continue
            sections, place = {0: (start, start + 16)}, start + 16
            while place < end - 4:
                length, number = max(int.from_bytes(data[place : place + 4]), 5), data[place + 4]
                if not (number == 6 and data[place + 5] == 254):  # 254 keeps the earlier bitmap
                    sections[number] = (place, place + length)
                place += length
                if number == 7:
                    yield (*(sections[n] for n in sorted(sections)), (end - 4, end))


@contextmanager
def _decoded(path: Path, spans: Spans) -> Iterator[tuple[Any, Any]]:
    try:
        # pyproj first: ecCodes' wheels bring a PROJ of their own, which must not be loaded in its place.
        import pyproj  # noqa: F401, I001
        import eccodes
    except (ImportError, RuntimeError) as error:
        refuse(f"{path} is GRIB, and ecCodes does not load ({error})", "pip install eccodes")
    message = bytearray()
    with path.open("rb") as file:
        for start, end in spans:
            file.seek(start)
            message += file.read(end - start)
    if len(spans) > 1:
        message[8:16] = len(message).to_bytes(8)
    field = None
    try:
        yield eccodes, (field := eccodes.codes_new_from_message(bytes(message)))
    except eccodes.CodesInternalError as error:
        refuse(
            f"{path} has a message at byte {spans[0][0]} that cannot be decoded ({error})", "fetch it again"
        )
    finally:
        if field is not None:
            eccodes.codes_release(field)


def _lattice(codes: Any, field: Any, path: Path) -> Lattice:
    if (kind := codes.codes_get(field, "gridType")) not in ("regular_ll", "regular_gg"):
        refuse(f"{path} is on a grid of the type {kind}", "remap it to regular latitudes and longitudes")
    longitude, latitude = (_rows(codes, field, name) for name in ("longitudes", "latitudes"))
    return Lattice(longitude[0].copy(), latitude[:, 0].copy())


def _rows(codes: Any, field: Any, name: str) -> Array:
    shape = codes.codes_get(field, "Nj"), codes.codes_get(field, "Ni")
    by_column = codes.codes_get(field, "jPointsAreConsecutive")
    return np.reshape(codes.codes_get_array(field, name, float), shape, order="F" if by_column else "C")


def _read(path: Path, spans: Spans, scale: tuple[float, float], window: Window) -> Array:
    with _decoded(path, spans) as (codes, field):
        codes.codes_set(field, "missingValue", 1e30)
        values = _rows(codes, field, "values")[window.rows][None, :, window.columns]
    return np.where(values == 1e30, np.nan, values) * scale[0] + scale[1]
