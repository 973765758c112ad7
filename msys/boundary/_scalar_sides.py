"""NPHI1, NPHI2 and the lid's NPHI3 for one scalar (M-SYS appendix B.2.2.2, B.2.3.2).

Ghost cells hold the boundary value itself, not its mirror image: that is what the upstream pass
carries in, and it cannot be negative.
"""

from collections.abc import Callable

import numpy as np

from msys._fortran import Extension
from msys._variables import SURFACE, Array, Variable
from msys.boundary._boundary import NO_GRADIENT, Boundary
from msys.boundary._side import Side
from msys.config._boundary import CYCLIC, FORCED, LARGE_SCALE_INFLOW
from msys.grid._mesh import Mesh, inside
from msys.grid._tile import HALO

SAME_GRADIENT, FIXED = 2, 3
_FREEZE, _IMPOSE, _RELEASE = range(3)
_RENEWALS = 3.0  # of the inflow by the air outside, while the wind crosses the domain

_kernels = Extension("boundary")


class ScalarSides:
    """`base` is the scalar's basic state. Held values count from it, so they follow growing terrain."""

    def __init__(
        self, mesh: Mesh, boundary: Boundary, kind: str, fluxes: tuple[Array, ...], base: Array | None
    ):
        self._mesh, self._fluxes, self._base = mesh, fluxes[:2], base
        resolved = (mesh.grid.nx1 > 1, mesh.grid.nx2 > 1)
        codes = [boundary._scalar_code(kind, *divmod(n, 2)) if resolved[n // 2] else CYCLIC for n in range(4)]
        self.cyclic = (codes[0] == CYCLIC, codes[2] == CYCLIC)
        # Nothing varies across a slice, so the correction has no work to do beyond it.
        open_sides = mesh.tile.open_sides(self.cyclic)
        self.closed = np.array([open_sides[n] or not resolved[n // 2] for n in range(4)], dtype=np.int32)
        self._special = [
            (Side(mesh, n), code) for n, code in enumerate(codes) if code not in (CYCLIC, NO_GRADIENT)
        ]
        # Sides without a gradient, of a stratified scalar: see `lean_ghosts` in fortran/boundary
        self._lagging = [
            Side(mesh, n) for n, code in enumerate(codes) if code == NO_GRADIENT and base is not None
        ]
        self._kept = tuple(side.number for side in (*self._lagging, *dict(self._special)) if side.present)
        self._values = np.zeros((4, mesh.nz, max(mesh.nx, mesh.ny) if self._kept else 1))
        self._held = {n: self._values[n, :, : (mesh.ny, mesh.nx)[n // 2]] for n in self._kept}
        self._codes, self._lean = np.zeros(4, dtype=np.int32), np.zeros(4)
        for side, code in self._special:
            self._codes[side.number] = code * side.present
        for side in self._lagging:
            self._lean[side.number] = min(_RENEWALS * side.spacing / side.span, 0.5) * side.present
        self._frozen = False
        self.lid = boundary._scalar_code(kind, 2, 1)
        self.lid_value = mesh.surface_field()

    def hold(self, field: Array, large_scale: bool) -> None:
        """Take the fixed values from the field, and the large-scale inflow too if it is that state."""
        for side, code in self._special:
            if side.present and (code == FIXED or large_scale):
                self._held[side.number][...] = side.slab(field) - self._base_at(side)
        dz = self._mesh.grid.dz
        self.lid_value[...] = np.maximum(field[-2] + (field[-2] - field[-3]) * dz[-1] / (dz[-1] + dz[-2]), 0)

    def follow(self, forcing: Callable[[Callable[[Array], Array]], Array]) -> None:
        """Take the inflow from a forcing, which gives the part of its field that it is asked for."""
        for side, code in self._special:
            if side.present and code in (LARGE_SCALE_INFLOW, FORCED):
                self._held[side.number][...] = forcing(side.slab) - self._base_at(side)

    def begin_sideways(self, field: Array) -> None:
        """The air outside stays as it is until `end_sideways`."""
        if self._lagging:
            self._lag(_FREEZE, field)
            self._frozen = True

    def end_sideways(self, field: Array) -> None:
        if self._lagging:
            self._lag(_RELEASE, field)
            self._frozen = False

    def fill(self, field: Array, depth: int = HALO) -> None:
        tile, base = self._mesh.tile, self._base
        tile.fill_halo(field, self.cyclic, depth)
        if self._frozen:
            self._lag(_IMPOSE, field)
        if self._special:
            based = (False, self._fluxes[0]) if base is None else (True, base)
            _kernels.set_scalar_ghosts(self._codes, *self._fluxes, *based, self._values, field)
        if self._special or self._frozen:
            tile.fill_halo(field, self.cyclic, depth, -1, self._kept)

    def variables(self, name: str) -> list[Variable]:
        sides = self._lagging + [side for side, code in self._special if code != SAME_GRADIENT]
        listed = [
            Variable(f"{name}_{side.name}", side.dims, self._held.get(side.number), restart=True)
            for side in sides
        ]
        if self.lid == FIXED:
            listed.append(Variable(f"{name}_lid", SURFACE, inside(self.lid_value, SURFACE), restart=True))
        return listed

    def _lag(self, action: int, field: Array) -> None:
        _kernels.lean_ghosts(action, self._lean, *self._fluxes, self._values, field)

    def _base_at(self, side: Side) -> Array | float:
        return 0.0 if self._base is None else side.slab(self._base)
