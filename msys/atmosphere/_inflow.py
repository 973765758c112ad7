"""The profile of &inflow: wind, turbulent energy and dissipation against the height above ground."""

import math
from dataclasses import replace

import numpy as np

from msys._constants import VON_KARMAN
from msys._variables import Array
from msys.config._inflow import InflowConfig

_USUAL_HEIGHT = 10.0  # m
_WESTERLY = 270.0
_SPAN = 1.25  # shear is taken between z / _SPAN and z * _SPAN, which evens out a table's scatter


class Inflow:
    """`z0` is the ground's mean roughness length, and `rotation` the grid's in degrees."""

    def __init__(self, config: InflowConfig, z0: float, rotation: float) -> None:
        if config.inflow_file:
            from msys.io._inflow import read_inflow

            config = replace(config, **read_inflow(config.inflow_file))  # type: ignore[arg-type]
        self.config, self._z0 = config, z0
        self.heights = np.array(config.inflow_height or (_USUAL_HEIGHT,))
        whence = _WESTERLY if config.inflow_direction is None else config.inflow_direction
        angle = math.radians(_WESTERLY - whence - rotation)
        #: Along the grid's axes; exactly 0 for a wind along the other one
        self.direction = np.array(
            [0.0 if abs(part) < 1e-12 else part for part in (math.cos(angle), math.sin(angle))]
        )

    def speed(self, z: Array) -> Array:
        """A table is linear in ln z, goes to zero at z0, and is constant above its last height."""
        speeds, heights = self.config.inflow_speed, self.heights
        if (exponent := self.config.inflow_exponent) is not None:
            return speeds[0] * (z / heights[0]) ** exponent
        if len(speeds) == 1:
            return speeds[0] * np.log(z / self._z0) / math.log(heights[0] / self._z0)
        return np.interp(np.log(z), np.log([self._z0, *heights]), [0.0, *speeds])

    def tke(self, z: Array, c_k: float) -> Array:
        """`c_k` is K epsilon / e^2 of the closure. The default is that of Richards and Hoxey (1993)."""
        if given := self.config.inflow_tke:
            return np.interp(z, self.heights[: len(given)], given)
        return (VON_KARMAN * self.speed(z) / np.log(z / self._z0)) ** 2 / math.sqrt(c_k)

    def dissipation(self, z: Array, c_k: float) -> Array:
        """By default equal to the shear production, but with eddies no longer than kappa z."""
        if given := self.config.inflow_dissipation:
            return np.exp(np.interp(np.log(z), np.log(self.heights), np.log(self.heights * given))) / z
        stress = math.sqrt(c_k) * self.tke(z, c_k)
        shear = (self.speed(z * _SPAN) - self.speed(z / _SPAN)) / (2 * math.log(_SPAN) * z)
        return stress * np.maximum(shear, np.sqrt(stress) / (VON_KARMAN * z))
