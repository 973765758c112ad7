"""Washout by the model's rain."""

import numpy as np

from msys._fortran import Extension
from msys._variables import Array
from msys.chemistry._deposition._choice import DepositionChoice
from msys.transport._meteorology import Meteorology, Weather

_RAINING_DEPTH = 3000.0  # m, where no cloud tells it

_kernels = Extension("chemistry")


class Washout:
    """`deposited` maps each name to its amounts on (y, x)."""

    def __init__(self, choice: DepositionChoice, air: Meteorology) -> None:
        self._air = air
        self._rows = np.array([one.row for one in choice.wet], dtype=np.int32)
        self._coefficients = np.array(list(choice.wet.values()))
        self._amounts = np.zeros((len(choice.wet), *air.columns.area.shape))
        self.deposited = {one.name: amounts for one, amounts in zip(choice.wet, self._amounts, strict=True)}
        self._rate = np.zeros((len(air.face_height()) - 1, air.columns.area.size))  # mm/h

    def step(self, dt: float, weather: Weather, mass: Array, ratios: Array) -> None:
        shape = self._rate.shape
        if weather.rain is not None:
            _kernels.rain_from_water(weather.density.reshape(shape), weather.rain.reshape(shape), self._rate)
        elif (at_ground := self._air.surface_weather().rain_rate) is not None:
            faces = self._air.face_height().reshape(-1, shape[1])
            cloud = (mass if weather.cloud is None else weather.cloud).reshape(shape)
            _kernels.rain_from_ground(
                at_ground.ravel(), faces, _RAINING_DEPTH, cloud, weather.cloud is not None, self._rate
            )
        else:
            return
        _kernels.wash_out(
            dt, self._rows, self._coefficients, self._rate, mass.reshape(shape),
            ratios.reshape(-1, *shape), self._amounts.reshape(-1, shape[1]),
        )  # fmt: skip
