"""Where a tile's fields lie in memory, which decides much of the speed of a stencil."""

import math

import numpy as np

from msys._variables import Array

_PAGE, _CACHE_LINE = 512, 8  # doubles
_BLOCK = 2**22  # doubles; NumPy asks for huge pages under arrays this large


class FieldMemory:
    """Cuts fields from large blocks, each starting at another place in a page, so that the same cell
    of two fields does not compete for one cache set. Untouched parts of a block take no memory."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape, self._size = shape, math.prod(shape)
        self._stride = -(-self._size // _PAGE) * _PAGE + 25 * _CACHE_LINE
        self._free = np.empty(0)

    def new(self, value: float) -> Array:
        if self._free.size < self._stride:
            count = min(max(_BLOCK // self._stride, 8), 32)
            block = np.empty(count * self._stride + _CACHE_LINE)
            self._free = block[-block.ctypes.data // block.itemsize % _CACHE_LINE :]
        field, self._free = self._free[: self._size].reshape(self._shape), self._free[self._stride :]
        field[...] = value
        return field
