"""Point sources, each emitting into the cell that holds it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from msys._errors import Fault, InputError
from msys._variables import Array
from msys.config._chemistry import ChemistryConfig
from msys.grid import Grid
from msys.grid._mesh import Mesh, inside


@dataclass(frozen=True)
class PointSource:
    tracer: str
    cell: tuple[int, int, int]  # k, j, i in the whole domain
    rate: float  # kg/s
    start: float  # s
    end: float

    def emit(self, mesh: Mesh, mixing_ratio: Array, per_mass: Array, begin: float, end: float) -> None:
        k, j, i = self.cell[0], self.cell[1] - mesh.tile.y.start, self.cell[2] - mesh.tile.x.start
        if 0 <= j < mesh.ny and 0 <= i < mesh.nx:
            seconds = max(min(end, self.end) - max(begin, self.start), 0.0)
            inside(mixing_ratio)[k, j, i] += self.rate * seconds * inside(per_mass)[k, j, i]


def point_sources(config: ChemistryConfig, grid: Grid) -> list[PointSource]:
    """Raises for a source outside the domain."""
    found = list(_locate(config, grid))
    if faults := [item for item in found if isinstance(item, Fault)]:
        raise InputError(*faults)
    return [item for item in found if isinstance(item, PointSource)]


def _locate(config: ChemistryConfig, grid: Grid) -> Iterator[PointSource | Fault]:
    def value(name: str, default: Any, number: int) -> Any:
        values = getattr(config, f"source_{name}") or (default,)
        return values[number % len(values)]

    def index(name: str, faces: Array, number: int) -> int | Fault:
        place = value(name, 0.0, number)
        if faces[0] <= place <= faces[-1]:
            return min(int(np.searchsorted(faces, place, side="right")), faces.size - 1) - 1
        problem = f"source {number + 1} lies outside the domain, at {place:g} m"
        return config.fault(f"source_{name}", problem, f"give {faces[0]:g} to {faces[-1]:g}")

    for number in range(config.source_count):
        i, j = index("x", grid.x_face, number), index("y", grid.y_face, number)
        start, end = value("start", 0.0, number), value("end", math.inf, number)
        if end <= start:
            yield config.fault(
                "source_end", f"source {number + 1} ends before it starts", "give a later time"
            )
        if isinstance(i, Fault) or isinstance(j, Fault):
            yield from (item for item in (i, j) if isinstance(item, Fault))
            continue
        k = index("height", grid.z_face * (1 - grid.surface_altitude[j, i] / grid.top), number)
        if isinstance(k, Fault):
            yield k
        else:
            yield PointSource(
                value("tracer", config.tracers[0], number), (k, j, i), value("rate", 0, number), start, end
            )
