"""The &ice_forcing group."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from msys.config._group import Group, key


def _field(doc: str, units: str, lowest: float, highest: float) -> Any:
    return key(None, doc, units, at_least=lowest, at_most=highest)


@dataclass(frozen=True)
class IceForcingConfig(Group):
    """What drives the sea ice. Under an atmosphere, only the ocean's keys and snow_albedo apply."""

    name = "ice_forcing"
    is_switch = True

    forcing: str = key(
        "constant",
        "built-in: the monthly 'arctic' of Maykut and Untersteiner, or the 'cyclone' of Mehlmann et al.; "
        "the file and the keys below replace parts of it",
        choices=("constant", "arctic", "cyclone"),
    )
    forcing_file: Path | None = key(None, "CSV series or netCDF maps of any of the fields below, by name")

    wind_u: float | None = _field("along x at wind_height; default 0", "m/s", -100, 100)
    wind_v: float | None = _field("along y; default 0", "m/s", -100, 100)
    ocean_u: float | None = _field("geostrophic current along x; default 0", "m/s", -5, 5)
    ocean_v: float | None = _field("along y; default 0", "m/s", -5, 5)
    air_temperature: float | None = _field("at wind_height; default 253.15", "K", 180, 320)
    specific_humidity: float | None = _field("there; default: 80 % of saturation", "kg/kg", 0, 0.04)
    shortwave_down: float | None = _field("default: the ice model's own formula", "W/m2", 0, 1500)
    longwave_down: float | None = _field("default: the ice model's own formula", "W/m2", 30, 700)
    sensible_heat_flux: float | None = _field(
        "upward; default: by similarity, or 0 beside latent_heat_flux", "W/m2", -1000, 1500
    )
    latent_heat_flux: float | None = _field(
        "upward; default: by similarity, or 0 beside sensible_heat_flux", "W/m2", -1000, 1500
    )
    snowfall: float | None = _field("default 0", "kg/m2/s", 0, 0.01)
    ocean_heat_flux: float | None = _field("upward from the deep; default 0", "W/m2", -500, 2000)
    cloud_thickness: float | None = _field("default 0, a clear sky", "m", 0, 15000)
    cloud_base_temperature: float | None = _field("default: air_temperature", "K", 180, 320)
    surface_temperature: float | None = _field(
        "of snow or ice, instead of their energy budget; leads then exchange nothing", "K", 180, 273.15
    )
    snow_albedo: float | None = _field("given albedo of snow; default 0.8", "", 0, 1)

    wind_height: float = key(10.0, "of the wind, temperature and humidity", "m", at_least=1, at_most=200)
    air_density: float = key(1.3, "near the surface", "kg/m3", at_least=0.5, at_most=2)


#: The keys that may vary in space and time
FIELDS = tuple(IceForcingConfig.__annotations__)[2:-2]
