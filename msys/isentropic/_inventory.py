"""A gridded inventory on the polar grid, with its mass kept."""

from bisect import bisect_right
from datetime import datetime
from typing import Any

import numpy as np
from scipy import sparse

from msys._errors import InputError
from msys._variables import Array
from msys.atmodata import cell_areas, cell_edges, grid_correspondences
from msys.config._isentropic import SulphurConfig
from msys.io._inventory import Inventory, InventoryKeys
from msys.io._sulphur_list import SULPHUR_MOLAR_MASS, SULPHUR_SHARES, without_species
from msys.isentropic._map import PolarMap
from msys.isentropic._weather import SLACK

_KEYS = InventoryKeys("sulphur.inventory_file", "sulphur.inventory_variables", "sulphur.inventory_units")


class GriddedSources:
    """One variable of the file. `edges` are the times that bound its records, if it has several."""

    def __init__(self, keys: SulphurConfig, variable: str | None, grid: PolarMap, start: datetime) -> None:
        assert keys.inventory_file
        units, species = without_species(keys.inventory_units or "")
        self._file = file = Inventory(keys.inventory_file, variable, units or None, _KEYS)
        self._factor = SULPHUR_MOLAR_MASS if file.unit.in_moles else SULPHUR_SHARES[species or "SO2"]
        self._shape = grid.shape
        self.edges = [(time - start).total_seconds() for time in file.times or ()]
        self.require(0.0)
        try:
            halfway = cell_edges(file.longitude.centres, file.latitude.centres)
            x, y = (
                made if axis.edges is None else axis.edges
                for axis, made in zip((file.longitude, file.latitude), halfway, strict=True)
            )
            self._shared = overlaps(grid, x, y)
            self._areas = 1.0 if file.unit.per_area else cell_areas(x, y)
        except InputError as error:
            fault = error.faults[0]
            file.refuse(f"has a grid whose {fault.key} {fault.problem}", fault.remedy)
        if not self._shared.nnz:
            file.refuse("lies wholly outside the grid", "give an inventory of the northern hemisphere")

    def require(self, end: float) -> None:
        if (times := self._file.times) and not (self.edges[0] <= 0 and end <= self.edges[-1] + SLACK):
            problem = f"covers {times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}, which does not hold the whole run"
            self._file.refuse(problem, "give records for the run's dates, or a single one for all times")

    def at(self, time: float) -> Array:
        """kg of sulphur per second in each grid square. Missing values emit nothing."""
        record = int(np.clip(bisect_right(self.edges, time) - 1, 0, max(len(self.edges) - 2, 0)))
        values = self._file.read(record, slice(None), slice(None))
        if np.isnan(values).all() or (values < 0).any() or np.isinf(values).any():
            problem = f"has values of {self._file.name} that are negative, infinite or all missing"
            self._file.refuse(problem, "mend them, or declare the fill value")
        return self._factor * (self._shared @ (np.nan_to_num(values) / self._areas).ravel()).reshape(
            self._shape
        )


def overlaps(grid: PolarMap, longitude_edges: Array, latitude_edges: Array) -> Any:
    """The m2 that each grid square (row) shares with each cell of the inventory (column).

    The regridding knows no cell around a pole, so that one is a cap, and the others come in four blocks.
    """
    longitude, latitude = grid.corners()
    (rows, columns), numbers = grid.shape, np.arange(grid.area.size).reshape(grid.shape)
    blocks, parts, order = [(0, rows, 0, columns)], [], []
    for j, i in np.argwhere(np.outer(grid.y == 0, grid.x == 0)):
        blocks = [(0, j, 0, columns), (j + 1, rows, 0, columns), (j, j + 1, 0, i), (j, j + 1, i + 1, columns)]
        cap = np.array([-180.0, 0.0, 180.0]), np.array([latitude[j, i], 90.0])
        halves = grid_correspondences(longitude_edges, latitude_edges, *cap)
        parts.append(halves[[0]] + halves[[1]])
        order.append(numbers[j, i : i + 1])
    for south, north, west, east in blocks:
        if north > south and east > west:
            corners = np.s_[south : north + 1, west : east + 1]
            parts.append(
                grid_correspondences(longitude_edges, latitude_edges, longitude[corners], latitude[corners])
            )
            order.append(numbers[south:north, west:east].ravel())
    return sparse.csr_array(sparse.vstack(parts))[np.argsort(np.concatenate(order))]
