"""Which cells of a tile lie inside buildings."""

import numpy as np
from numpy.typing import NDArray

from msys.grid._buildings import cells_of
from msys.grid._mesh import Mesh


def solid_cells(mesh: Mesh) -> NDArray[np.bool_] | None:
    """True inside buildings, in the shape of `mesh.field()`; None if the whole domain has none.

    The halo is that of any field: wrapped at cyclic sides, repeated at others. The levels below the
    ground and above the lid are False.
    """
    if (spans := mesh.grid._solid_spans) is None:
        return None
    return cells_of(mesh.cut(spans), np.arange(-1, mesh.nz + 1))
