"""All sources of a run."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from msys._errors import Fault, InputError, InputWarning
from msys.chemistry._emissions._biogenic import BiogenicRelease, biogenic_yields
from msys.chemistry._emissions._clocks import Clocks
from msys.chemistry._emissions._fixed import area_source, line_source, point_source
from msys.chemistry._emissions._listing import Listed
from msys.chemistry._emissions._release import Cells, Release, Source
from msys.chemistry._emissions._speciation import Speciation
from msys.chemistry._emissions._traffic import aircraft_sources, ship_sources
from msys.chemistry._ground import Ground
from msys.chemistry._site import Site
from msys.chemistry._substances import Substances
from msys.config._chemistry import ChemistryConfig
from msys.config._emissions import EmissionsConfig

if TYPE_CHECKING:
    from msys.chemistry._emissions._gridded import InventoryRelease

__all__ = ["Cells", "Emissions"]

_SHAPES = {"source": point_source, "line": line_source, "area": area_source}


class Emissions:
    """Raises the faults of all sources together. Allocates no 3-D field, and does not communicate."""

    def __init__(
        self, chemistry: ChemistryConfig, config: EmissionsConfig, substances: Substances, site: Site
    ) -> None:
        self._config, self._substances, self._site = config, substances, site
        self._speciation, self._clocks = Speciation(config, substances), Clocks(config, site)
        self._inventories: list[InventoryRelease] = []
        self._biogenic: BiogenicRelease | None = None
        self._biogenic_yields: list[dict[int, float]] = []
        listed = [Listed(chemistry, "source", number) for number in range(chemistry.source_count)]
        for kind in ("line", "area", "ship", "aircraft", "inventory"):
            listed += [Listed(config, kind, number) for number in range(config.count(kind))]
        if listed and site.ground.moving:
            raise InputError(Fault("dynamics.frame_velocity", "would carry the sources along", "drop it"))
        sources, faults = list[Source](), list[Fault]()
        tasks: list[Callable[[], list[Source]]] = [partial(self._sources, given) for given in listed]
        for task in (*tasks, self._choose_biogenic):
            try:
                sources += task()
            except InputError as error:
                faults += error.faults
        if faults := faults or self._speciation.unused_keys() + self._clocks.unused_keys():
            raise InputError(*dict.fromkeys(faults))
        self._releases: list[Release | InventoryRelease | BiogenicRelease] = [*self._inventories]
        self._releases += [Release(sources, site)] if sources else []

    def require(self, end: float) -> None:
        """Refuse an inventory that stops before `end` seconds."""
        for inventory in self._inventories:
            inventory.gridded.require(end)

    def grow_on(self, ground: Ground) -> None:
        if self._biogenic_yields:
            self._biogenic = BiogenicRelease(self._biogenic_yields, self._site, ground)
            self._releases.append(self._biogenic)

    def renew(self) -> None:
        """Once the ground has the present weather."""
        if self._biogenic:
            self._biogenic.renew()

    def emit(self, begin: float, end: float, cells: Cells) -> None:
        for release in self._releases:
            release.emit(begin, end, cells)

    def _choose_biogenic(self) -> list[Source]:
        if self._config.biogenic:
            self._biogenic_yields = biogenic_yields(self._config, self._substances)
        return []

    def _sources(self, given: Listed) -> list[Source]:
        site, speciation = self._site, self._speciation
        if given.kind == "ship":
            return ship_sources(given, self._config, site, speciation)
        if given.kind == "aircraft":
            return aircraft_sources(given, site, speciation)
        if given.kind == "inventory":
            from msys.chemistry._emissions import _gridded

            self._inventories.append(_gridded.InventoryRelease(given, site, speciation, self._clocks))
            return []
        what = "tracer" if given.kind == "source" else "species"
        if given(what) is None and len(self._substances) > 1:
            raise InputError(
                Fault(given.key(what), "is missing", "name the tracer or species of each source")
            )
        yields = speciation.yields(
            given(what, next(iter(self._substances)).name), given.key(what), given("rate")
        )
        source = _SHAPES[given.kind](given, site, yields)
        if given.kind == "source" and any(one.row in yields for one in self._substances.tracers):
            self._warn_at_sides(given, int(source.columns[0]))
        return self._clocks.timed(source, given("sector", "none"), given.key("sector"))

    def _warn_at_sides(self, given: Listed, column: int) -> None:
        ny, nx = self._site.area.shape
        j, i = divmod(column, nx)
        for side in self._site.ground.copying_sides:
            if (i == 0, i == nx - 1, j == 0, j == ny - 1)[side]:
                key = ("longitude", "latitude")[side // 2] if given.geographic else "xy"[side // 2]
                problem = "lies in a cell at an open side, where inflow would copy and multiply its plume"
                remedy = f"move it inward, or set boundary.nphi{side // 2 + 1}_tracer = 15, 15"
                warnings.warn(str(given.refusal(key, problem, remedy)), InputWarning, stacklevel=2)
