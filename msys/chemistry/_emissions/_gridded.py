"""Emissions from a gridded inventory."""

from itertools import pairwise

import numpy as np

from msys.atmodata._emissions import release_profile
from msys.chemistry._emissions._clocks import Clocks, sector_name
from msys.chemistry._emissions._listing import Listed
from msys.chemistry._emissions._release import Cells, Release, Source
from msys.chemistry._emissions._speciation import Speciation
from msys.chemistry._site import Site
from msys.grid._inventory import GriddedInventory
from msys.io._inventory import Inventory, InventoryKeys


class InventoryRelease:
    """The record in use follows from the time alone, and needs no checkpoint."""

    def __init__(self, given: Listed, site: Site, speciation: Speciation, clocks: Clocks) -> None:
        keys = InventoryKeys(*map(given.key, InventoryKeys._fields))
        inventory = Inventory(given("file"), given("variable"), given("units"), keys)
        self._site, self._clocks, self._key = site, clocks, given.key("sector")
        self._yields = speciation.yields(
            given("species"), given.key("species"), given("scale", 1.0), inventory.unit.in_moles
        )
        self._sector = sector_name(given("sector", "none"), self._key)
        self._profile: tuple = ((given("height", 0.0),) * 2, (1.0,))
        if given("height") is None and self._sector not in ("none", "own"):
            self._profile = release_profile(self._sector)
        given.require_below(given("height", 0.0), site.lid.min())
        self.gridded = GriddedInventory(inventory, *site.corners, site.start)
        self._load(self.gridded.record(0.0))

    def emit(self, begin: float, end: float, cells: Cells) -> None:
        gridded = self.gridded
        gridded.require(end)
        changes = gridded.times[(gridded.times > begin) & (gridded.times < end)]
        for early, late in pairwise((begin, *changes, end)):
            if (record := gridded.record((early + late) / 2)) != self._record:
                self._load(record)
            self._release.emit(early, late, cells)

    def _load(self, record: int) -> None:
        rates, resolution = (
            self.gridded.rates(record, self._site.area).ravel(),
            self.gridded.inventory.resolution,
        )
        source = Source(self._yields, np.arange(rates.size), rates, *self._profile)
        # The factors leave out what the records themselves resolve.
        sector = "none" if resolution == "hour" else self._sector
        parts = self._clocks.timed(source, sector, self._key, resolution)
        self._release, self._record = Release(parts, self._site), record
