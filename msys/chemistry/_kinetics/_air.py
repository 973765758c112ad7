"""What the solver takes, from a given pressure, relative humidity and zenith angle."""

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


def sun_at(zenith_angle: Array) -> Array:
    """cos(Z) from degrees. It is 0 at night, as in the models, so that a rate is the same everywhere."""
    return np.maximum(np.sin(np.radians(90 - zenith_angle)), 0.0)
