"""Temperature, humidity and wind (AtmoData sections 1.2.1 to 1.2.6)."""

import numpy as np

from msys._constants import REFERENCE_PRESSURE, VAPOUR_BUOYANCY
from msys._fortran import Extension
from msys._variables import Array
from msys.atmodata._arrays import array_function, in_blocks
from msys.atmodata._quantities import QUANTITIES, R_OVER_CP, Field, checked, refuse

_atmodata, _clouds = Extension("atmodata"), Extension("clouds")


@array_function("K")
def potential_temperature(
    temperature: Field, pressure: Field, *, reference_pressure: Field = REFERENCE_PRESSURE
) -> Field:
    """Potential temperature (K) from K and Pa (eq. 4)."""
    checked("reference_pressure", reference_pressure, QUANTITIES["surface_pressure"])
    return temperature * (reference_pressure / pressure) ** R_OVER_CP


@array_function("K")
def virtual_temperature(temperature: Field, specific_humidity: Field) -> Field:
    """Virtual temperature (K) from K and kg/kg (eq. 6)."""
    return temperature * (1 + VAPOUR_BUOYANCY * specific_humidity)


@array_function("Pa")
def saturation_pressure(temperature: Field) -> Field:
    """Pressure (Pa) of vapour over liquid water (eq. 10)."""

    def kernel(block: Array) -> Array:
        pressure = np.empty_like(block[0])
        _atmodata.saturation_pressures(block[0], pressure)
        return pressure

    return in_blocks(kernel, temperature)[0]


@array_function("1")
def relative_humidity(specific_humidity: Field, temperature: Field, pressure: Field) -> Field:
    """Relative humidity over liquid water, 1 at saturation, from kg/kg, K and Pa (eqs. 9-11)."""
    return _converted("to_relative_humidity", specific_humidity, temperature, pressure)


@array_function("kg kg-1")
def specific_humidity(relative_humidity: Field, temperature: Field, pressure: Field) -> Field:
    """Specific humidity (kg/kg): the inverse of `relative_humidity`."""
    return _converted("to_specific_humidity", np.maximum(relative_humidity, 0.0), temperature, pressure)


@array_function("m s-1")
def wind_speed(zonal_wind: Field, meridional_wind: Field) -> Field:
    """The module of the wind (m/s; eq. 13)."""
    return np.sqrt(zonal_wind**2 + meridional_wind**2)


@array_function("m s-1")
def transform_zonal_wind(zonal_wind: Field, latitude: Field) -> Field:
    """The zonal wind of Polair3D, u / cos(latitude), with the latitude in degrees (eq. 12)."""
    if (np.abs(latitude) == 90).any():
        refuse("latitude", "holds a pole, where the transformed wind is infinite", "leave the poles out")
    return zonal_wind / np.cos(np.radians(latitude))


@array_function("m s-1")
def transform_meridional_wind(meridional_wind: Field, latitude: Field) -> Field:
    """The meridional wind of Polair3D, v cos(latitude), with the latitude in degrees (eq. 12)."""
    return meridional_wind * np.cos(np.radians(latitude))


def _converted(subroutine: str, humidity: Array, temperature: Array, pressure: Array) -> Array:
    def kernel(block: Array) -> Array:
        getattr(_clouds, subroutine)(*block)
        return block[2]

    return in_blocks(kernel, temperature, pressure, humidity)[0]
