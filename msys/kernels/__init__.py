"""The schemes as checked functions of plain arrays. Columns have their levels first, the lowest first."""

from msys.kernels._clouds import kessler, relative_humidity, specific_humidity
from msys.kernels._radiation import longwave_radiation, shortwave_radiation, solar_position, terrain_horizon
from msys.kernels._surface import (
    blending_height,
    force_restore,
    roughness_lengths,
    similarity_functions,
    surface_fluxes,
)
from msys.kernels._turbulence import exchange_coefficients, step_tke

__all__ = [
    "blending_height",
    "exchange_coefficients",
    "force_restore",
    "kessler",
    "longwave_radiation",
    "relative_humidity",
    "roughness_lengths",
    "shortwave_radiation",
    "similarity_functions",
    "solar_position",
    "specific_humidity",
    "step_tke",
    "surface_fluxes",
    "terrain_horizon",
]
