"""The density and humidity from which the solver gets back a given pressure and relative humidity."""

import numpy as np

from msys._variables import Array
from msys.atmodata import saturation_pressure
from msys.chemistry._kinetics._species import AIR_MOLAR_MASS, WATER_MOLAR_MASS

_GAS_CONSTANT = 6.02214076e23 * 1.380649e-23  # J/(mol K)


def density_of(temperature: Array, pressure: Array) -> Array:
    return pressure * AIR_MOLAR_MASS / (_GAS_CONSTANT * temperature)


def humidity_of(relative_humidity: Array, temperature: Array, pressure: Array) -> Array:
    share = np.minimum(relative_humidity * np.asarray(saturation_pressure(temperature)) / pressure, 1.0)
    return share * (WATER_MOLAR_MASS / AIR_MOLAR_MASS)
