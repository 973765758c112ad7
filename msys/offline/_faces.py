"""The wind on the faces, from the means of opposite faces that output holds."""

import numpy as np
from numpy.typing import NDArray

from msys._variables import Array


def unaveraged(centred: Array, walls: NDArray[np.bool_], axis: int, cyclic: bool) -> Array:
    """Face values whose neighbouring means are `centred`, and which are 0 on the faces `walls`.

    Averaging once more would smooth the wind, and give it a divergence that it never had. The means fix
    the faces of a row but for one wave of two cells' length. A wall settles it; else the row is taken
    to have none of that wave, which the model's filter removes.
    """
    centred, walls = np.moveaxis(centred, axis, -1), np.moveaxis(walls, axis, -1)
    count = centred.shape[-1]
    faces = np.arange(count + 1)
    sign = (-1.0) ** faces
    summed = np.zeros(walls.shape)
    np.cumsum(2 * sign[1:] * centred, axis=-1, out=summed[..., 1:])
    if cyclic and count % 2:
        wave = summed[..., -1:] / 2
    else:
        window = (faces > 0) * 1.0 if cyclic else np.sin(np.pi * (faces + 1) / (count + 2)) ** 2
        wave = (summed * window).sum(axis=-1, keepdims=True) / window.sum()
    if walls.any():
        nearest = np.maximum.accumulate(np.where(walls, faces, walls.argmax(axis=-1)[..., None]), axis=-1)
        wave = np.where(walls.any(axis=-1, keepdims=True), np.take_along_axis(summed, nearest, -1), wave)
    values = sign * (summed - wave)
    if cyclic:
        values[..., 0] = values[..., -1]
    return np.moveaxis(values, -1, axis)
