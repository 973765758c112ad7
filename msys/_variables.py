"""How a component declares its fields. Output, checkpoints and xarray all follow from this."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

# Dimensions named x, y, x_face and y_face are split among the ranks; all others are whole.
CELLS = ("z", "y", "x")
U_FACES = ("z", "y", "x_face")
V_FACES = ("z", "y_face", "x")
W_FACES = ("z_face", "y", "x")
SURFACE = ("y", "x")


@dataclass(frozen=True)
class Variable:
    """A named array of this rank's tile, without halo.

    A `restart` variable's data is a live view, which a checkpoint reads and a resumed run writes.
    Others may be a function that computes the values on demand. Every rank lists the same
    variables in the same order; data is None where a rank holds no part, as of a far side.
    """

    name: str
    dims: tuple[str, ...]
    data: Array | Callable[[], Array] | None
    units: str = "1"
    long_name: str = ""
    standard_name: str = ""
    output: bool = False
    restart: bool = False
    constant: bool = False  # written once, without a time axis

    def values(self) -> Array | None:
        return self.data() if callable(self.data) else self.data

    def missing_where(self, missing: NDArray[np.bool_]) -> "Variable":
        """For output only: the same, with NaN at these points."""
        return replace(self, data=lambda: np.where(missing, np.nan, np.asarray(self.values())), restart=False)


def constant(
    name: str,
    dims: tuple[str, ...],
    data: Array | Callable[[], Array],
    units: str,
    long_name: str,
    standard_name: str = "",
) -> Variable:
    return Variable(name, dims, data, units, long_name, standard_name, output=True, constant=True)
