"""Buildings as sets of columns, whatever they were read from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from msys._variables import Array, Indices

ROUNDING = 1e-6  # m; a wall or a roof through a cell's centre takes the cell, on every side alike
_MOST_NAMED = 5


@dataclass(frozen=True)
class Prisms:
    """Heights count from the mean ground under a prism, so its roof is level."""

    names: Sequence[str]
    base: Array  # m, of each prism
    height: Array
    owner: Indices  # the prism of each of the following cells
    rows: Indices
    columns: Indices

    @classmethod
    def of(cls, listed: Sequence[tuple[str, float, float, Indices, Indices]]) -> Self:
        """From the name, base, height, rows and columns of each."""
        names, base, height, rows, columns = zip(*listed, strict=True)
        owner = np.repeat(np.arange(len(names)), [part.size for part in rows])
        return cls(
            names, np.array(base), np.array(height), owner, np.concatenate(rows), np.concatenate(columns)
        )


def some(names: Sequence[str]) -> str:
    """The first few, for a message."""
    names = list(dict.fromkeys(names))
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
