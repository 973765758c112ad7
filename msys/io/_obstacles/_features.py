"""Polygons and their attributes, from GeoJSON and GeoPackage files."""

import json
import re
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from msys._text import decoded
from msys._variables import Array
from msys.io._obstacles._site import Refuse

GEOPACKAGE_MARK = b"SQLite format 3\0"
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_IDENTIFIERS = ("name", "@id", "osm_id", "osm_way_id")
_GEOJSON_REMEDY = "give GeoJSON with Polygon or MultiPolygon features"

Rings = list[Array]  # the outline, then the holes, each on (point, 2)


@dataclass(frozen=True)
class Feature:
    name: str
    polygons: list[Rings]  # empty if it has none that can be read
    attributes: dict[str, Any]  # by lower-case name


@dataclass
class Layer:
    crs: str | None  # as the file names it
    features: list[Feature] = field(default_factory=list)

    def add(self, label: str, geometry: Any, attributes: Any) -> None:
        """`geometry` is in the form of GeoJSON."""
        known = _flattened(attributes)
        if alias := next((known[name] for name in _IDENTIFIERS if known.get(name)), None):
            label += f" ({str(alias)[:40]})"
        try:
            polygons = [[_ring(ring) for ring in rings] for rings in _polygons(geometry) if len(rings)]
        except (TypeError, ValueError, KeyError, IndexError):
            polygons = []
        self.features.append(Feature(label, polygons, known))


def read_geojson(path: Path, refuse: Refuse) -> Layer:
    """Of one collection, or of one feature a line."""
    text = (decoded(path.read_bytes().replace(b"\x1e", b"")) or "").strip()
    layer, decoder, blank, at = Layer(None), json.JSONDecoder(), re.compile(r"\s*"), 0
    while at < len(text):
        try:
            document, at = decoder.raw_decode(text, at)
        except json.JSONDecodeError as error:
            problem = f"is no valid JSON at line {error.lineno}, column {error.colno} ({error.msg})"
            refuse(problem, "check that the file is complete")
        except RecursionError:
            refuse("is nested too deeply", _GEOJSON_REMEDY)
        at += len(blank.match(text, at)[0])  # type: ignore[index]
        if isinstance(document, dict):
            layer.crs = _named_crs(document.get("crs"), refuse) or layer.crs
            document = document.get("features", [document] if "type" in document else None)
        if not (isinstance(document, list) and all(isinstance(item, dict) for item in document)):
            refuse("is JSON, but not GeoJSON", _GEOJSON_REMEDY)
        for item in document:
            layer.add(
                f"feature {len(layer.features) + 1}", item.get("geometry", item), item.get("properties")
            )
    return layer


def read_geopackage(path: Path, wanted: str | None, refuse: Refuse) -> Layer:
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as file:
            file.text_factory = lambda data: data.decode(errors="replace")
            tables = file.execute(
                "SELECT table_name, column_name, geometry_type_name, srs_id FROM gpkg_geometry_columns"
            ).fetchall()
            table, column, _, system = _chosen(tables, wanted, refuse)
            layer = Layer(_stored_crs(file, system))
            rows = file.execute('SELECT * FROM "{}"'.format(table.replace('"', '""')))
            names = [item[0].lower() for item in rows.description]
            for number, row in enumerate(rows, start=1):
                attributes = dict(zip(names, row, strict=True))
                geometry = _from_blob(attributes.pop(column.lower()))
                layer.add(f"feature {attributes.get('fid', number)}", geometry, attributes)
            return layer
    except (sqlite3.Error, KeyError) as error:
        refuse(f"is no readable GeoPackage ({error})", "check that the file is complete")


def _chosen(tables: list[Any], wanted: str | None, refuse: Refuse) -> Any:
    fitting = [
        table
        for table in tables
        if (table[0].lower() == wanted.lower() if wanted else not re.search("POINT|LINE", table[2].upper()))
    ]
    if len(fitting) != 1:
        what = f"no layer '{wanted}'" if wanted else f"{len(fitting)} layers of polygons"
        refuse(f"has {what}", f"choose buildings_layer from {', '.join(table[0] for table in tables)}")
    return fitting[0]


def _stored_crs(file: sqlite3.Connection, system: int) -> str | None:
    query = (
        "SELECT organization, organization_coordsys_id, definition FROM gpkg_spatial_ref_sys WHERE srs_id=?"
    )
    organization, code, definition = file.execute(query, (system,)).fetchone() or ("", 0, "undefined")
    if organization.upper() == "EPSG":
        return f"EPSG:{code}"
    return None if system in (0, -1) or "undefined" in definition[:40].lower() else str(definition)


def _from_blob(blob: Any) -> Any:
    """A header of 8 bytes and an envelope precede the well-known binary."""
    try:
        shape = shapely.from_wkb(blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :], on_invalid="ignore")
        return shape.__geo_interface__
    except (TypeError, IndexError, AttributeError, NotImplementedError):
        return None


def _named_crs(member: Any, refuse: Refuse) -> str | None:
    if member is None or isinstance(member, str):
        return member
    try:
        given = member["properties"]
        return str(given["name"]) if "name" in given else f"EPSG:{given['code']}"
    except (TypeError, KeyError):
        refuse("has a crs member without a name", "remove it, and give buildings_crs")


def _polygons(geometry: Any) -> Iterator[Any]:
    if geometry["type"] == "Polygon":
        yield geometry["coordinates"]
    elif geometry["type"] == "MultiPolygon":
        yield from geometry["coordinates"]
    elif geometry["type"] == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _polygons(part)


def _ring(points: Any) -> Array:
    ring = np.array([(point[0], point[1]) for point in points], dtype=float)
    if not (ring.size and np.isfinite(ring).all()):
        raise ValueError
    return ring


def _flattened(attributes: Any) -> dict[str, Any]:
    """Tools for OpenStreetMap keep tags in an object, or in text as "height"=>"12"."""
    if not isinstance(attributes, Mapping):
        return {}
    known = {str(name).strip().lower(): value for name, value in attributes.items()}
    if isinstance(text := known.get("other_tags"), str):
        known = dict(re.findall(r'"([^"]*)"=>"([^"]*)"', text)) | known
    return _flattened(known.get("tags")) | known
