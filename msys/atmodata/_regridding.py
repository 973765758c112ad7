"""Inventories on other grids, with no mass lost (AtmoData section 4.1).

In the plane of longitude and sin(latitude) areas are those of the sphere, and a cell between meridians
and parallels is a rectangle. The cells of a curvilinear grid are quadrilaterals there.
"""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy import sparse

from msys._variables import Array
from msys.atmodata._arrays import mean_above_zero
from msys.atmodata._quantities import (
    EARTH_RADIUS,
    QUANTITIES,
    Field,
    Quantity,
    checked,
    checked_number,
    refuse,
)

_SCALE = EARTH_RADIUS**2 * np.pi / 180  # m2 for a degree of longitude by a unit of sin(latitude)
_PAIRS = 200_000  # of cells, cut at a time
_LATITUDE_EDGE = Quantity("degree", -90.00001, 90.00001)  # sums of steps miss the pole by a rounding
_NAMES = ({"lat", "latitude", "y"}, {"lon", "longitude", "x"})


class Edges(NamedTuple):
    longitude: Array
    latitude: Array


def cell_edges(longitude: Field, latitude: Field) -> Edges:
    """Edges halfway between 1-D centres, in degrees. They stop at the poles and close the globe."""
    edges = []
    for name, given in (("longitude", longitude), ("latitude", latitude)):
        centres = np.asarray(checked(name, given))
        if centres.ndim != 1:
            refuse(name, f"has shape {centres.shape}", "give the centres along one axis")
        centres = _steady(name, centres)
        padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
        edges.append((padded[:-1] + padded[1:]) / 2)
    x, y = edges
    surplus = abs(x[-1] - x[0]) - 360
    if -1e-3 * abs(x[1] - x[0]) < surplus < 1.001 * abs(x[1] - x[0]):
        x[[0, -1]] += np.sign(x[-1] - x[0]) * surplus * np.array([0.5, -0.5])
    return Edges(x, np.clip(y, -90.0, 90.0))


def cell_areas(longitude_edges: Field, latitude_edges: Field) -> Array:
    """Areas (m2) of cells on (latitude, longitude), from 1-D edges or 2-D corners in degrees."""
    return _Cells(longitude_edges, latitude_edges).areas


def grid_correspondences(
    longitude_edges: Field, latitude_edges: Field, target_longitude_edges: Field, target_latitude_edges: Field
) -> sparse.csr_array:
    """The area (m2) that each target cell (row) shares with each source cell (column).

    Cells are numbered row by row of latitude. Edges are 1-D, in degrees; one of the two grids may instead
    give its corners on (y, x).
    """
    return _overlaps(
        _Cells(longitude_edges, latitude_edges),
        _Cells(target_longitude_edges, target_latitude_edges, "target_"),
    )


def emep_to_polair(
    emission: Field,
    longitude_edges: Field,
    latitude_edges: Field,
    target_longitude_edges: Field,
    target_latitude_edges: Field,
    *,
    urban_fraction: Field = 0.0,
    forest_fraction: Field = 0.0,
    urban_weight: float = 1.6,
    forest_weight: float = 1.2,
    axes: tuple[int | str, int | str] | None = None,
) -> Field:
    """Any inventory on another grid, with its total kept. `emission` is per area, in any unit.

    The grids are as for `grid_correspondences`. `axes` are those of latitude and longitude in `emission`:
    by default the last two, or in a DataArray those so named. Within a source cell, towns emit
    `urban_weight` and forests `forest_weight` times as much as other land; their fractions are on the
    target grid. Outside the inventory nothing is emitted.
    """
    source = _Cells(longitude_edges, latitude_edges)
    target = _Cells(target_longitude_edges, target_latitude_edges, "target_")
    emission = checked("emission", emission)
    positions = _positions(emission, axes)
    values = np.moveaxis(np.asarray(emission), positions, (0, 1))
    if values.shape[:2] != source.shape:
        problem = (
            f"has {values.shape[:2]} cells by latitude and longitude, but the edges enclose {source.shape}"
        )
        refuse("emission", problem, "give one edge more than cells, as cell_edges does, or check `axes`")

    urban, forest = (
        _on_target(name, fraction, target.shape)
        for name, fraction in (("urban_fraction", urban_fraction), ("forest_fraction", forest_fraction))
    )
    if (urban + forest > 1.01).any():
        refuse(
            "urban_fraction", "and forest_fraction add up to more than 1", "give shares of each target cell"
        )
    urban_weight = checked_number("urban_weight", urban_weight, QUANTITIES["urban_weight"])
    forest_weight = checked_number("forest_weight", forest_weight, QUANTITIES["forest_weight"])
    weight = (np.maximum(1 - urban - forest, 0.0) + urban_weight * urban + forest_weight * forest).ravel()

    shared = _overlaps(source, target)
    # What lies outside the target keeps its plain share, since its land cover is not known.
    covered = shared.sum(axis=0)
    gain = np.divide(covered, weight @ shared, out=np.zeros_like(covered), where=covered > 0)
    flat = values.reshape(gain.size, -1) * gain[:, np.newaxis]
    regridded = (shared @ flat) * (weight / target.areas.ravel())[:, np.newaxis]
    regridded = np.moveaxis(regridded.reshape(*target.shape, *values.shape[2:]), (0, 1), positions)
    if not isinstance(emission, xr.DataArray):
        return regridded
    dims = [emission.dims[position] for position in positions]
    coords = {key: c.variable for key, c in emission.coords.items() if not set(c.dims) & set(dims)}
    if target.rectilinear:
        coords |= {
            d: xr.Variable(d, (e[:-1] + e[1:]) / 2)
            for d, e in zip(dims, (target.latitude, target.x), strict=True)
        }
    return xr.DataArray(regridded, coords, emission.dims, name=emission.name, attrs=emission.attrs)


class _Cells:
    """A checked grid: `x` is longitude without jumps, and `y` is sin(latitude)."""

    def __init__(self, longitude: Field, latitude: Field, prefix: str = "") -> None:
        self.name, other = f"{prefix}longitude_edges", f"{prefix}latitude_edges"
        x = np.asarray(checked(self.name, longitude, QUANTITIES["longitude"]))
        self.latitude = np.clip(np.asarray(checked(other, latitude, _LATITUDE_EDGE)), -90.0, 90.0)
        self.rectilinear = x.ndim == self.latitude.ndim == 1
        self.y = np.sin(np.radians(self.latitude))
        if self.rectilinear:
            self.x = _steady(self.name, x)
            _steady(other, self.latitude)
            if np.ptp(self.x) > 360 + 1e-9:
                refuse(self.name, f"spans {np.ptp(self.x):g} degrees", "leave out the columns that repeat")
            self.areas = _SCALE * np.abs(np.outer(np.diff(self.y), np.diff(self.x)))
        elif x.ndim == 2 and x.shape == self.y.shape and min(x.shape) > 1:
            self.x = x
            x, y = self.corners()
            signed = (x[2] - x[0]) * (y[3] - y[1]) - (x[3] - x[1]) * (y[2] - y[0])
            if not ((signed > 0).all() or (signed < 0).all()) or (np.ptp(x, axis=0) >= 180).any():
                refuse(
                    self.name, "has a cell that is folded, missing or around a pole", "leave those cells out"
                )
            self.areas = _SCALE * np.abs(signed).reshape(np.subtract(self.x.shape, 1)) / 2
        else:
            problem = f"has shape {x.shape}, and {other} {self.y.shape}"
            refuse(self.name, problem, "give 1-D edges, or the corners of the cells on (y, x)")
        self.shape = self.areas.shape

    def corners(self) -> tuple[Array, Array]:
        """x and y on (corner, cell), in the order of a walk around the cell."""
        x, y = (
            np.array([a[:-1, :-1], a[:-1, 1:], a[1:, 1:], a[1:, :-1]]).reshape(4, -1)
            for a in (self.x, self.y)
        )
        return x - 360 * np.round((x - x[0]) / 360), y


def _steady(name: str, values: Array) -> Array:
    steps = np.diff(values)
    if "longitude" in name and not ((steps > 0).all() or (steps < 0).all()):
        values = np.unwrap(values, period=360)
        steps = np.diff(values)
    if not steps.size or not ((steps > 0).all() or (steps < 0).all()):
        refuse(name, "does not rise or fall steadily", "give two or more values in order")
    return values


def _positions(emission: Field, axes: Any) -> tuple[int, int]:
    dims = list(getattr(emission, "dims", ()))
    if axes is None:
        named = [[dim for dim in dims if str(dim).lower() in names] for names in _NAMES]
        axes = [found[0] for found in named] if all(named) else (-2, -1)
    if emission.ndim < 2:
        refuse("emission", f"has shape {emission.shape}", "give it on latitude and longitude")
    known = {
        **{n: n % emission.ndim for n in range(-emission.ndim, emission.ndim)},
        **{d: dims.index(d) for d in dims},
    }
    found = [known.get(axis) for axis in axes] if isinstance(axes, tuple | list) else []
    if len(found) != 2 or found[0] is None or found[1] is None or found[0] == found[1]:
        refuse("axes", f"is {axes!r}", "give the axes of latitude and longitude in `emission`")
    return found[0], found[1]


def _on_target(name: str, fraction: Field, shape: tuple[int, ...]) -> Array:
    fraction = checked(name, fraction)
    values = (
        np.moveaxis(np.asarray(fraction), _positions(fraction, None), (0, 1))
        if fraction.ndim == 2
        else fraction
    )
    if values.shape not in ((), shape):
        refuse(name, f"has shape {values.shape}", f"give it on the target's latitude and longitude, {shape}")
    return np.broadcast_to(np.maximum(np.asarray(values), 0.0), shape)


def _overlaps(source: _Cells, target: _Cells) -> sparse.csr_array:
    if source.rectilinear and target.rectilinear:
        turn = 360 * np.round((source.x.mean() - target.x.mean()) / 360)
        along_x = sum(_shared_lengths(target.x + turn + shift, source.x) for shift in (-360, 0, 360))
        shared = sparse.kron(_shared_lengths(target.y, source.y), along_x, format="coo")
    elif source.rectilinear:
        shared = _cut(target, source)
    elif target.rectilinear:
        shared = _cut(source, target).T
    else:
        refuse(target.name, "is 2-D, as longitude_edges is", "give 1-D edges for one of the two grids")
    shared = sparse.csr_array(shared * _SCALE)
    shared.eliminate_zeros()  # or NaN would spread to cells that merely touch
    return shared


def _shared_lengths(rows: Array, columns: Array) -> sparse.csr_array:
    points = np.union1d(rows, columns)
    points = points[(points >= max(rows.min(), columns.min())) & (points <= min(rows.max(), columns.max()))]
    middle = (points[:-1] + points[1:]) / 2
    cells = (_cell_of(middle, rows), _cell_of(middle, columns))
    return sparse.csr_array((np.diff(points), cells), shape=(rows.size - 1, columns.size - 1))


def _cell_of(points: Array, edges: Array) -> Any:
    """The cell that holds each point, or the nearest."""
    return np.clip(np.digitize(points, edges) - 1, 0, edges.size - 2)


def _cut(curved: _Cells, straight: _Cells) -> sparse.coo_array:
    """Overlaps of quadrilaterals (rows) with rectangles (columns), by Green's theorem."""
    x, y = curved.corners()
    x = x + 360 * np.round((straight.x.mean() - x[0]) / 360)
    pieces = [(np.empty(0), np.empty(0, int), np.empty(0, int))]
    for shifted in (x - 360, x, x + 360):
        (first_i, count_i), (first_j, count_j) = _spans(shifted, straight.x), _spans(y, straight.y)
        ends = np.cumsum(count_i * count_j)
        for start in range(0, ends[-1], _PAIRS):
            pair = np.arange(start, min(start + _PAIRS, ends[-1]))
            cell = np.searchsorted(ends, pair, side="right")
            j, i = np.divmod(ends[cell] - 1 - pair, count_i[cell])
            j, i = j + first_j[cell], i + first_i[cell]
            (west, east), (south, north) = (
                np.sort(straight.x[[i, i + 1]], 0),
                np.sort(straight.y[[j, j + 1]], 0),
            )
            area = _area_within(shifted[:, cell] - west, y[:, cell] - south, east - west, north - south)
            pieces.append((area, cell, j * straight.shape[1] + i))
    area, row, column = map(np.concatenate, zip(*pieces, strict=True))
    return sparse.coo_array((area, (row, column)), shape=(curved.areas.size, straight.areas.size))


def _spans(corners: Array, edges: Array) -> tuple[Any, Any]:
    """The first of the intervals between `edges` that each cell reaches, and their number."""
    low, high = corners.min(axis=0), corners.max(axis=0)
    first, last = np.sort([_cell_of(low, edges), _cell_of(high, edges)], axis=0)
    return first, np.where((high > edges.min()) & (low < edges.max()), last - first + 1, 0)


def _area_within(x: Array, y: Array, width: Array, height: Array) -> Array:
    """The area of polygons on (corner, polygon) inside rectangles that start at the origin."""
    next_x, next_y = np.roll(x, -1, axis=0), np.roll(y, -1, axis=0)
    left, right = np.clip(x, 0, width), np.clip(next_x, 0, width)
    run = np.where(left == right, 1.0, next_x - x)
    start, end = (y + (next_y - y) * (position - x) / run for position in (left, right))
    under_edges = (right - left) * (
        mean_above_zero(start, end) - mean_above_zero(start - height, end - height)
    )
    area = np.abs(under_edges.sum(axis=0))
    return np.where(area > 1e-13 * np.abs(under_edges).sum(axis=0), area, 0.0)
