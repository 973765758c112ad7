"""Maps from a run's output, as GeoTIFF."""

import os
from pathlib import Path

import numpy as np
import pyproj
import rasterio
from rasterio.transform import Affine

from msys._errors import Fault, InputError
from msys._placement import Placement
from msys._variables import Array
from msys.io._footprint import full_circle, nearest_turn
from msys.io._plot._polar import is_polar
from msys.io._plot._results import WIND_SPEED, Results

_WIND = "wind"
_SCREEN_WIND = 10.0  # m, the height of u_10m and v_10m
_MOST_PIXELS = 100_000_000
_ROWS_AT_ONCE = 256

_Bands = dict[str, tuple[Array, str]]  # values on (y, x) and units, by name


def export_geotiff(
    source: str | os.PathLike[str],
    destination: str | os.PathLike[str] | None = None,
    *,
    variable: str = _WIND,
    height: float | None = None,
    level: int | None = None,
    time: float | None = None,
    crs: str | int | pyproj.CRS | None = None,
    resolution: float | None = None,
) -> Path:
    """Write a map from a run's output.nc, means.nc or folder as a north-up GeoTIFF, and return its path.

    `variable` is a field of the file, "wind_speed", or "wind": four bands with the speed, the direction,
    and the parts towards true east and north. A 3-D field needs `height` (m above the ground) or `level`
    (from 1); the wind is at 10 m by default. `time` (s) picks the nearest record, by default the last.
    `crs` defaults to the model's plane before its rotation, and `resolution` is a pixel's width in the
    units of `crs`. Each pixel has the value of the cell that holds its centre.
    """
    results = Results(Path(source).expanduser())
    with results.file:
        if results.kind in ("masts", "profiles"):
            raise results.refusal("holds no maps", "give a run's output.nc or means.nc")
        if is_polar(results) or results.file["x"].units == "degrees_east":
            grid = "a polar grid" if is_polar(results) else "a grid of latitudes and longitudes"
            raise results.refusal(f"is on {grid}", "open it in the GIS as netCDF; it states its projection")
        placement = _placement(results)
        record = _record(results, time)
        if variable in (_WIND, WIND_SPEED) and height is None and level is None:
            height = _SCREEN_WIND
        bands = _bands(results, placement, variable, record, height, level)
        place = f"_{height:g}m" if height is not None else f"_level{level}" if level else ""
        prefix = "" if results.path.stem == "output" else f"{results.path.stem}_"
        path = _destination(destination or results.path.with_name(f"{prefix}{variable}{place}.tif"))
        pixels = _Pixels(placement, results.read("x_face"), results.read("y_face"), crs, resolution)
        tags = {"title": results.heading(record), "source": results.file.source}
        tags |= {"seconds_since_start": f"{results.times[record]:.10g}"}
        tags |= {"height_above_ground": f"{height:g} m"} if height is not None else {}
    pixels.write(path, bands, tags)
    return path


def _placement(results: Results) -> Placement:
    grid = pyproj.CRS(results.file["crs"].crs_wkt)
    longitude, latitude = pyproj.Transformer.from_crs(grid, grid.geodetic_crs, always_xy=True).transform(0, 0)
    plane = Placement(round(latitude, 11), round(longitude, 11))
    east, north = pyproj.Transformer.from_crs(grid, plane.crs, always_xy=True).transform(1e5, 0)
    return Placement(plane.latitude, plane.longitude, round(float(np.degrees(np.arctan2(north, east))), 7))


def _record(results: Results, time: float | None) -> int:
    if not results.times.size:
        raise results.refusal("has no record yet", "wait for the run")
    if time is None:
        return results.times.size - 1
    _require_within("time", time, 0, results.times[-1])
    return int(np.abs(results.times - time).argmin())


def _require_within(name: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise InputError(Fault(name, f"is {value:g}", f"give {lowest:g} to {highest:g}"))


def _bands(
    results: Results, placement: Placement, name: str, record: int, height: float | None, level: int | None
) -> _Bands:
    if height is not None and level is not None:
        raise InputError(Fault("level", "and height are both given", "drop one of them"))
    if name not in (_WIND, WIND_SPEED):
        return {name: (_map(results, name, record, height, level), results.file[name].units)}
    if height == _SCREEN_WIND and results.has("u_10m", "v_10m") and not results.scenery:
        u, v = results.read("u_10m", record), results.read("v_10m", record)
    else:
        u, v = (_map(results, part, record, height, level) for part in "uv")
    speed = {WIND_SPEED: (np.hypot(u, v), "m s-1")}
    if name == WIND_SPEED:
        return speed
    turn = np.radians(placement.local_rotation(*np.meshgrid(results.x, results.y)))
    wind = (u + 1j * v) * np.exp(1j * turn)
    return speed | {
        "wind_from_direction": (np.degrees(np.arctan2(-wind.real, -wind.imag)) % 360, "degree"),
        "eastward_wind": (wind.real, "m s-1"),
        "northward_wind": (wind.imag, "m s-1"),
    }


def _map(results: Results, name: str, record: int, height: float | None, level: int | None) -> Array:
    results.require(name)
    dims = results.dims(name)
    if dims[-2:] != ("y", "x"):
        raise results.refusal(f"has {name}, but not on y and x", "choose a field")
    if len(dims) > 3:
        raise results.refusal(f"has {name} on {', '.join(dims)}", "choose a field of two or three dimensions")
    values = results.centred(name, record)
    if values.ndim == 2:
        if height is not None or level is not None:
            key = "level" if height is None else "height"
            raise InputError(Fault(key, f"has no meaning for the 2-D field {name}", "drop it"))
        return values
    if level is not None:
        _require_within("level", level, 1, len(values))
        return values[level - 1]
    if dims[0] not in ("z", "z_face"):
        raise InputError(
            Fault("level", f"is missing for {name}, which lies on {dims[0]}", "give it, and no height")
        )
    if height is None:
        raise InputError(Fault("height", f"is missing for the 3-D field {name}", "give it, or a level"))
    # In every column the height must lie between two centres.
    z, squeeze = results.read("z"), 1 - results.ground / results.top
    _require_within("height", height, round(z[0] * squeeze.max(), 2), round(z[-1] * squeeze.min(), 2))
    return results.at_height(values, height)


def _destination(given: str | os.PathLike[str]) -> Path:
    path = Path(given).expanduser()
    if path.suffix.lower() not in (".tif", ".tiff"):
        raise InputError(Fault("", "is no name for a GeoTIFF", "end it in .tif", str(path)))
    if not path.parent.is_dir():
        raise InputError(Fault("", "lies in a folder that does not exist", "create it first", str(path)))
    return path


class _Pixels:
    """A north-up raster around the domain. On an even, unrotated grid, pixels are cells by default."""

    def __init__(
        self,
        placement: Placement,
        x_face: Array,
        y_face: Array,
        crs: str | int | pyproj.CRS | None,
        resolution: float | None,
    ) -> None:
        self._faces, self._unturn = (x_face, y_face), Placement(rotation=-placement.rotation)
        try:
            self._crs = placement.crs if crs is None else pyproj.CRS(crs)
            self._to_map = pyproj.Transformer.from_crs(placement.crs, self._crs, always_xy=True)
        except pyproj.exceptions.ProjError:
            raise InputError(
                Fault("crs", f"is {crs!r}, which is no CRS", "give one as 'EPSG:4326'")
            ) from None
        x, y = self._to_map.transform(*placement.unturned(*np.meshgrid(x_face, y_face)))
        if not (np.isfinite(x + y).all() and (self._crs.is_projected or self._crs.is_geographic)):
            raise InputError(
                Fault("crs", f"is {self._crs.name}, which cannot map the domain", "give another")
            )
        x = nearest_turn(x, x[0, 0], full_circle(self._crs))
        if resolution is None:
            sides = [np.hypot(np.diff(x, axis=axis), np.diff(y, axis=axis)) for axis in (1, 0)]
            even = all(np.ptp(side) < 1e-6 * side.min() for side in sides)
            if crs is None and even and placement.rotation == 0:
                width, depth = (side.mean() for side in sides)
            else:
                width = depth = min(side.min() for side in sides) / 2  # so that every cell holds a pixel
        elif not 0 < resolution < np.inf:
            raise InputError(Fault("resolution", f"is {resolution:g}", "give a positive width"))
        else:
            width = depth = resolution
        self._shape = tuple(int(np.ceil(np.ptp(a) / size - 1e-6)) for a, size in ((y, depth), (x, width)))
        if self._shape[0] * self._shape[1] > _MOST_PIXELS or width > 2 * max(np.ptp(x), np.ptp(y)):
            problem = f"of {width:g} would give {self._shape[1]} x {self._shape[0]} pixels"
            unit = self._crs.axis_info[0].unit_name
            raise InputError(Fault("resolution", problem, f"give another, in the unit of the CRS ({unit})"))
        self._transform = Affine(width, 0, x.min(), 0, -depth, y.max())

    def write(self, path: Path, bands: _Bands, tags: dict[str, str]) -> None:
        rows, columns = self._shape
        values = np.array([band for band, _ in bands.values()], dtype="float32")
        values = np.pad(values, ((0, 0), (1, 1), (1, 1)), constant_values=np.nan)
        layout = {"width": columns, "height": rows, "count": len(bands), "dtype": "float32", "nodata": np.nan}
        place = {"crs": self._crs.to_wkt(), "transform": self._transform}
        with rasterio.open(path.absolute(), "w", "GTiff", compress="deflate", **layout, **place) as file:
            for first in range(0, rows, _ROWS_AT_ONCE):
                last = min(first + _ROWS_AT_ONCE, rows)
                j, i = self._cells(np.arange(first, last), np.arange(columns))
                file.write(values[:, j, i], window=((first, last), (0, columns)))
            file.descriptions, file.units = tuple(bands), tuple(units for _, units in bands.values())
            file.update_tags(**tags)

    def _cells(self, rows: np.ndarray, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Counted from 1, with 0 and one past the last for pixels outside the domain."""
        at = self._transform
        east, north = np.meshgrid(at.c + at.a * (columns + 0.5), at.f + at.e * (rows + 0.5))
        x, y = self._unturn.unturned(*self._to_map.transform(east, north, direction="INVERSE"))
        return np.searchsorted(self._faces[1], y), np.searchsorted(self._faces[0], x)
