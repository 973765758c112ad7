"""The plan of a run that an Atmosphere leads."""

from functools import partial
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from msys.atmosphere import Atmosphere
from msys.atmosphere._checks import check_input
from msys.atmosphere._meteorology import columns_of, cover_of, ground_of
from msys.atmosphere._settings import GROUPS, Settings
from msys.boundary import Boundary
from msys.chemistry import Chemistry
from msys.chemistry._setup import CHEMICAL_GROUPS, Setup, has_chemistry
from msys.chemistry._site import Site, roof_height
from msys.grid import Grid
from msys.grid._ranks import world
from msys.obstacles._turbine_parts import foot_altitude
from msys.simulation import _machine
from msys.simulation._masts import mast_positions
from msys.simulation._plans._plan import Components, Plan, span
from msys.simulation._steady import check_steady

if TYPE_CHECKING:
    from msys.io._plot._obstacles import Scenery

_LEAST_BYTES_PER_CELL = 160
_BYTES_PER_TRACER = 40
_BYTES_PER_MEAN = 32
_USUAL_MEANS = 10


class AtmospherePlan(Plan):
    groups = ("grid", "boundary", *(group.name for group in GROUPS), *CHEMICAL_GROUPS)

    _substances = 0

    def _check(self) -> None:
        case, ranks = self.case, world().size
        self._keys = case.keywords(*(group.name for group in GROUPS)) | {"start": case.group("run").start}
        cells = case.group("grid")
        least = _machine.memory_needed(cells, _LEAST_BYTES_PER_CELL, ranks)
        _machine.refuse_too_large(cells, least, self._memory_limit)
        self.grid = self._attempt(partial(Grid, **case.keywords("grid")))
        self.boundary = self._attempt(partial(Boundary, **case.keywords("boundary")))
        if self.grid and self.boundary:
            self._keys |= self._default_cover()
            needs = self._attempt(partial(check_input, self.grid, self.boundary, **self._keys))
            if needs:
                self._attempt(partial(check_steady, case.group("run"), needs))
            if needs and needs.forcing:
                self._attempt(partial(needs.forcing.require, case.group("run").duration))
            if needs and has_chemistry(case):
                self._attempt(partial(self._check_chemistry, needs))
        if self.grid:
            self._attempt(partial(mast_positions, case.group("output"), self.grid))
        self._raise_faults()
        self._settings = needs
        per_point = needs.bytes_per_cell * prod(self.grid.shape) / _machine.points_with_halo(cells, 1)
        self.memory = _machine.memory_needed(cells, per_point + self._added_bytes(), ranks)
        _machine.refuse_too_large(cells, self.memory, self._memory_limit)

    def _check_chemistry(self, settings: Settings) -> None:
        grid, columns = settings.grid, columns_of(settings.grid)
        lid = grid.top - grid.surface_altitude
        solid = grid.solid if settings.has_buildings else None
        roof = roof_height(grid.z_face[:, None, None], solid) * grid._squeeze()
        site = Site(columns, settings.start, columns.area, lid, roof, ground_of(settings))
        setup = Setup(site, cover_of(settings), **self.case.keywords(*CHEMICAL_GROUPS))
        setup.emissions.require(self.case.group("run").duration)
        self._substances = len(setup.substances)

    def _default_cover(self) -> dict[str, Any]:
        return {}

    def _build(self) -> Components:
        case = self.case
        atmosphere = Atmosphere(self.grid, self.boundary, **self._keys)
        chemistry = Chemistry(atmosphere, **case.keywords(*CHEMICAL_GROUPS)) if has_chemistry(case) else None
        return Components(atmosphere, chemistry)

    def _rows(self) -> dict[str, str]:
        grid, fixed, guess = self.grid, self.case.group("run").dt, self._settings.first_guess_dt
        spacing = ", ".join(f"{name} {span(getattr(grid, name))} m" for name in ("dx", "dy", "dz"))
        step = f"{fixed:g} s, fixed" if fixed else f"about {guess:.3g} s, following the stability limits"
        if fixed > guess:
            step += f"; the stability limits suggest at most {guess:.3g} s"
        return {
            "grid": f"{grid.nx1} x {grid.nx2} x {grid.nx3} cells; {spacing}",
            "domain": f"{grid.dx.sum():g} x {grid.dy.sum():g} m, top at {grid.top:.0f} m, "
            f"ground at {span(grid.surface_altitude.round())} m",
            "time step": step,
        }

    def plot(self, path: Path) -> None:
        from msys.io._plot._domain import plot_domain

        settings = self._settings
        shares = cover_of(settings)
        plot_domain(
            path, self.case.name, settings.grid, shares, settings.damping[0, 1:-1], _scenery(settings)
        )

    def _added_bytes(self) -> int:
        output = self.case.group("output")
        tracers = self._substances
        means = len(output.mean_variables or output.variables or ()) or _USUAL_MEANS + tracers
        return _BYTES_PER_TRACER * tracers + (_BYTES_PER_MEAN * means if output.mean_interval else 0)


def _scenery(settings: Settings) -> "Scenery":
    from msys.io._plot._obstacles import Scenery

    grid, leaves = settings.grid, settings.leaves
    turbines = [
        (each.x, each.y, foot_altitude(grid, each) + each.hub_height, each.diameter)
        for each in settings.turbines.turbines()
    ]
    return Scenery(
        None if grid._solid_spans is None else grid.solid,
        None if leaves is None else np.pad(leaves, ((0, grid.nx3 - len(leaves)), (0, 0), (0, 0))),
        np.reshape(turbines, (-1, 4)),
    )
