"""The two forcings that come with the model."""

from datetime import datetime
from functools import cache
from typing import Any

import numpy as np

from msys._sun import DAY
from msys._variables import Array
from msys.grid import Grid
from msys.seaice._planes import SNOW_DENSITY

YEAR = 365.2425 * DAY

# Fletcher (1965), as tabulated by Maykut and Untersteiner (1971), in kcal/cm2 a month towards the surface.
# These figures, the albedo and the snowfall were read in ClimaSeaIce.jl and neXtSIM_DG, not in the papers.
_FLUXES = {
    "shortwave_down": (0, 0, 1.9, 9.9, 17.7, 19.2, 13.6, 9.0, 3.7, 0.4, 0, 0),
    "longwave_down": (10.4, 10.3, 10.3, 11.6, 15.1, 18.0, 19.1, 18.7, 16.5, 13.9, 11.2, 10.9),
    "sensible_heat_flux": (1.18, 0.76, 0.72, 0.29, -0.45, -0.39, -0.30, -0.40, -0.17, 0.10, 0.56, 0.79),
    "latent_heat_flux": (0, -0.02, -0.03, -0.09, -0.46, -0.70, -0.64, -0.66, -0.39, -0.19, -0.01, -0.01),
}
_SNOW_ALBEDO = (0.85, 0.85, 0.83, 0.81, 0.82, 0.78, 0.64, 0.69, 0.84, 0.85, 0.85, 0.85)
_SNOWFALL = ((231, 304, 0.30), (304, 485, 0.05), (120, 151, 0.05))  # from day, to day, m of snow
_OCEAN_HEAT = 1.99  # W/m2

ARCTIC_FIELDS = (*_FLUXES, "snow_albedo", "snowfall", "ocean_heat_flux")
# Keys of &sea_ice in their standard case; the penetration is unverified. Semtner's (1976) Stefan-Boltzmann
# constant, 2 % too high, goes with fluxes for months of 30 days, and so is not among them.
ARCTIC_CONSTANTS = {"ice_albedo": 0.64, "emissivity": 1.0, "penetration": 0.17}
CYCLONE_FIELDS = ("wind_u", "wind_v", "ocean_u", "ocean_v")


@cache
def arctic_year() -> tuple[Array, dict[str, Array]]:
    """Seconds from New Year, and daily values of a periodic spline through the middles of the months."""
    from scipy.interpolate import CubicSpline

    days = np.arange(366)

    def smooth(monthly: tuple[float, ...]) -> Array:
        return CubicSpline((np.arange(13) + 0.5) * 365 / 12, [*monthly, monthly[0]], bc_type="periodic")(days)

    to_watts = 4184e4 * 12 / YEAR
    found = {name: to_watts * smooth(row) * (-1 if "heat" in name else 1) for name, row in _FLUXES.items()}
    found["shortwave_down"] = found["shortwave_down"].clip(min=0)
    found["snow_albedo"] = smooth(_SNOW_ALBEDO)
    daily: Any = sum(
        ((days - first) % 365 < last - first) * depth / (last - first) for first, last, depth in _SNOWFALL
    )
    found["snowfall"] = daily * SNOW_DENSITY * 365 / YEAR
    found["ocean_heat_flux"] = np.full(days.size, _OCEAN_HEAT)
    return days * YEAR / 365, found


def since_new_year(start: datetime) -> float:
    return (start - datetime(start.year, 1, 1)).total_seconds()


def cyclone(grid: Grid, time: float) -> dict[str, Array]:
    """The benchmark of Mehlmann et al. (2021): a storm leaves the centre for the north-east."""
    x, y = np.meshgrid(grid.x, grid.y)
    offset = x + 1j * y - (1 + 1j) * 51.2e3 * time / DAY
    wind = -3e-4 * np.exp(-np.abs(offset) / 1e5) * offset * np.exp(-1j * np.radians(72))
    current = (0.01 * y / grid.y_face[-1], -0.01 * x / grid.x_face[-1])
    return dict(zip(CYCLONE_FIELDS, (wind.real, wind.imag, *current), strict=True))
