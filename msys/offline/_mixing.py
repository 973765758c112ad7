"""Turbulent mixing and dry deposition on sigma layers."""

from collections.abc import Callable

import numpy as np

from msys._fortran import Extension
from msys._variables import Array
from msys.transport._meteorology import Tally

_kernels = Extension("offline")

Fields = Callable[[str], Array]


class ColumnMixer:
    """Between sigma layers. Cells that wide need no horizontal mixing."""

    def __init__(self, field: Fields, area: Array, ratios: Array, mixes: bool) -> None:
        self._field, self._area, self._ratios, self._mixes = field, area, ratios, mixes
        self._still = np.zeros_like(area)

    def mix(self, dt: float, deposition_velocity: Array | None, tally: Tally) -> None:
        if not self._mixes and deposition_velocity is None:
            return
        air, conductance, density = map(self._field, ("air", "conductance", "density"))
        for number, ratio in enumerate(self._ratios):
            velocity = self._still if deposition_velocity is None else deposition_velocity[number]
            _kernels.mix_columns(
                dt, air, conductance, self._area, density[0], velocity, ratio, tally.deposited[number]
            )
