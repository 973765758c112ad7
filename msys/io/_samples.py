"""The real elevation models among matplotlib's sample data."""

import numpy as np
import pyproj
from rasterio.transform import Affine

from msys._variables import Array
from msys.io._located import WGS84
from msys.io._raster import Raster


def sample_terrain(name: str) -> Raster:
    return {"jacksboro": _jacksboro, "salish_sea": _salish_sea}[name]()


def _jacksboro() -> Raster:
    data = _sample("jacksboro_fault_dem.npz")
    # The file's ymin is its northern edge.
    transform = Affine(float(data["dx"]), 0, float(data["xmin"]), 0, -float(data["dy"]), float(data["ymin"]))
    return _raster("the Jacksboro model", data["elevation"], transform, WGS84)


def _salish_sea() -> Raster:
    """The rows are evenly spaced on a spherical Mercator map."""
    data, mercator = _sample("topobathy.npz"), "EPSG:3857"
    x, y = pyproj.Transformer.from_crs(WGS84, mercator, always_xy=True).transform(
        data["longitude"][[0, -1]] - 360, data["latitude"][[0, -1]]
    )
    dx, dy = np.ptp(x) / (data["longitude"].size - 1), np.ptp(y) / (data["latitude"].size - 1)
    transform = Affine(dx, 0, x[0] - dx / 2, 0, dy, y[0] - dy / 2)
    return _raster("the Salish Sea model", data["topo"], transform, mercator)


def _sample(name: str) -> dict[str, Array]:
    from matplotlib.cbook import get_sample_data

    with get_sample_data(name) as sample:  # type: ignore[union-attr]
        return {key: values.astype(float) for key, values in dict(sample).items()}  # type: ignore[arg-type]


def _raster(name: str, heights: Array, transform: Affine, crs: str) -> Raster:
    return Raster(name, heights.shape, transform, pyproj.CRS(crs), lambda r, c: heights[r, c])
