"""Sources of every kind as tables for one kernel, so that a thousand cost no more Python than one."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from msys._fortran import Extension
from msys._variables import Array, Indices
from msys.chemistry._site import Site

#: The mean time factor between two times in seconds
Clock = Callable[[float, float], float]

_kernels = Extension("chemistry")


@dataclass(frozen=True)
class Source:
    yields: Mapping[int, float]  # by row of the mixing ratios: amount a second at a weight of 1
    columns: Indices  # of the whole domain
    weights: Array
    heights: Sequence[float] = (0.0, 0.0)  # m above the ground; they do not fall
    shares: Sequence[float] = (1.0,)  # released evenly between them
    start: float = -math.inf  # s
    end: float = math.inf
    period: float = 0.0  # s after which it comes again; 0: never
    clock: Clock | None = None


@dataclass(frozen=True)
class Cells:
    """Where emissions go, on (..., column) of this rank."""

    mass: Array
    faces: Array
    ratios: Array
    emitted: Array  # amounts, by substance


class Release:
    """This rank's part of some sources. `weights` may be renewed in place."""

    def __init__(self, sources: Sequence[Source], site: Site) -> None:
        column = site.own_number[np.concatenate([source.columns for source in sources])]
        number = np.repeat(np.arange(len(sources)), [source.columns.size for source in sources])
        self._column, self._source = (values[column >= 0].astype(np.int32) for values in (column, number))
        self.weights = np.concatenate([source.weights for source in sources])[column >= 0].astype(float)
        self._windows = np.array(
            [(source.start, source.end, source.period) for source in sources], dtype=float
        )
        self._heights, self._shares = np.zeros((2, len(sources), max(len(s.heights) for s in sources)))
        for source, heights, shares in zip(sources, self._heights, self._shares, strict=True):
            heights[: len(source.heights)], shares[: len(source.shares)] = source.heights, source.shares
        rows = sorted({row for source in sources for row in source.yields})
        self._rows = np.array(rows, dtype=np.int32)
        self._yields = np.array([[source.yields.get(row, 0.0) for row in rows] for source in sources])
        self._factors = np.ones(len(sources))
        clocks = dict.fromkeys(source.clock for source in sources)
        self._clocks = [
            (clock, np.flatnonzero([s.clock is clock for s in sources])) for clock in clocks if clock
        ]

    def emit(self, begin: float, end: float, cells: Cells) -> None:
        if not self.weights.size:
            return
        for clock, numbers in self._clocks:
            self._factors[numbers] = clock(begin, end)
        _kernels.emit(
            begin, end, self._column, self._source, self.weights, self._windows, self._factors,
            self._heights, self._shares, self._rows, self._yields,
            cells.mass, cells.faces, cells.ratios, cells.emitted,
        )  # fmt: skip
