"""An emission inventory on the cells of any grid, with no mass lost."""

import warnings
from datetime import datetime, timedelta

import numpy as np

from msys._errors import Fault, InputError, InputWarning
from msys._variables import Array
from msys.atmodata._regridding import cell_areas, cell_edges, grid_correspondences
from msys.io._inventory import Inventory

_SLACK = 2e-3  # s; times are read to the millisecond


class GriddedInventory:
    """`longitude` and `latitude` are the whole target's 1-D edges, or its corners on (y + 1, x + 1).

    `start` is the UTC time from which seconds count. Nothing here communicates among ranks.
    """

    def __init__(self, inventory: Inventory, longitude: Array, latitude: Array, start: datetime) -> None:
        self.inventory, self._start = inventory, start
        self._target_areas = cell_areas(longitude, latitude)
        try:
            x, y = _edges(inventory)
            # Only the rows that can reach the target are ever read.
            reach = (np.maximum(y[:-1], y[1:]) > latitude.min()) & (
                np.minimum(y[:-1], y[1:]) < latitude.max()
            )
            rows = np.flatnonzero(reach) if reach.any() else np.zeros(1, int)
            self._rows, y = slice(rows[0], rows[-1] + 1), y[rows[0] : rows[-1] + 2]
            self._shared = grid_correspondences(x, y, longitude, latitude)
            self._source_areas = cell_areas(x, y).ravel()
        except InputError as error:
            inventory.refuse(
                f"has a grid whose {error.faults[0].key} {error.faults[0].problem}", "mend its axes"
            )
        self._used = np.unique(self._shared.indices)
        covered = self._shared.sum() / self._target_areas.sum()
        if not covered:
            span = f"{inventory.latitude.centres.min():g} to {inventory.latitude.centres.max():g} N"
            inventory.refuse(
                f"spans {x.min():g} to {x.max():g} E and {span}, and misses the domain",
                "move the domain, or give another inventory",
            )
        if covered < 0.999:
            self._warn(f"covers {covered:.1%} of the domain, and nothing is emitted elsewhere", "extend it")
        #: Seconds at which the records begin, and the last one ends
        self.times = np.array(
            [(time - start).total_seconds() for time in inventory.times]
            if inventory.times
            else [-np.inf, np.inf]
        )
        self.require(0.0)

    def require(self, end: float) -> None:
        """Refuse records that do not span the run."""
        if (times := self.inventory.times) and (self.times[0] > _SLACK or self.times[-1] < end - _SLACK):
            needs = f"{self._start} to {self._start + timedelta(seconds=round(end))}"
            self.inventory.refuse(
                f"covers {times[0]} to {times[-1]}, and the run needs {needs}",
                "change run.start or run.duration, or keep a single record, which serves any time",
            )

    def record(self, time: float) -> int:
        return int(np.clip(np.searchsorted(self.times, time, side="right") - 1, 0, self.times.size - 2))

    def rates(self, record: int = 0, area: Array | None = None) -> Array:
        """Of each target cell, in mol/s if `inventory.unit.in_moles`, else kg/s.

        `area` gives the cells' m2 where they are not those on AtmoData's sphere: a flux per area keeps its
        value on them, and a cell's total stays the total.
        """
        inventory = self.inventory
        values = inventory.read(record, self._rows, slice(None)).ravel()
        if ((used := values[self._used]) < 0).any() or np.isinf(used).any():
            problem = f"has a negative or infinite {inventory.name} in the domain"
            inventory.refuse(problem, "mark missing values with _FillValue, and leave sinks out")
        if (missing := np.isnan(used)).all():
            inventory.refuse(f"has only missing values of {inventory.name} in the domain", "fill them")
        if missing.any():
            self._warn(
                f"lacks {inventory.name} in {missing.sum()} of its cells, which emit nothing", "fill them"
            )
        values = np.nan_to_num(values) / (1.0 if inventory.unit.per_area else self._source_areas)
        rates = (self._shared @ values).reshape(self._target_areas.shape)
        return rates * (area / self._target_areas if inventory.unit.per_area and area is not None else 1.0)

    def _warn(self, problem: str, remedy: str) -> None:
        fault = Fault(
            self.inventory.keys.file, f"{self.inventory.path} {problem}", f"if that is not meant, {remedy}"
        )
        warnings.warn(str(fault), InputWarning, stacklevel=2)


def _edges(inventory: Inventory) -> tuple[Array, Array]:
    """The file's bounds, or else halfway between its centres."""
    x, y = inventory.longitude.edges, inventory.latitude.edges
    if x is None or y is None:
        return cell_edges(inventory.longitude.centres, inventory.latitude.centres)
    if 360 < abs(x[-1] - x[0]) < 360.001:  # single precision
        x = np.append(x[:-1], x[0] + np.copysign(360.0, x[-1] - x[0]))
    return x, np.clip(y, -90.0, 90.0)
