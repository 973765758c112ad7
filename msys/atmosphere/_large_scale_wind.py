"""A large-scale wind that is more than one profile, as it acts on the momentum.

The core's kernels then take a geostrophic wind of zero, and what is missing is added here.
"""

import numpy as np

from msys._fortran import Extension
from msys._variables import Array
from msys.atmosphere._basic_state import BasicState
from msys.boundary._wind_sides import Wind

ANY_VALUE = -np.inf

_kernels = Extension("boundary")


class LargeScaleWind:
    """`early` and `late` begin with the u and v that the absorbing layer and the lid aim at, and end with
    the geostrophic u and v at the centres. `weight` is that of `late`."""

    early: tuple[Array, ...]
    late: tuple[Array, ...]
    weight = 0.0
    on_faces = False  # of the first two

    def add_force(self, rotation: Array, dt: float, change: Wind) -> None:
        (ug, vg), (later_ug, later_vg) = self.early[-2:], self.late[-2:]
        _kernels.add_geostrophic_force(ug, later_ug, vg, later_vg, self.weight, rotation, dt, *change)

    def add_pull(self, dt: float, damping: Array, change: Wind) -> None:
        """Of the absorbing layer, whose rates on the centres and the w faces are `damping`."""
        for axis in (0, 1):
            self.add(axis, (1 - self.weight, self.weight), dt * damping[0], change[axis])

    def add(self, axis: int, weights: tuple[float, float], factors: Array, field: Array) -> None:
        step = (0, 0) if self.on_faces else (1 - axis, axis)
        _kernels.add_weighted(self.early[axis], self.late[axis], weights, *step, factors, ANY_VALUE, field)

    def at_lid(self, axis: int) -> Array:
        return (1 - self.weight) * self.early[axis][-2] + self.weight * self.late[axis][-2]

    def geostrophic(self, axis: int) -> Array:
        return (1 - self.weight) * self.early[axis - 2] + self.weight * self.late[axis - 2]

    def nudge(self, wind: Wind, dt: float) -> None:
        """Before the pressure makes the wind free of divergence (eq. 8.3); only a nest does."""


class ShearedWind(LargeScaleWind):
    """A function of altitude over terrain, which follows the ground as the basic state does."""

    def __init__(self, basic: BasicState, table: Array) -> None:
        self.early = self.late = 2 * tuple(basic.sampled(component) for component in table)
