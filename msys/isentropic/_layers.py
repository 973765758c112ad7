"""The isentropic surfaces and their cells (Iversen 1987, sections 3.1 and 4.4)."""

from math import ceil, floor

import numpy as np

from msys._errors import Fault, InputError
from msys._fortran import Extension
from msys._variables import Array
from msys.isentropic._weather import Record

CLEARANCE = 1.0  # K, epsilon of eq. 3.1

_kernels = Extension("isentropic")


def choose_surfaces(warmest: float, coldest: float, count: int) -> Array:
    """K, rising (eqs. 4.102-4.106). The top two clear the ground everywhere, and the lowest somewhere."""
    lowest, second = floor(coldest + 2.5), max(floor(warmest + 1.5), ceil(warmest + CLEARANCE))
    spacing = min(floor((warmest - coldest + 1.5) / (count - 2)), (second - lowest) / (count - 2))
    if spacing <= 0:
        problem = f"is {count}, but theta at the ground only spans {coldest:.1f} to {warmest:.1f} K"
        raise InputError(Fault("isentropic.surface_count", problem, "give fewer, or give surface_theta"))
    return np.append(lowest + spacing * np.arange(count - 2.0), (second, second + spacing))


class Layers:
    """Fields on (cell, j, i) at one time; see fortran/isentropic/layers.f90."""

    def __init__(self, shape: tuple[int, int, int], printed: bool) -> None:
        self._printed = printed
        self._fields = np.zeros((9, *shape))
        self.depth, self.air, self.height, self.u, self.v = self._fields[:5]
        self.heating, self.rain, self.mixing, self.following = self._fields[5:]
        self._ground = np.zeros((5, *shape[1:]))
        self.theta_surface, _, self.mixing_height, self.ground_rain, self.conductance = self._ground

    def place(self, earlier: Record, later: Record, weight: float, levels: Array, faces: Array) -> None:
        np.subtract(later.ground, earlier.ground, out=self._ground)
        self._ground *= weight
        self._ground += earlier.ground
        records = in_line(earlier.profiles, later.profiles, self._ground[:3])
        _kernels.place_layers(*records, weight, levels, faces, self._printed, *in_line(*self._fields))


def in_line(*fields: Array) -> list[Array]:
    """Views with one axis for j and i, as the kernels of columns take them."""
    return [field.reshape(*field.shape[:-2], -1) for field in fields]


def remap(air: Array, wanted: Array, following: Array, burden: Array) -> None:
    """Of any burdens on (..., cell, j, i); see fortran/isentropic/remap.f90."""
    _kernels.remap_columns(*in_line(air, wanted, following, burden.reshape(-1, *air.shape)))


def cells_of(surfaces: Array) -> tuple[Array, Array, Array]:
    """Theta of each cell, that of its upper face, and its span. The ground's cell borrows from the next."""
    extended = np.pad(surfaces, 1, mode="reflect", reflect_type="odd")
    faces = (extended[:-1] + extended[1:]) / 2
    return extended[:-1], faces, np.pad(np.diff(faces), (1, 0), mode="edge")
