"""From grid.buildings_file to the columns that each building covers."""

import warnings
from contextlib import suppress
from dataclasses import replace
from typing import NoReturn

import numpy as np
import pyproj
import shapely
import shapely.affinity
from scipy import ndimage, sparse

from msys._errors import InputError, InputWarning
from msys._placement import Placement
from msys._text import decoded
from msys._variables import Array, Indices
from msys.config._grid import GridConfig
from msys.io._footprint import full_circle, nearest_turn
from msys.io._lengths import axis_metres
from msys.io._located import WGS84
from msys.io._obstacles._features import GEOPACKAGE_MARK, Feature, Layer, read_geojson, read_geopackage
from msys.io._obstacles._height_raster import read_heights
from msys.io._obstacles._heights import HEIGHTS, STOREYS, HeightError, base_and_height
from msys.io._obstacles._prisms import ROUNDING, Prisms, some
from msys.io._obstacles._site import Site, site_on

_WIDEST_DEGREES = 0.1  # a footprint wider than this is in metres, whatever its file says
_MOST_COVERED = 0.98


def read_buildings(
    config: GridConfig, placed: Site | None, x_face: Array, y_face: Array
) -> tuple[Site, Prisms]:
    """The content decides the format, not the file's name."""
    return _Reader(config, placed, x_face, y_face).read()


class _Reader:
    def __init__(self, config: GridConfig, placed: Site | None, x_face: Array, y_face: Array) -> None:
        assert config.buildings_file
        self._config, self._path, self._placed = config, config.buildings_file, placed
        self._faces = x_face, y_face
        self._x, self._y = ((faces[1:] + faces[:-1]) / 2 for faces in self._faces)

    def read(self) -> tuple[Site, Prisms]:
        try:
            with self._path.open("rb") as file:
                head = file.read(1024)
            if head.startswith(GEOPACKAGE_MARK):
                layer = read_geopackage(self._path, self._config.buildings_layer, self._refuse)
                return self._footprints(layer, None)
            self._refuse_keys("is no GeoPackage", "buildings_layer")
            if (decoded(head.replace(b"\x1e", b"")[:256]) or "").lstrip().startswith(("{", "[")):
                return self._footprints(read_geojson(self._path, self._refuse), WGS84)
        except OSError as error:
            self._refuse(f"cannot be read ({error.strerror})", "check the path")
        if not (head.startswith((b"II", b"MM")) or b"ncols" in head.replace(b"\0", b"").lower()):
            problem = "is not GeoJSON, a GeoPackage, a GeoTIFF or an ESRI ASCII grid"
            self._refuse(problem, "unpack it, or convert it with ogr2ogr -f GPKG")
        return self._raster()

    def _raster(self) -> tuple[Site, Prisms]:
        names = ("height_field", "default_height", "storey_height")
        self._refuse_keys("is a raster", *(f"buildings_{name}" for name in names))
        site, share, height = read_heights(
            self._config, self._config, "buildings", self._placed, *self._faces
        )
        covered = share >= 0.5
        if covered.mean() > _MOST_COVERED:
            remedy = "give heights above the ground, and 0 or no data where no building stands"
            self._refuse("has a building on nearly every cell", remedy)
        if not covered.any():
            self._refuse("has only buildings thinner than a cell", "refine the grid")
        parts, count = ndimage.label(share > 0)
        if lost := count - np.unique(parts[covered]).size:
            self._warn(
                f"has {lost} buildings thinner than a cell, which vanish", "refine the grid to keep them"
            )
        height = np.where(covered, height.round(2), -1.0)
        rows, columns = np.nonzero(covered)
        _, first, owner = np.unique(_patches(height)[covered], return_index=True, return_inverse=True)
        places = zip(self._x[columns[first]], self._y[rows[first]], strict=True)
        labels = [f"the building at x = {x:g} m, y = {y:g} m" for x, y in places]
        return site, Prisms(labels, np.zeros(first.size), height[covered][first], owner, rows, columns)

    def _footprints(self, layer: Layer, usual_crs: str | None) -> tuple[Site, Prisms]:
        standing = [feature for feature in layer.features if _stands(feature)]
        features = [feature for feature in standing if feature.polygons]
        if not features:
            self._refuse("has no polygons", "give footprints as Polygon or MultiPolygon features")
        if unread := [feature.name for feature in standing if not feature.polygons]:
            self._warn(f"has no readable polygon in {some(unread)}", "they are left out")
        rings = [[ring for rings in feature.polygons for ring in rings] for feature in features]
        starts = np.cumsum([0] + [sum(map(len, own)) for own in rings])
        points = np.concatenate([ring for own in rings for ring in own])
        crs = self._crs(layer.crs or usual_crs, points, starts)
        site, on_grid = self._on_grid(crs, points)
        lowest, highest = (edge.reduceat(on_grid, starts[:-1]) for edge in (np.minimum, np.maximum))
        corner = np.array([faces[-1] for faces in self._faces])
        near = np.flatnonzero(((lowest < corner) & (highest > -corner)).all(axis=1))
        outlines = [_outline(features[n], on_grid[starts[n] : starts[n + 1]]) for n in near]
        if not outlines:
            (west, south), (east, north) = points.min(axis=0), points.max(axis=0)
            problem = (
                f"has no building in the domain; it covers x = {west:.8g} to {east:.8g}, "
                f"y = {south:.8g} to {north:.8g} in {crs.name if crs else 'local metres'}"
            )
            self._refuse(problem, "move the domain with latitude and longitude, or check buildings_crs")
        features = [features[n] for n in near]
        if crs is not None and "foot" in crs.axis_info[0].unit_name.lower():
            self._require_units(features)
        return site, self._prisms(features, outlines)

    def _require_units(self, features: list[Feature]) -> None:
        if self._config.buildings_units:
            return
        in_feet = replace(self._config, buildings_units="ft")
        for feature in features:
            with suppress(HeightError):
                if len({base_and_height(feature.attributes, keys) for keys in (self._config, in_feet)}) > 1:
                    problem = f"has coordinates in feet, and the height of {feature.name} names no unit"
                    self._refuse(problem, "give buildings_units = 'm' or 'ft'")

    def _crs(self, named: str | None, points: Array, starts: np.ndarray) -> pyproj.CRS | None:
        given = self._config.buildings_crs
        widest = (np.maximum.reduceat(points, starts[:-1]) - np.minimum.reduceat(points, starts[:-1])).max(
            axis=1
        )
        in_range = bool((abs(points).max(axis=0) <= (360, 90)).all())
        like_degrees = in_range and np.median(widest) < _WIDEST_DEGREES
        if (given or named or "local").lower() == "local":
            if like_degrees and not given:
                problem = "names no CRS, and its coordinates look like degrees"
                self._refuse(problem, f"give buildings_crs = '{WGS84}' if they are, or else 'local'")
            return None
        try:
            crs = pyproj.CRS(given or named)
        except pyproj.exceptions.CRSError:
            problem = f"is said to be in {str(given or named)[:60]!r}, which is no CRS"
            self._refuse(problem, "give buildings_crs as 'EPSG:32632', or 'local' for plain metres")
        # Kilometres near their origin are small numbers too.
        if crs.is_geographic != (like_degrees and np.median(widest) * axis_metres(crs) < _WIDEST_DEGREES):
            kind = "longitude and latitude" if crs.is_geographic else crs.name
            problem = f"should be in {kind}, but begins at x = {points[0, 0]:.9g}, y = {points[0, 1]:.9g}"
            remedy = "give buildings_crs as 'EPSG:32632', or 'local' for plain metres; longitude comes first"
            self._refuse(problem, remedy)
        return crs

    def _on_grid(self, crs: pyproj.CRS | None, points: Array) -> tuple[Site, Array]:
        plane = crs.to_2d() if crs is not None and crs.geodetic_crs is not None else None
        x, y = nearest_turn(points[:, 0], points[0, 0], full_circle(plane)), points[:, 1]
        middle = float(x.min() + x.max()) / 2, float(y.min() + y.max()) / 2
        metres = axis_metres(crs)
        site = site_on(self._config, self._placed, plane, metres, middle, "buildings", self._refuse)
        if plane is None:
            east, north = x * metres - site.centre[0], y * metres - site.centre[1]
        else:
            east, north = pyproj.Transformer.from_crs(plane, site.placement.crs, always_xy=True).transform(
                x, y
            )
        with np.errstate(invalid="ignore"):  # points beyond a projection's reach are infinite
            return site, np.transpose(Placement(rotation=-site.placement.rotation).unturned(east, north))

    def _prisms(self, features: list[Feature], outlines: list[tuple[shapely.Geometry, str]]) -> Prisms:
        repaired, empty, kept, cells = [], [], [], []
        thin: list[str] = []
        lost: list[str] = []
        for feature, (shape, flaw) in zip(features, outlines, strict=True):
            if shape.is_empty:
                empty.append(feature.name)
                continue
            if flaw:
                repaired.append(f"{feature.name}: {flaw}")
            # Each separate part stands on its own ground, and may vanish on its own.
            own = []
            for part in shapely.get_parts(shape):
                rows, columns = self._cells(part)
                own += [(rows, columns)] if rows.size else []
                if (cell := self._cell_at(part)) is None:
                    continue
                if not rows.size:
                    lost.append(feature.name)
                elif shapely.affinity.scale(part, *(1 / cell)).buffer(-0.499).is_empty:
                    thin.append(feature.name)
            if own:
                kept.append(feature)
                cells.append(own)
        for names, problem, remedy in (
            (
                repaired,
                "has invalid polygons in {}",
                "they were repaired, so check them with msys check --plot",
            ),
            (empty, "has polygons without area in {}", "they are left out"),
            (lost, "has buildings thinner than a cell that vanish: {}", "refine the grid to keep them"),
            (
                thin,
                "has buildings thinner than a cell that become a cell wide: {}",
                "a finer grid suits them",
            ),
        ):
            if names:
                self._warn(problem.format(some(names)), remedy)
        if not kept:
            self._refuse("has no building that covers a cell's centre", "refine the grid, or move the domain")
        listed = zip(kept, self._heights(kept), cells, strict=True)
        return Prisms.of([(f.name, *ends, *part) for f, ends, own in listed for part in own])

    def _cells(self, shape: shapely.Geometry) -> tuple[Indices, Indices]:
        west, south, east, north = shape.bounds
        i = np.arange(*np.searchsorted(self._x, (west - ROUNDING, east + ROUNDING)))
        j = np.arange(*np.searchsorted(self._y, (south - ROUNDING, north + ROUNDING)))
        grown = shape.buffer(ROUNDING, join_style="mitre")
        rows, columns = np.nonzero(shapely.contains_xy(grown, self._x[i], self._y[j, None]))
        return j[rows], i[columns]

    def _cell_at(self, shape: shapely.Geometry) -> Array | None:
        """dx and dy at its centroid; None beyond the domain. An axis of one cell takes the smaller."""
        centre, widths = shape.centroid.coords[0], []
        for faces, at in zip(self._faces, centre, strict=True):
            if not faces[0] < at < faces[-1]:
                return None
            after = np.searchsorted(faces, at)
            widths.append(faces[after] - faces[after - 1])
        return np.where([self._x.size > 1, self._y.size > 1], widths, min(widths))

    def _heights(self, features: list[Feature]) -> list[tuple[float, float]]:
        config, found, missing, upturned = self._config, [], [], []
        known = {name for feature in features for name in feature.attributes}
        if (named := config.buildings_height_field) and named.lower() not in known:
            self._refuse(f"has no attribute '{named}'", f"choose from {', '.join(sorted(known)[:40])}")
        for feature in features:
            try:
                base, height = base_and_height(feature.attributes, config)
            except HeightError as error:
                base, height = 0.0, None
                missing.append(f"{feature.name} with {error}")
            else:
                missing += [feature.name] if height is None else []
            height = height or config.buildings_default_height or np.inf
            upturned += [feature.name] if base >= height else []
            found.append((base, height))
        problem = f"has no height for {len(missing)} of {len(features)} buildings: {some(missing)}"
        if missing and config.buildings_default_height is None:
            remedy = (
                "give them a height, as 12.5 or '40 ft', or building:levels, or set buildings_default_height"
            )
            if known.isdisjoint(HEIGHTS + STOREYS) and known and not named:
                remedy += f", or choose buildings_height_field from {', '.join(sorted(known)[:40])}"
            self._refuse(problem, remedy)
        if missing:
            self._warn(problem, f"they are {config.buildings_default_height:g} m high")
        if upturned:
            problem = f"has a min_height that is not below the height in {some(upturned)}"
            self._refuse(problem, "count both from the ground")
        return found

    def _refuse_keys(self, reason: str, *names: str) -> None:
        for name in names:
            if getattr(self._config, name) is not None:
                problem = f"has no effect, since {self._path.name} {reason}"
                raise InputError(self._config.fault(name, problem, "drop it"))

    def _refuse(self, problem: str, remedy: str) -> NoReturn:
        fault = self._config.fault("buildings_file", f"{self._path.name} {problem}", remedy)
        raise InputError(fault) from None

    def _warn(self, problem: str, remedy: str) -> None:
        fault = self._config.fault("buildings_file", f"{self._path.name} {problem}", remedy)
        warnings.warn(str(fault), InputWarning, stacklevel=2)


def _stands(feature: Feature) -> bool:
    """OpenStreetMap marks what is demolished or below the ground."""
    return feature.attributes.get("building") != "no" and feature.attributes.get("location") != "underground"


def _outline(feature: Feature, points: Array) -> tuple[shapely.Geometry, str]:
    """The feature made of these points, and what was wrong with it. Overlapping parts are united."""
    parts, flaw, at = [], "", 0
    for rings in feature.polygons:
        areas = []
        for ring in rings:
            own, at = points[at : at + len(ring)], at + len(ring)
            area = shapely.Polygon(own if len(own) > 2 else None)
            if not area.is_valid:
                flaw = shapely.is_valid_reason(area).partition("[")[0].lower()
                area = shapely.make_valid(area, method="structure", keep_collapsed=False)
            areas.append(area)
        if not shapely.covers(areas[0].buffer(1e-3), areas[1:]).all():
            flaw = flaw or "a hole lies outside the outline"
        parts.append(areas[0].difference(shapely.union_all(areas[1:])) if areas[1:] else areas[0])
    return shapely.union_all(parts), flaw


def _patches(values: Array) -> np.ndarray:
    """Numbers the connected patches of equal value."""
    cell = np.arange(values.size).reshape(values.shape)
    along_x, along_y = values[:, 1:] == values[:, :-1], values[1:] == values[:-1]
    one = np.concatenate([cell[:, 1:][along_x], cell[1:][along_y]])
    other = np.concatenate([cell[:, :-1][along_x], cell[:-1][along_y]])
    links = sparse.coo_array((np.ones(one.size), (one, other)), shape=(values.size, values.size))
    return np.asarray(sparse.csgraph.connected_components(links, directed=False)[1]).reshape(values.shape)
