"""Checks the arguments of column schemes, and lays them out as the Fortran wants them."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from msys._errors import Fault, InputError
from msys._variables import Array

Range = tuple[float, float, str]  # lowest, highest, units

TEMPERATURE: Range = (80.0, 400.0, "K")
PRESSURE: Range = (1.0, 2e5, "Pa")
WATER: Range = (0.0, 0.1, "kg/kg")
FRACTION: Range = (0.0, 1.0, "as a fraction")
THICKNESS: Range = (1e-6, 1e5, "m")
DENSITY: Range = (1e-6, 10.0, "kg/m3")


def within(name: str, values: ArrayLike, accepted: Range) -> Array:
    """A new array of doubles, all of which lie in the accepted range."""
    lowest, highest, units = accepted
    remedy = f"give numbers from {lowest:g} to {highest:g} {units}"
    try:
        given: Any = np.ma.asarray(values)
        if given.dtype.kind not in "iuf":
            raise TypeError
    except (TypeError, ValueError):
        raise InputError(Fault(name, "is not an array of real numbers", remedy)) from None
    array = np.array(given.astype(float).filled(np.nan), order="C")
    if (outside := ~((array >= lowest) & (array <= highest))).any():
        raise InputError(Fault(name, f"holds {array[outside][0]:g}", remedy))
    return array


def number(name: str, value: Any, accepted: Range) -> float:
    if (array := within(name, value, accepted)).ndim:
        raise InputError(Fault(name, f"has shape {array.shape}", "give one number"))
    return float(array)


def together(**arrays: Array) -> list[Array]:
    """New arrays of one shape, by NumPy's broadcasting."""
    try:
        return [np.array(array, order="C") for array in np.broadcast_arrays(*arrays.values())]
    except ValueError:
        shapes = " and ".join(str(array.shape) for array in arrays.values())
        raise InputError(
            Fault(", ".join(arrays), f"have shapes {shapes}", "give shapes that broadcast")
        ) from None


class Columns:
    """The shape (level, ...) that the first argument sets. Fortran gets (level, column)."""

    def __init__(self, name: str, values: ArrayLike, accepted: Range, fewest_levels: int = 1) -> None:
        first = within(name, values, accepted)
        if not first.ndim or not first.size or len(first) < fewest_levels:
            remedy = f"give at least {fewest_levels} level(s) along the first axis, the lowest first"
            raise InputError(Fault(name, f"has shape {first.shape}", remedy))
        self.shape = first.shape
        self.first = first.reshape(len(first), -1)

    def layers(self, name: str, values: ArrayLike, accepted: Range) -> Array:
        """From one value, one profile, or a value for every cell."""
        array = within(name, values, accepted)
        if array.shape == self.shape[:1]:
            array = array.reshape(-1, *(1,) * (len(self.shape) - 1))
        elif array.shape not in ((), self.shape):
            remedy = f"give one value, one per level, or the shape {self.shape}"
            raise InputError(Fault(name, f"has shape {array.shape}", remedy))
        return np.array(np.broadcast_to(array, self.shape), order="C").reshape(self.first.shape)

    def surface(self, name: str, values: ArrayLike, accepted: Range) -> Array:
        """From one value, or a value for every column."""
        array = within(name, values, accepted)
        if array.shape not in ((), self.shape[1:]):
            raise InputError(Fault(name, f"has shape {array.shape}", f"give one value, or {self.shape[1:]}"))
        return np.array(np.broadcast_to(array, self.shape[1:]), order="C").reshape(-1)

    def shaped(self, array: Array) -> Array:
        """A result whose last axis counts the columns, in the caller's shape."""
        return array.reshape(array.shape[:-1] + self.shape[1:])
