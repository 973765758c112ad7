"""Single-band rasters from local GeoTIFF and ESRI ASCII files."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.transform import Affine

from msys._errors import Fault, InputError
from msys._text import decoded
from msys._variables import Array

_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


@dataclass(frozen=True)
class Raster:
    """Pixel (column, row) spans the unit square that begins there."""

    name: str
    shape: tuple[int, int]  # rows, columns
    transform: Affine  # from (column, row) to the raster's coordinates
    crs: pyproj.CRS | None
    read: Callable[[slice, slice], Array]  # rows and columns; scaled, and NaN where there are no data
    units: str = ""
    title: str = ""

    def coordinates(self, column: Array | float, row: Array | float) -> tuple[Array, Array]:
        return _applied(self.transform, column, row)

    def pixels(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Column and row."""
        return _applied(~self.transform, x, y)


@contextmanager
def open_raster(path: Path, key: str) -> Iterator[Raster]:
    """`key` is the namelist key to blame. The content decides the format, not the file's name."""

    def refusal(problem: str, remedy: str) -> InputError:
        return InputError(Fault(key, f"{path.name} {problem}", remedy))

    try:
        with path.open("rb") as file:
            head = file.read(1024)
        if head.startswith(_TIFF_MARKS):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                dataset = rasterio.open(path.absolute(), driver="GTiff")
            with dataset:
                yield _geotiff(path, dataset, refusal)
        elif b"ncols" in head.replace(b"\0", b"").lower():
            yield _esri_ascii(path, refusal)
        else:
            raise refusal(
                "is neither a GeoTIFF nor an ESRI ASCII grid", "unpack it, or convert it with gdal_translate"
            )
    except (OSError, RasterioError) as error:
        raise refusal(
            f"cannot be read ({error.__cause__ or error})", "check that the file is complete"
        ) from None


def _applied(transform: Affine, x: Array | float, y: Array | float) -> tuple[Array, Array]:
    a, b, c, d, e, f = transform[:6]
    return a * x + b * y + c, d * x + e * y + f


def _geotiff(
    path: Path, dataset: rasterio.DatasetReader, refusal: Callable[[str, str], InputError]
) -> Raster:
    bands = [kind for kind in dataset.colorinterp if kind.name != "alpha"]
    if len(bands) != 1:
        raise refusal(f"has {len(bands)} bands", "give a raster of one band, not a picture")
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise refusal("does not say where its pixels lie", "georeference it, as with gdal_translate -a_ullr")

    def read(rows: slice, columns: slice) -> Array:
        stored = dataset.read(1, window=((rows.start, rows.stop), (columns.start, columns.stop)), masked=True)
        values = stored.data.astype(float)
        np.copyto(values, np.nan, where=stored.mask)
        if (dataset.scales[0], dataset.offsets[0]) == (1, 0):
            return values
        return values * dataset.scales[0] + dataset.offsets[0]

    crs = pyproj.CRS(dataset.crs.to_wkt(version="WKT2_2019")) if dataset.crs else None
    tags = {name.lower(): value for name, value in (dataset.tags() | dataset.tags(1)).items()}
    units = dataset.units[0] or tags.get("units", "")
    return Raster(path.name, dataset.shape, dataset.transform, crs, read, units, tags.get("title", ""))


def _esri_ascii(path: Path, refusal: Callable[[str, str], InputError]) -> Raster:
    """GDAL would read a word among the numbers as 0, and pass over surplus numbers."""
    text = decoded(path.read_bytes()) or ""
    header: dict[str, float] = {}
    rows: list[Array] = []
    for number, line in enumerate(text.split("\n"), start=1):
        # Blanks separate the numbers, so a comma can only be a decimal one.
        words = line.replace(",", ".").split()
        try:
            if not rows and len(words) == 2 and words[0][0].isalpha() and words[0].lower() != "nan":
                header[words[0].lower()] = float(words[1])
            elif words:
                rows.append(np.array(words, dtype=float))
        except ValueError as error:
            raise refusal(
                f"has a fault on line {number} ({str(error)[:80]})", "give numbers between blanks"
            ) from None

    def entry(*names: str, above: float = 0.0) -> float:
        value = next((header[name] for name in names if name in header), np.nan)
        if not above < value < np.inf:
            raise refusal(f"has no valid {names[0]} in its header", "add it")
        return value

    shape, dx, dy = (
        (int(entry("nrows")), int(entry("ncols"))),
        entry("cellsize", "dx"),
        entry("cellsize", "dy"),
    )
    west = entry("xllcorner", "xllcenter", above=-np.inf) - dx / 2 * ("xllcorner" not in header)
    south = entry("yllcorner", "yllcenter", above=-np.inf) - dy / 2 * ("yllcorner" not in header)
    values = np.concatenate(rows or [np.empty(0)])
    if not 0 < values.size == shape[0] * shape[1]:
        problem = f"has {values.size} values, but its header says {shape[0]} rows of {shape[1]}"
        raise refusal(problem, "check that the file is complete")
    values = values.reshape(shape)
    values[values == header.get("nodata_value", header.get("nodata", np.nan))] = np.nan
    transform = Affine(dx, 0, west, 0, -dy, south + shape[0] * dy)
    return Raster(path.name, shape, transform, _sidecar_crs(path, refusal), lambda r, c: values[r, c].copy())


def _sidecar_crs(path: Path, refusal: Callable[[str, str], InputError]) -> pyproj.CRS | None:
    for sidecar in (path.with_suffix(".prj"), path.with_suffix(".PRJ")):
        if sidecar.is_file():
            try:
                return pyproj.CRS((decoded(sidecar.read_bytes()) or "").strip())
            except pyproj.exceptions.CRSError:
                remedy = "write it as WKT, or remove it and name the CRS in the namelist"
                raise refusal(f"has a CRS in {sidecar.name} that cannot be read", remedy) from None
    return None
