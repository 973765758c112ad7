"""Land-cover maps on the model's cells, as area-weighted fractions of classes (M-SYS section 9.1)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import product

import numpy as np
import rasterio

from msys._errors import InputError
from msys._placement import Placement
from msys._variables import Array
from msys.config._grid import GridConfig
from msys.io._area_mean import cell_areas, covered_pixels
from msys.io._cover_table import class_name
from msys.io._footprint import Footprint, nearest_turn
from msys.io._legend import NO_DATA, legend_of
from msys.io._located import LocatedRaster
from msys.io._obstacles._site import Site
from msys.io._raster import open_raster

_PIECE = 1024  # pixels along a side of what is held at once
_CACHE = 48 * 2**20  # bytes that GDAL may keep; by itself it takes a twentieth of the machine's memory
_BLOCKS_A_CELL = 16  # at least, along a side, where pixels are first counted in blocks
_MOST_CODES = 256
_SLIVER = 1e-6  # of a cell
_LARGEST_GAP = 0.05  # of a cell; the rest of the cell speaks for a gap up to this


def read_landcover(
    config: GridConfig, terrain: Site | None, x_face: Array, y_face: Array
) -> tuple[Placement, dict[str, Array]]:
    """Where the domain lies, and the share of each class on (y, x). Terrain or buildings place it first."""
    with ExitStack() as stack:
        stack.enter_context(rasterio.Env(GDAL_CACHEMAX=_CACHE))
        tiles = [
            LocatedRaster(config, stack.enter_context(open_raster(path, "grid.landcover_file")), "landcover")
            for path in config.landcover_file or ()
        ]
        footprints = _footprints(config, tiles, terrain)
        shares: dict[str, Array] = {}
        covered, touched = np.zeros((y_face.size - 1, x_face.size - 1)), False
        for tile, footprint in zip(tiles, footprints, strict=True):
            by_code = _code_shares(tile, footprint, *footprint.pixels(x_face, y_face))
            touched |= bool(by_code)
            if found := by_code and legend_of(config, tile, set(by_code)).classes(by_code):
                # Where tiles overlap, a later one fills only what the earlier ones left.
                own = sum(found.values())
                weight = np.clip((1 - covered) / np.maximum(own, _SLIVER), 0, 1)
                covered += weight * own
                for name, share in found.items():
                    shares[name] = shares.get(name, 0) + weight * share
    gap = 1 - covered
    if config.landcover_fill is not None and touched:
        name = class_name(config.landcover_fill)
        shares[name] = shares.get(name, 0) + gap
    elif gap.max() > _LARGEST_GAP:
        raise _gap_error(config, tiles, footprints[0], gap, touched, (x_face, y_face))
    kept = {name: np.where(share > _SLIVER, share, 0) for name, share in shares.items()}
    total = sum(kept.values())
    return footprints[0].placement, {name: share / total for name, share in kept.items() if share.any()}


def _footprints(config: GridConfig, tiles: Sequence[LocatedRaster], terrain: Site | None) -> list[Footprint]:
    local = [tile for tile in tiles if tile.plane is None]
    if local and (len(local) < len(tiles) or (terrain and terrain.crs)):
        local[0].refuse("has no CRS, but another raster has", "give it as landcover_crs")
    if local:
        corners = np.array([np.multiply((t.west, t.south, t.east, t.north), t.metres) for t in tiles])
        x, y = (corners[:, :2].min(axis=0) + corners[:, 2:].max(axis=0)) / 2
        placement = Placement.with_defaults(config.latitude, config.longitude, config.rotation)
        centre = terrain.centre if terrain else (x, y)
        return [tile.around(placement, centre) for tile in tiles]
    if terrain and terrain.crs is None and None in (config.latitude, config.longitude):
        remedy = "give terrain_crs, or latitude and longitude, or landcover_crs = 'local'"
        tiles[0].refuse("lies on the earth, but the terrain is in local metres", remedy)
    placement = terrain.placement if terrain else _middle(config, tiles)
    return [tile.under(placement) for tile in tiles]


def _middle(config: GridConfig, tiles: Sequence[LocatedRaster]) -> Placement:
    longitudes, latitudes = np.transpose([tile.to_degrees().transform(*tile.middle) for tile in tiles])
    for tile, latitude in zip(tiles, latitudes, strict=True):
        if not abs(latitude) <= 90:
            tile.refuse(f"covers {tile.extent()}, which is off the earth", "check landcover_crs")
    longitudes = nearest_turn(longitudes, longitudes[0], 360)
    longitude, latitude = (float(values.min() + values.max()) / 2 for values in (longitudes, latitudes))
    return Placement(
        latitude if config.latitude is None else config.latitude,
        (longitude + 180) % 360 - 180 if config.longitude is None else config.longitude,
        config.rotation,
    )


def _code_shares(tile: LocatedRaster, footprint: Footprint, column: Array, row: Array) -> dict[int, Array]:
    """The share of each cell that each code takes; `column` and `row` place the cells' corners."""
    if not np.isfinite(column + row).all():
        return {}
    if ((row >= 0) & (row <= tile.raster.shape[0])).any() and footprint.wraps:
        tile.refuse_pole(column)
    areas = np.abs(cell_areas(column, row))
    narrowest = min(np.hypot(np.diff(column, axis=a), np.diff(row, axis=a)).min() for a in (0, 1))
    block = int(2 ** np.clip(np.log2(narrowest / _BLOCKS_A_CELL) // 1, 0, 6))
    shares: dict[int, Array] = defaultdict(lambda: np.zeros_like(areas))
    width = tile.raster.shape[1]
    for turn in (0, -width, width) if footprint.wraps else (0,):
        for rows, columns, cells in _pieces(tile.raster.shape, column + turn, row):
            corners = tuple(slice(span.start, span.stop + 1) for span in cells)
            places = (column[corners] + turn - columns.start) / block, (row[corners] - rows.start) / block
            for code, counts in _counts(tile, tile.raster.read(rows, columns), block):
                shares[code][cells] += covered_pixels(counts, *places) / areas[cells]
                if len(shares) > _MOST_CODES:
                    tile.refuse(f"has over {_MOST_CODES} different values", "give a map of class codes")
    return {code: share for code, share in shares.items() if share.max() > _SLIVER}


def _pieces(
    shape: tuple[int, int], column: Array, row: Array
) -> Iterator[tuple[slice, slice, tuple[slice, slice]]]:
    """Rows and columns of each piece of the raster that cells touch, and a box of cells that holds those."""
    spans, bounds = [], []
    for at, size in zip((row, column), shape, strict=True):
        first, last = max(int(at.min()), 0), min(int(np.ceil(at.max())), size)
        edges = range(first - first % _PIECE, last, _PIECE) if first < last else ()
        spans.append([slice(max(edge, first), min(edge + _PIECE, last)) for edge in edges])
        corners = (at[:-1, :-1], at[:-1, 1:], at[1:, :-1], at[1:, 1:])
        bounds.append((np.minimum.reduce(corners), np.maximum.reduce(corners)))
    (top, bottom), (left, right) = bounds
    for rows, columns in product(*spans):
        j, i = np.nonzero(
            (bottom > rows.start) & (top < rows.stop) & (right > columns.start) & (left < columns.stop)
        )
        if j.size:
            yield rows, columns, (slice(j.min(), j.max() + 1), slice(i.min(), i.max() + 1))


def _counts(tile: LocatedRaster, values: Array, block: int) -> Iterator[tuple[int, Array]]:
    """Each code in `values`, with the number of its pixels in each block."""
    values[np.isnan(values)] = NO_DATA
    line = values.ravel()
    codes = np.unique(np.append(line[1:][line[1:] != line[:-1]], line[0]))
    if (odd := codes[(codes != codes.round()) | np.isinf(codes)]).size:
        remedy = "give a map of whole class codes, and resample it only by the nearest neighbour"
        tile.refuse(f"has the value {odd[0]:g}", remedy)
    for code in codes:
        mask = np.pad(values == code, [(0, -size % block) for size in values.shape])
        by_rows = mask.reshape(-1, block, mask.shape[1]).sum(axis=1, dtype=np.uint16)
        yield int(code), by_rows.reshape(len(by_rows), -1, block).sum(axis=2) if block > 1 else mask


def _gap_error(
    config: GridConfig,
    tiles: Sequence[LocatedRaster],
    footprint: Footprint,
    gap: Array,
    touched: bool,
    faces: tuple[Array, Array],
) -> InputError:
    cells = gap > _LARGEST_GAP
    j, i = np.unravel_index(cells.argmax(), cells.shape)
    x, y = faces[0][i : i + 2].mean(), faces[1][j : j + 2].mean()
    place = f"x = {x:g} m, y = {y:g} m"
    if footprint.crs is not None:
        place += " (longitude {:.4f}, latitude {:.4f})".format(*footprint.placement.geographic(x, y))
    extents = ", and ".join(
        f"{tile.raster.name} covers {tile.extent()} in {tile.plane.name if tile.plane else 'local metres'}"
        for tile in tiles
    )
    problem = f"has no data for {cells.sum()} of {cells.size} cells, the first at {place}; {extents}"
    remedy = "add the missing tiles, or move the domain"
    if touched:
        remedy += ", or name a class for the gaps as landcover_fill, such as 'water'"
    return InputError(config.fault("landcover_file", problem, remedy))
