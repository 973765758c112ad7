"""Checks the arrays that stand in for keys in Python."""

from typing import Any

import numpy as np

from msys._errors import Fault, InputError
from msys._variables import Array
from msys.config._group import Group, keys_of
from msys.config._sea_ice import screened


def is_map(value: Any) -> bool:
    try:
        return np.ndim(value) >= 2
    except ValueError:  # ragged: the key's own check refuses it
        return False


def checked(group: type[Group], name: str, values: Any, *shapes: tuple[int, ...], sea: Any = True) -> Array:
    """Within the range of the key, and in one of the shapes. Cells off the `sea` may hold anything."""
    key = keys_of(group)[name]
    remedy = f"give numbers from {key.bounds} {key.units}".rstrip()
    try:
        array: Array = np.ma.filled(np.ma.array(values, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise InputError(Fault(name, "does not hold numbers", remedy)) from None
    if array.shape not in shapes:
        accepted = " or ".join(str(shape) if shape else "one number" for shape in shapes)
        raise InputError(Fault(name, f"has shape {array.shape}", f"give {accepted}"))
    wrong, harmless = screened(key, array)
    if (at_sea := wrong & (sea if array.ndim >= 2 else True)).any():
        place = f" at {np.argwhere(at_sea)[0].tolist()}" if array.ndim else ""
        raise InputError(Fault(name, f"is {array[at_sea][0]:g}{place}", remedy))
    return harmless
