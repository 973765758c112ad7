"""What leaves do to the wind and its turbulence (M-SYS section 5.4)."""

import numpy as np

from msys._fortran import Extension
from msys._variables import CELLS, Array, Variable, constant
from msys.boundary._wind_sides import Wind
from msys.config._trees import TreesConfig
from msys.grid._mesh import Mesh, inside
from msys.obstacles._budget import Budget

_DRAG = 0.2
# Source and sink of eq. 5.17. In an LES the leaves' wakes are far smaller than the subgrid eddies and
# die at once, so only the sink is left (Shaw and Schumann 1992).
_STIRRING, _LES_STIRRING = (1.0, 4.0), (0.0, 2.0)

_kernels = Extension("obstacles")


class Trees:
    """`density` is the leaf-area density of the whole domain, up to the highest leaves."""

    def __init__(self, config: TreesConfig, mesh: Mesh, density: Array, wind: Wind, les: bool) -> None:
        self._mesh, self._density = mesh, density
        self._stirring = _LES_STIRRING if les else _STIRRING
        self._foliage = self._field()
        self._foliage *= _DRAG if config.leaf_drag is None else config.leaf_drag
        self._arguments = (*mesh.metrics, self._foliage, len(density), *wind)

    def add_force(self, dt: float, change: Wind) -> None:
        _kernels.add_canopy_drag(*self._arguments, dt, *change)

    def stir(self, dt: float, tke: Array, dissipation: Array | None) -> None:
        carried = (False, self._foliage) if dissipation is None else (True, dissipation)
        _kernels.stir_canopy(*self._arguments, *self._stirring, dt, tke, *carried)

    def add_to(self, budget: Budget) -> None:
        _kernels.canopy_budget(*self._arguments, *self._stirring, *budget)

    def variables(self) -> list[Variable]:
        meaning = "one-sided leaf area per volume"
        return [constant("leaf_area_density", CELLS, lambda: inside(self._field()), "m2 m-3", meaning)]

    def _field(self) -> Array:
        field = np.zeros((self._mesh.nz + 2, *self._mesh.ground.shape))
        field[1 : len(self._density) + 1] = self._mesh.cut(self._density)
        return field
