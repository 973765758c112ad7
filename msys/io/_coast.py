"""The coasts that are installed with msys."""

from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from msys._variables import Array


@cache
def coastlines() -> list[Array]:
    """Closed rings on (point, 2): longitude and latitude in degrees. They are cut along 180 degrees."""
    lines = (files("msys.io") / "coastlines.txt").read_text().splitlines()
    steps = (np.array(line.split(), int).reshape(-1, 2) for line in lines if not line.startswith("#"))
    return [np.cumsum(ring, axis=0) / 10 for ring in steps]


def is_land(longitude: Array, latitude: Array) -> NDArray[np.bool_]:
    """To the nearest quarter of a degree."""
    row = np.clip(((90 - latitude) * 4).astype(int), 0, 719)
    return _land()[row, ((longitude + 180) * 4 % 1440).astype(int) % 1440]


@cache
def _land() -> NDArray[np.bool_]:
    """A point is on land if the coast is crossed an odd number of times west of it."""
    start, end = (np.concatenate([ring[part] for ring in coastlines()]) for part in (np.s_[:-1], np.s_[1:]))
    latitude = 90 - (np.arange(720)[:, None] + 0.5) / 4
    row, edge = np.nonzero((start[:, 1] < latitude) != (end[:, 1] < latitude))
    (x, y), (run, rise) = start[edge].T, (end - start)[edge].T
    column = np.round((x + run * (latitude[row, 0] - y) / rise + 180) * 4).astype(int)
    crossings = np.zeros((720, 1441), np.int16)
    np.add.at(crossings, (row, column), 1)
    return np.cumsum(crossings[:, :-1], axis=1) % 2 == 1
