"""Stops a run at the first sign of a blow-up, and says where it is."""

import numpy as np

from msys._errors import NumericalError
from msys._fortran import Extension
from msys._variables import Array
from msys.grid._mesh import Mesh, inside

_kernels = Extension("grid")


def watch(
    mesh: Mesh, name: str, field: Array, low: float, high: float, time: float, courant: float = 0.0
) -> None:
    """Raises on all ranks if any cell holds NaN or a value outside [low, high]."""
    if not mesh.ranks.max(_kernels.any_outside(field, low, high)):
        return
    values = inside(field)
    with np.errstate(all="ignore"):
        excess = np.nan_to_num(np.maximum(values - high, low - values), nan=np.inf)
    k, j, i = (int(index) for index in np.unravel_index(excess.argmax(), excess.shape))
    own = (float(excess[k, j, i]), float(values[k, j, i]), k, j + mesh.tile.y.start, i + mesh.tile.x.start)
    _, value, k, j, i = max(mesh.ranks.gather(own), key=lambda found: found[0])
    grid = mesh.grid
    height = grid.z[k] * grid._squeeze()[j, i]
    hint = "shorten the step (run.dt = 0, a lower dynamics.courant), smooth the terrain, or check the input"
    if courant > 1:
        hint = f"the Courant number is {courant:.3g}; {hint}"
    raise NumericalError(
        f"{name} is {value:.4g} in cell i={i + 1}, j={j + 1}, k={k + 1} "
        f"(x = {grid.x[i]:g} m, y = {grid.y[j]:g} m, {height:.4g} m above ground) at time {time:g} s; {hint}"
    )
