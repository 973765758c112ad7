"""The plans of sea ice: alone, and under an atmosphere."""

from functools import partial
from pathlib import Path
from typing import Any

from msys.atmosphere._surface._sea import waters
from msys.grid import Grid
from msys.grid._ranks import world
from msys.io._ice_concentration import read_concentration
from msys.seaice import SeaIce
from msys.seaice._first_state import sea_of
from msys.seaice._settings import GROUPS, Settings, check_ice
from msys.simulation import _machine
from msys.simulation._plans._atmosphere import AtmospherePlan
from msys.simulation._plans._plan import Components, Plan, span

_ICE_GROUPS = tuple(group.name for group in GROUPS)
_OF_LEVELS = ("nx3", "dz", "top", "dz_growth", "dz_max")
_LAND = "snow_ice"  # the cover class of a concentration file's land


class SeaIcePlan(Plan):
    groups = ("grid", *_ICE_GROUPS)

    def _check(self) -> None:
        case = self.case
        cells, run = case.group("grid"), case.group("run")
        for name in cells.changed(_OF_LEVELS):
            remedy = "drop it, or add &atmosphere"
            self._faults.append(cells.fault(name, "has no effect on sea ice alone", remedy))
        self.grid = self._attempt(partial(Grid, **case.keywords("grid")))
        if self.grid:
            self._ice = self._attempt(
                partial(check_ice, self.grid, run.start, None, **case.keywords(*_ICE_GROUPS))
            )
        self._raise_faults()
        self._ice.require(run.duration)
        self.memory = self._ice.memory(world().size)
        _machine.refuse_too_large(cells, self.memory, self._memory_limit)

    def _build(self) -> Components:
        return Components(SeaIce(self.grid, start=self._ice.start, **self.case.keywords(*_ICE_GROUPS)))

    def _rows(self) -> dict[str, str]:
        grid = self.grid
        return {
            "grid": f"{grid.nx1} x {grid.nx2} cells; dx {span(grid.dx)} m, dy {span(grid.dy)} m",
            "sea ice": _description(self._ice),
            "time step": f"{self.case.group('run').dt or self._ice.step:g} s",
        }

    def plot(self, path: Path) -> None:
        from msys.io._plot._ice import plot_first_ice

        first = self._ice.first
        plot_first_ice(path, self.case.name, self.grid, first.concentration, first.thickness, first.sea)


class CoupledIcePlan(AtmospherePlan):
    groups = (*AtmospherePlan.groups, *_ICE_GROUPS)

    def _check(self) -> None:
        super()._check()
        case, air = self.case, self._settings
        self._ice = check_ice(air.grid, air.start, waters(air), **case.keywords(*_ICE_GROUPS))
        self._ice.require(case.group("run").duration)
        self.memory += self._ice.memory(world().size)
        _machine.refuse_too_large(case.group("grid"), self.memory, self._memory_limit)

    def _default_cover(self) -> dict[str, Any]:
        """Unless the case says what covers the ground, it is sea, with the land of the concentration file."""
        surface, ice, grid = self.case.group("surface"), self.case.group("sea_ice"), self.grid
        if surface.cover_classes or surface.sea_side or grid.landcover is not None or grid._sea is not None:
            return {}
        land = 1.0 - sea_of(grid)
        if ice.concentration_file:
            land = land.clip(min=read_concentration(ice, grid.longitude, grid.latitude)[1])
        return {"cover": {"water": 1 - land, _LAND: land}}

    def _build(self) -> Components:
        parts = super()._build()
        return parts._replace(sea_ice=SeaIce(parts.leader, **self.case.keywords(*_ICE_GROUPS)))

    def _rows(self) -> dict[str, str]:
        return super()._rows() | {"sea ice": _description(self._ice)}


def _description(ice: Settings) -> str:
    parts = " and ".join(name for name in ("dynamics", "thermodynamics") if getattr(ice.config, name))
    cover = ice.first.concentration.sum(axis=0)[ice.first.sea]
    return f"{parts}; {cover.size} cells at sea, with a mean concentration of {cover.mean():.3g}"
