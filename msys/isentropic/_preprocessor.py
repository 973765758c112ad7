"""The diagnostic meteorological model (Iversen 1987, chapter 4). It runs once for each analysis."""

import numpy as np

from msys._constants import GRAVITY, LATENT_HEAT
from msys._variables import Array
from msys.isentropic import _heating
from msys.isentropic._ground import Cover, surface_layer
from msys.isentropic._levels import LEVELS, THICKNESS, Analysis, exner, to_specific
from msys.isentropic._map import PolarMap
from msys.isentropic._mass_field import mass_field
from msys.isentropic._radiation import radiative_heating

_ON_LEVELS, _ON_HALVES, _FLUX = ("pressure",), ("pressure_half",), "kg m-2 s-1"

#: What is written of a diagnosis: leading dimensions, units, long name and standard name
FIELDS: dict[str, tuple[tuple[str, ...], str, str, str]] = {
    "geopotential_height": (_ON_LEVELS, "m", "geopotential height", "geopotential_height"),
    "u": (_ON_LEVELS, "m s-1", "wind along x", "x_wind"),
    "v": (_ON_LEVELS, "m s-1", "wind along y", "y_wind"),
    "relative_humidity": (_ON_LEVELS, "1", "relative humidity, over ice in cold air", "relative_humidity"),
    "temperature": (_ON_LEVELS, "K", "temperature from the heights", "air_temperature"),
    "theta": (_ON_LEVELS, "K", "potential temperature", "air_potential_temperature"),
    "z_theta": (_ON_HALVES, "m K-1", "change of height with potential temperature", ""),
    "omega": (_ON_LEVELS, "Pa s-1", "vertical velocity", "lagrangian_tendency_of_air_pressure"),
    "cloud_cover": (_ON_LEVELS, "1", "stratiform cloud cover", ""),
    "heating": (_ON_LEVELS, "K s-1", "diabatic change of potential temperature", ""),
    "turbulent_heating": (_ON_LEVELS, "K s-1", "heating by turbulence", ""),
    "latent_heating": (_ON_LEVELS, "K s-1", "heating by condensation", ""),
    "radiative_heating": (_ON_LEVELS, "K s-1", "heating by terrestrial radiation", ""),
    "precipitation_aloft": (_ON_LEVELS, _FLUX, "precipitation out of a level's layer", ""),
    "precipitation": ((), _FLUX, "precipitation", "precipitation_flux"),
    "convective_precipitation": ((), _FLUX, "convective precipitation", "convective_precipitation_flux"),
    "stratiform_precipitation": ((), _FLUX, "stratiform precipitation", "stratiform_precipitation_flux"),
    "fog_precipitation": ((), _FLUX, "precipitation from fog", ""),
    "theta_surface": ((), "K", "potential temperature atop the surface layer", ""),
    "ground_temperature": ((), "K", "temperature of the ground", "surface_temperature"),
    "mixing_height": ((), "m", "mixing height", "atmosphere_boundary_layer_thickness"),
    "transfer_coefficient": ((), "1", "bulk transfer coefficient C_H", ""),
}


def diagnose(analysis: Analysis, grid: PolarMap, cover: Cover) -> dict[str, Array]:
    """FIELDS, and theta_half, exner_surface and conductance."""
    height, u, v, humidity = analysis
    mass = mass_field(height)
    temperature, half, theta = mass.temperature, mass.temperature_half, mass.theta
    richardson = _heating.richardson_numbers(mass.stability, u, v)
    exchange = _heating.exchange_rates(richardson)
    ground = surface_layer(cover, theta[0], np.hypot(u[0], v[0]), richardson[0])

    vapour = to_specific(humidity, temperature, LEVELS)
    divergence = grid.divergence(u, v)
    omega, clouds = _heating.vertical_velocity(divergence), _heating.cloud_cover(humidity)
    convective, cumulus = _heating.convection(temperature, half, vapour, divergence, exchange, richardson)
    stratiform = _heating.stratiform(temperature, clouds, omega, cumulus)
    fog = np.zeros_like(theta)
    fog[0] = _heating.fog(theta[0], humidity[0], ground)
    condensation = convective + stratiform + fog

    clouds[0] *= richardson[0] > _heating.CONVECTIVE_RICHARDSON  # eq. 4.76
    heating = {
        "turbulent_heating": _heating.turbulent_heating(theta, exchange, ground),
        "latent_heating": LATENT_HEAT * condensation / exner(LEVELS),
        "radiative_heating": radiative_heating(temperature, half, vapour, clouds, ground.temperature),
    }
    rain = _falling(condensation)
    return {
        "geopotential_height": height,
        "u": u,
        "v": v,
        "relative_humidity": humidity,
        "temperature": temperature,
        "theta": theta,
        "theta_half": mass.theta_half,
        "z_theta": mass.z_theta,
        "omega": omega,
        "cloud_cover": clouds,
        "heating": np.sum(list(heating.values()), axis=0),
        **heating,
        "precipitation_aloft": rain,
        "precipitation": rain[0],
        "convective_precipitation": _falling(convective)[0],
        "stratiform_precipitation": _falling(stratiform)[0],
        "fog_precipitation": _falling(fog)[0],
        "theta_surface": mass.theta_surface,
        "exner_surface": mass.exner_surface,
        "ground_temperature": ground.temperature,
        "mixing_height": ground.mixing_height,
        "transfer_coefficient": ground.transfer,
        "conductance": ground.conductance,
    }


def _falling(condensation: Array) -> Array:
    """Eq. 4.69."""
    return np.cumsum((condensation * THICKNESS / GRAVITY)[::-1], axis=0)[::-1]
