"""The planes of the kernels' tables, which fortran/seaice/layout.f90 explains."""

from typing import NamedTuple

from msys._variables import Array

CLASSES = 4
AREA, VOLUME, SNOW, FLOE, SKIN, BULK = range(6)
ICE_DENSITY, SNOW_DENSITY = 900.0, 330.0  # kg/m3
WATER_CAPACITY = 4.19e6  # J/(m3 K)
ICE_MELTS = 273.05  # K
ALBEDOS = ("", "ccsm3", "ebert_curry", "given")
HEATINGS = ("none", "skin", "fluxes", "air", "atmosphere")
EXCHANGE_PLANES = 11


class Site(NamedTuple):
    """Fields of &ice_forcing have their keys' names."""

    wind_u: Array
    wind_v: Array
    ocean_u: Array
    ocean_v: Array
    air_temperature: Array
    specific_humidity: Array
    shortwave_down: Array
    longwave_down: Array
    sensible_heat_flux: Array
    latent_heat_flux: Array
    snowfall: Array
    ocean_heat_flux: Array
    cloud_thickness: Array
    cloud_base_temperature: Array
    surface_temperature: Array
    snow_albedo: Array
    cos_zenith: Array
    air_density: Array
    pressure: Array
    exner: Array
    height: Array
    gust_depth: Array
    screen_temperature: Array
    coriolis: Array
    sea: Array
    water_temperature: Array
    drift_u: Array
    drift_v: Array


class Options(NamedTuple):
    albedo_scheme: float
    bare_albedo: float
    water_albedo: float
    fixed_emissivity: float
    emission_factor: float
    penetration: float
    fixed_salinity: float
    mixed_depth: float
    mixed_under_ice: float
    new_thickness: float
    new_floe: float
    heating: float
    drifting: float
    water_drag: float
    air_drag: float
    form_drag: float
    ice_z0: float
    compressive_strength: float
    strength_decay: float
    rotating: float


#: The planes of `totals`, with what they mean
HEAT_GAINS = {
    "heat_from_surface": "heat gained from radiation and the air",
    "heat_from_snowfall": "heat that snow has brought",
    "heat_from_deep": "heat gained from the deep ocean",
    "heat_from_flooding": "heat made by the freezing of flooded snow, not conserved",
    "heat_from_held_water": "heat made by holding the water's temperature under ice, not conserved",
    "heat_from_sides": "heat carried in through open sides",
}
HEAT_GIVEN = {
    "sensible_heat_given": "sensible heat given to the air",
    "latent_heat_given": "latent heat given to the air",
}
MASS_CHANGES = {
    "mass_frozen": "ice frozen",
    "mass_melted": "ice and snow melted",
    "mass_from_snowfall": "snow fallen on ice",
    "mass_from_flooding": "sea water frozen in flooded snow",
    "mass_from_sides": "ice and snow carried in through open sides",
}
TOTALS = (*HEAT_GAINS, *HEAT_GIVEN, *MASS_CHANGES)
