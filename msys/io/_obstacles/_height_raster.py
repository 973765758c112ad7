"""Rasters of heights above the ground, of buildings or of trees, on the model's cells."""

from pathlib import Path
from typing import Any

import numpy as np

from msys._variables import Array
from msys.config._grid import GridConfig
from msys.io._area_mean import cell_areas, covered_pixels
from msys.io._located import LocatedRaster
from msys.io._obstacles._site import Site, site_on
from msys.io._raster import open_raster


def read_heights(
    grid: GridConfig, keys: Any, subject: str, placed: Site | None, x_face: Array, y_face: Array
) -> tuple[Site, Array, Array]:
    """The share of each cell that is covered, and the mean height of that part in metres.

    `keys` is the group with the keys `subject`_file, _crs and _units. Nothing stands where the raster
    has no data.
    """
    path: Path = getattr(keys, f"{subject}_file")
    with open_raster(path, f"{keys.name}.{subject}_file") as raster:
        located = LocatedRaster(keys, raster, subject)
        site = site_on(grid, placed, located.plane, located.metres, located.middle, subject, located.refuse)
        if located.plane is None:
            footprint = located.around(site.placement, site.centre)
        else:
            footprint = located.under(site.placement)
        metres = located.height_metres(insist=located.plane is not None)
        column, row = footprint.pixels(x_face, y_face)
        rows, columns = raster.shape
        share = volume = np.zeros(1)
        if column.max() > 0 and column.min() < columns and row.max() > 0 and row.min() < rows:
            mask, in_window = footprint.window(column, row, lambda values: (values > 0).astype(float))
            heights, _ = footprint.window(column, row, lambda values: np.where(values > 0, values, 0.0))
            corners = in_window(column, row)
            areas = np.abs(cell_areas(*corners))
            share, volume = (covered_pixels(values, *corners) / areas for values in (mask, heights))
        share = share.round(6)
        if not share.any():
            problem = f"has no positive height in the domain; it covers {located.extent()}"
            located.refuse(problem, "move the domain there with latitude and longitude")
    mean = np.divide(volume, share, out=np.zeros_like(share), where=share > 0)
    return site, share, mean * metres
