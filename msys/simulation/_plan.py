"""From a case to its components, with everything checked before a 3-D field is allocated."""

from collections.abc import Callable
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

from msys._errors import Fault, InputError
from msys.atmosphere import Atmosphere
from msys.atmosphere._settings import GROUPS, check_input
from msys.atmosphere._surface._cover import Cover
from msys.boundary import Boundary
from msys.chemistry import Chemistry
from msys.chemistry._chemistry import check_chemistry
from msys.config._case import Case
from msys.grid import Grid
from msys.grid._ranks import world
from msys.io._tiles import together
from msys.simulation import _machine
from msys.simulation._masts import mast_positions

_LEAST_BYTES_PER_CELL = 160
_BYTES_PER_TRACER = 40
_BYTES_PER_MEAN = 32
_USUAL_MEANS = 10


class Plan:
    """Raises InputError with the faults of all parts that can be checked independently."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self._keys = case.keywords(*(group.name for group in GROUPS)) | {"start": case.group("run").start}
        self._faults: list[Fault] = []
        ranks, cells = world(), case.group("grid")
        limit = _machine.memory_limit(_machine.neighbours(ranks))
        with case.located(), together(ranks.comm):
            least = _machine.memory_needed(cells, _LEAST_BYTES_PER_CELL, ranks.size)
            _machine.refuse_too_large(cells, least, limit)
            self.grid = self._attempt(partial(Grid, **case.keywords("grid")))
            self.boundary = self._attempt(partial(Boundary, **case.keywords("boundary")))
            if self.grid and self.boundary:
                needs = self._attempt(partial(check_input, self.grid, self.boundary, **self._keys))
                if needs and needs.forcing:
                    self._attempt(partial(needs.forcing.require, case.group("run").duration))
                if needs and case.has("chemistry"):
                    self._attempt(
                        partial(check_chemistry, case.group("chemistry"), needs.grid, needs.dynamics)
                    )
            if self.grid:
                self._attempt(partial(mast_positions, case.group("output"), self.grid))
            if self._faults:
                raise InputError(*self._faults)
            per_point = needs.bytes_per_cell * prod(self.grid.shape) / _machine.points_with_halo(cells, 1)
            self._settings = needs
            self.first_guess_dt: float = needs.first_guess_dt
            self.memory = _machine.memory_needed(cells, per_point + self._added_bytes(), ranks.size)
            _machine.refuse_too_large(cells, self.memory, limit)

    def build(self) -> tuple[Atmosphere, Chemistry | None]:
        case = self.case
        with case.located():
            atmosphere = Atmosphere(self.grid, self.boundary, **self._keys)
            return atmosphere, Chemistry(atmosphere, **case.keywords("chemistry")) if case.has(
                "chemistry"
            ) else None

    def summary(self) -> str:
        grid, run = self.grid, self.case.group("run")
        spacing = ", ".join(f"{name} {_span(getattr(grid, name))} m" for name in ("dx", "dy", "dz"))
        step = (
            f"{run.dt:g} s, fixed"
            if run.dt
            else f"about {self.first_guess_dt:.3g} s, following the stability limits"
        )
        if run.dt > self.first_guess_dt:
            step += f"; the stability limits suggest at most {self.first_guess_dt:.3g} s"
        rows = {
            "case": str(self.case.path),
            "grid": f"{grid.nx1} x {grid.nx2} x {grid.nx3} cells; {spacing}",
            "domain": f"{grid.dx.sum():g} x {grid.dy.sum():g} m, top at {grid.top:.0f} m, "
            f"ground at {_span(grid.surface_altitude.round())} m",
            "time": f"{run.duration:g} s from {run.start:%Y-%m-%d %H:%M:%S} UTC",
            "time step": step,
            "memory": f"about {_machine.size_text(self.memory)}"
            + (" on each rank" if world().size > 1 else ""),
        }
        return "\n".join(f"{label:<10} {text}" for label, text in rows.items())

    def plot(self, path: Path) -> None:
        from msys.io._plot._domain import plot_domain

        settings = self._settings
        cover = Cover(settings.surface, settings.grid, settings.start, None)
        shares = {row.name: share for row, share in zip(cover.classes, cover.fractions, strict=True)}
        plot_domain(path, self.case.name, settings.grid, shares, settings.damping[0, 1:-1])

    def _attempt(self, action: Callable[[], Any]) -> Any:
        try:
            return action()
        except InputError as error:
            self._faults += error.faults
            return None

    def _added_bytes(self) -> int:
        output = self.case.group("output")
        tracers = len(self.case.group("chemistry").tracers or ()) if self.case.has("chemistry") else 0
        means = len(output.mean_variables or output.variables or ()) or _USUAL_MEANS + tracers
        return _BYTES_PER_TRACER * tracers + (_BYTES_PER_MEAN * means if output.mean_interval else 0)


def _span(values: Any) -> str:
    lowest, highest = (f"{value + 0.0:.5g}" for value in (values.min(), values.max()))
    return lowest if lowest == highest else f"{lowest} to {highest}"
