"""The unit and the plausible range of every argument, by its name."""

from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
import xarray as xr
from numpy import inf

from msys._errors import Fault, InputError

#: A number, a NumPy array or an xarray.DataArray.
Field = Any

# AtmoData's own constants, which differ from the model's in the fourth digit.
GRAVITY = 9.80665
R_DRY = 287.0
R_OVER_CP = 2.0 / 7.0
STANDARD_PRESSURE = 101325.0
WATER_MOLAR_MASS = 0.018
EARTH_RADIUS = 6370e3  # the sphere of MM5 and EMEP


@dataclass(frozen=True)
class Quantity:
    unit: str  # as Pint spells it
    low: float = -1e300
    high: float = 1e300
    mistaken_for: str = ""
    reaches: float = -inf  # values that all stay below this are in another unit
    whole: bool = False


_TINY = 1e-30
_NUMBER = Quantity("")
_POSITIVE = Quantity("", _TINY)
_NOT_NEGATIVE = Quantity("", 0.0)
_FLAG = Quantity("", 0, 1, whole=True)
# Packed files stray a little beyond the ends of a range.
FRACTION = Quantity("", -1e-3, 1.001, "per cent")
_TEMPERATURE = Quantity("K", 130.0, 400.0, "Celsius or Fahrenheit")
_PRESSURE = Quantity("Pa", 0.0, 1.5e5, "hPa", reaches=1200.0)
_LOW_LEVEL_PRESSURE = Quantity("Pa", 1e4, 1.5e5, "hPa")
_WIND = Quantity("m/s", -400.0, 400.0)
_HEIGHT = Quantity("m", -2000.0, 1e6)
_LENGTH = Quantity("m", _TINY, 1e6)
_RADIATION = Quantity("W/m**2", -10.0, 1600.0, "J/m2 or photons")
_LATITUDE = Quantity("degree", -90.0, 90.0)
_LONGITUDE = Quantity("degree", -720.0, 720.0)

QUANTITIES = {
    **dict.fromkeys(["temperature", "surface_temperature"], _TEMPERATURE),
    "potential_temperature": Quantity("K", 130.0, 1e5, "Celsius or Fahrenheit"),
    "surface_potential_temperature": _TEMPERATURE,
    **dict.fromkeys(["pressure", "interface_pressure"], _PRESSURE),
    **dict.fromkeys(["surface_pressure", "lower_limit", "upper_limit"], _LOW_LEVEL_PRESSURE),
    "reference_pressure": Quantity("Pa", 1.0, 1.5e5),
    "top_pressure": Quantity("Pa", 0.0, 1e5),
    "specific_humidity": Quantity("", -1e-3, 0.2, "g/kg"),
    "relative_humidity": Quantity("", -0.1, 3.0, "per cent"),
    **dict.fromkeys(["critical_relative_humidity", "boundary_layer_value", "cloud_fraction"], FRACTION),
    **dict.fromkeys(["low_value", "medium_value", "high_value", "surface_layer_fraction"], FRACTION),
    **dict.fromkeys(["medium_cloudiness", "high_cloudiness", "urban_fraction", "forest_fraction"], FRACTION),
    **dict.fromkeys(["alpha", "sigma"], Quantity("", 0.0, 1.0)),
    "liquid_water_content": Quantity("kg/m**3", -1e-5, 0.02, "g/m3"),
    "liquid_water_path": Quantity("kg/m**2", -1e-2, 40.0, "g/m2"),
    **dict.fromkeys(["zonal_wind", "meridional_wind"], _WIND),
    "wind_speed": Quantity("m/s", 0.0, 400.0),
    "friction_velocity": Quantity("m/s", 0.0, 20.0),
    "wind_threshold": Quantity("1/s", 0.0),
    "kinematic_heat_flux": Quantity("K*m/s", -3.0, 3.0, "W/m2"),
    "kinematic_moisture_flux": Quantity("m/s", -0.01, 0.01, "W/m2"),
    "monin_obukhov_length": Quantity("m", -inf, inf),
    "height": _HEIGHT,
    "interface_height": Quantity("m", -2000.0, inf),
    "boundary_layer_height": Quantity("m", 0.0, 1e5),
    "roughness_length": Quantity("m", _TINY, 20.0),
    **dict.fromkeys(["reference_height", "asymptotic_length", "dz0"], _LENGTH),
    "z0": Quantity("m", 0.0, 1e3),
    "diffusivity": Quantity("m**2/s", 1e-7, 1e-3, "cm2/s"),
    "background": Quantity("m**2/s", 0.0),
    "molar_mass": Quantity("kg/mol", 1e-3, 0.99, "g/mol"),
    **dict.fromkeys(["solar_radiation", "par"], _RADIATION),
    "zenith_angle": Quantity("degree", 0.0, 180.0),
    "leaf_area_index": Quantity("", 0.0, 20.0),
    "latitude": _LATITUDE,
    "longitude": _LONGITUDE,
    "month": Quantity("", 1, 12, whole=True),
    "season": Quantity("", 1, 5, whole=True),
    **dict.fromkeys(["land_class", "land_cover"], Quantity("", 1, 1e4, whole=True)),
    **dict.fromkeys(["dew", "rain", "vegetation"], _FLAG),
    "time": _NUMBER,
    "time_zone": Quantity("hour", -14.0, 14.0),
    "richardson": Quantity("", -inf, inf),
    **dict.fromkeys(["emission", "j", "i", "lambda0", "lambda1", "beta"], _NUMBER),
    **dict.fromkeys(["a", "b", "c", "d", "a0", "a1", "excess_coefficient", "exponent"], _NOT_NEGATIVE),
    **dict.fromkeys(["critical_richardson", "urban_weight", "forest_weight"], _POSITIVE),
}


def refuse(name: str, problem: str, remedy: str) -> NoReturn:
    raise InputError(Fault(name, problem, remedy))


def require_together(**arguments: Field) -> None:
    given = [name for name, value in arguments.items() if value is not None]
    for name in arguments.keys() - given if given else ():
        refuse(name, f"is missing, but {given[0]} is given", "give both or neither")


def checked(name: str, value: Any, quantity: Quantity | None = None) -> Field:
    """`value` as floats of a plausible size. Masked values become NaN, and a DataArray stays one."""
    quantity = quantity or QUANTITIES[name]
    data = value.data if isinstance(value, xr.DataArray) else value
    has_unit = hasattr(data, "m_as")  # a Pint quantity
    try:
        data = data.m_as(quantity.unit) if has_unit else data
        data = np.asanyarray(data)
    except (TypeError, ValueError) as error:
        refuse(name, f"cannot be read ({error})", f"give numbers in {quantity.unit or 'no unit'}")
    if data.dtype.kind not in "biuf":
        refuse(name, f"is {value!r:.60}", "give a number, an array of numbers or a DataArray")
    data = np.asarray(np.ma.filled(data.astype(float, copy=False), np.nan))

    if data.size:
        least, most = np.fmin.reduce(data, axis=None), np.fmax.reduce(data, axis=None)
        unit = f" in {quantity.unit}" if quantity.unit else ""
        wanted = (
            f"give it{unit}, not in {quantity.mistaken_for}," if quantity.mistaken_for else f"give it{unit}"
        )
        if least < quantity.low or most > quantity.high:
            refuse(name, f"holds {least if least < quantity.low else most:g}", f"{wanted} {_span(quantity)}")
        if most < quantity.reaches and not has_unit:
            remedy = f"give it{unit}; pressures that are all this low must come as a Pint quantity"
            refuse(name, f"reaches only {most:g}, which looks like {quantity.mistaken_for}", remedy)
        if quantity.whole and (data != np.floor(data))[~np.isnan(data)].any():
            refuse(name, "holds fractions", f"give whole numbers {_span(quantity)}")
    return value.copy(deep=False, data=data) if isinstance(value, xr.DataArray) else data


def checked_number(name: str, value: Any, quantity: Quantity = _NUMBER) -> float:
    number = np.asarray(checked(name, value, quantity))
    if number.ndim or np.isnan(number):
        refuse(name, f"is {value!r:.60}", "give one number")
    return float(number)


def check_attributes(frozen: Any, **quantities: Quantity) -> None:
    """Turn these attributes of a frozen dataclass into checked numbers."""
    for name, quantity in quantities.items():
        number = checked_number(name, getattr(frozen, name), quantity)
        object.__setattr__(frozen, name, int(number) if quantity.whole else number)


def _span(quantity: Quantity) -> str:
    if quantity.high < 1e300:
        return f"from {quantity.low:g} to {quantity.high:g}".replace("from 1e-30 to", "above 0 and up to")
    if quantity.low == _TINY:
        return "above 0"
    return f"from {quantity.low:g} up" if quantity.low > -1e300 else "as a finite number"
