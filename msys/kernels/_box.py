"""Lays plain arrays of one to three dimensions onto a mesh."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from msys._errors import Fault, InputError, InputWarning
from msys._fortran import Extension
from msys._variables import CELLS, Array
from msys.boundary import Boundary
from msys.boundary._wind_sides import STAGGERING, Wind
from msys.grid import Grid
from msys.grid._mesh import Mesh, inside
from msys.grid._ranks import Ranks
from msys.kernels._columns import Range, within

VALUES: Range = (-1e50, 1e50, "")
POSITIVE: Range = (1e-20, 1e20, "")
NOT_NEGATIVE: Range = (0.0, 1e20, "")

_grid = Extension("grid")


def cells_of(name: str, values: ArrayLike) -> Array:
    array = within(name, values, VALUES)
    if not 1 <= array.ndim <= 3 or not array.size:
        raise InputError(
            Fault(name, f"has shape {array.shape}", "give [i], [j, i] or [k, j, i] with some cells")
        )
    return array


def cyclic_faults(cyclic: str) -> list[Fault]:
    if isinstance(cyclic, str) and set(cyclic) <= set("xyz"):
        return []
    return [Fault("cyclic", f"is {cyclic!r}", "name the axes that wrap around, as 'xy' or ''")]


def spread(name: str, values: ArrayLike, accepted: Range, shape: tuple[int, ...], dims: int = 3) -> Array:
    """Checked values, broadcast to `shape`, of which the caller sees the last `dims` axes."""
    array = within(name, values, accepted)
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        remedy = f"give one value, or {shape[-dims:]}"
        raise InputError(Fault(name, f"has shape {array.shape}", remedy)) from None


def require_periodic(name: str, faces: Array, axis: int) -> None:
    if not np.allclose(faces.take(0, axis), faces.take(-1, axis), rtol=0, atol=1e-9 * np.abs(faces).max()):
        problem = "differs between the first and the last face of a cyclic axis"
        raise InputError(Fault(name, problem, "make them equal, or take the axis out of `cyclic`"))


class Box:
    """The domain that cells of `shape` span. `cyclic` names the axes that wrap around, as "xy"."""

    def __init__(
        self,
        shape: tuple[int, ...],
        spacings: tuple[ArrayLike, ArrayLike, ArrayLike],
        cyclic: str,
        density: ArrayLike = 1.0,
        terrain: ArrayLike | None = None,
    ) -> None:
        if faults := cyclic_faults(cyclic):
            raise InputError(*faults)
        self.shape = shape
        self.cells = nz, ny, nx = (1, 1, *shape)[-3:]
        # The kernels need two levels; one level is given twice, with nothing passing between them.
        self._levels = slice(0, nz)
        widths = [
            within(f"d{axis}", spacing, POSITIVE) for axis, spacing in zip("xyz", spacings, strict=True)
        ]
        if nz == 1 and widths[2].size == 1:
            widths[2] = np.repeat(widths[2], 2)
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            grid = Grid(
                nx1=nx, nx2=ny, nx3=max(nz, 2), dx=widths[0], dy=widths[1], dz=widths[2], terrain=terrain
            )
        sides: dict[str, Any] = {f"nuvwx{n + 1}": (0, 0) for n, axis in enumerate("xyz") if axis in cyclic}
        self.boundary = Boundary(**sides)
        grid = grid._with_sides(self.boundary._cyclic)
        grid.surface_altitude = grid._heights
        self.mesh = mesh = Mesh(grid, Ranks())
        if mesh.sloping and ("z" in cyclic or nz == 1):
            raise InputError(Fault("terrain", "needs several levels between a ground and a lid", "drop it"))
        self.rho, self.per_mass = self.field("density", density, POSITIVE), mesh.field()
        _grid.inverse_mass(*mesh.metrics, self.rho, self.per_mass)

    def field(self, name: str, values: ArrayLike, accepted: Range = VALUES, axis: int = -1) -> Array:
        """With filled halo, from values that broadcast to the cells, or to the faces across `axis`."""
        dims = STAGGERING[axis] if axis >= 0 else CELLS
        shape = tuple(size + dim.endswith("_face") for size, dim in zip(self.cells, dims, strict=True))
        array, field = spread(name, values, accepted, shape, len(self.shape)), self.mesh.field()
        if axis >= 0 and self._wraps(axis):
            require_periodic(name, array, 2 - axis)
        if axis < 2 or self.cells[0] > 1:
            inside(field, dims)[...] = array
        elif array.any():
            raise InputError(
                Fault(name, "acts between levels, and there is one", "give a slice as [k, 1, i]")
            )
        self.mesh.fill_halo(field, faces=axis)
        if self._wraps(2):
            field[0], field[-1] = field[-2], field[1]
        else:
            field[-1] = field[-2]
            if axis != 2:
                field[0] = field[1]
        return field

    def wind(self, u: ArrayLike, v: ArrayLike, w: ArrayLike) -> Wind:
        return self.field("u", u, axis=0), self.field("v", v, axis=1), self.field("w", w, axis=2)

    def result(self, field: Array) -> Array:
        return inside(field)[self._levels].reshape(self.shape).copy()

    def _wraps(self, axis: int) -> bool:
        return (*self.mesh.cyclic, self.boundary._cyclic_lid)[axis]
