"""The schemes as checked functions of plain arrays. Columns have their levels first, the lowest first."""

from msys.kernels._bott import advect_bott
from msys.kernels._clouds import kessler, relative_humidity, specific_humidity
from msys.kernels._kinetics import Mechanism, ammonium_equilibrium
from msys.kernels._pressure import project_wind, solve_pressure
from msys.kernels._radiation import longwave_radiation, shortwave_radiation, solar_position, terrain_horizon
from msys.kernels._sea_ice import (
    ice_albedo,
    ice_form_drag,
    ice_ocean_friction_velocity,
    ice_radiation,
    ice_stress,
)
from msys.kernels._surface import (
    blending_height,
    force_restore,
    roughness_lengths,
    similarity_functions,
    surface_fluxes,
)
from msys.kernels._transport import advect, diffuse, shapiro_filter
from msys.kernels._turbulence import exchange_coefficients, step_tke

__all__ = [
    "Mechanism",
    "advect",
    "advect_bott",
    "ammonium_equilibrium",
    "blending_height",
    "diffuse",
    "exchange_coefficients",
    "force_restore",
    "ice_albedo",
    "ice_form_drag",
    "ice_ocean_friction_velocity",
    "ice_radiation",
    "ice_stress",
    "kessler",
    "longwave_radiation",
    "project_wind",
    "relative_humidity",
    "roughness_lengths",
    "shapiro_filter",
    "shortwave_radiation",
    "similarity_functions",
    "solar_position",
    "solve_pressure",
    "specific_humidity",
    "step_tke",
    "surface_fluxes",
    "terrain_horizon",
]
