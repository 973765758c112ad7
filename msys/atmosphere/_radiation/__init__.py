"""The sun and radiation (M-SYS sections 3.6, 7.1.2 and A.5)."""

from datetime import datetime

from msys._errors import InputError
from msys.atmosphere._coupling import Air, Ground, Sky
from msys.atmosphere._radiation._schemes import Radiation, SurfaceBalance, TwoStream
from msys.config._radiation import RadiationConfig

__all__ = ["Radiation", "make_radiation", "radiation_scheme"]

_SCHEMES_OF_KEY = {
    "radiation_interval": ("two_stream",),
    "solar_constant": ("surface", "two_stream"),
    "elliptic_orbit": ("surface", "two_stream"),
    "terrain_shading": ("surface", "two_stream"),
    "transmissivity": ("surface",),
    "diffuse_fraction": ("surface",),
    "longwave_loss": ("surface",),
}


def radiation_scheme(config: RadiationConfig, surface_budget: bool, clouds: bool) -> str:
    """'none', 'surface' or 'two_stream'. Raises if a key would have no effect."""
    scheme = config.radiation_scheme or (
        ("two_stream" if clouds else "surface") if surface_budget else "none"
    )
    faults = [
        config.fault(
            name,
            f"has no effect, since the radiation scheme is '{scheme}'",
            f"drop the key, or set radiation_scheme = '{schemes[0]}'",
        )
        for name, schemes in _SCHEMES_OF_KEY.items()
        if getattr(config, name) is not None and scheme not in schemes
    ]
    if scheme == "none" and surface_budget:
        remedy = "choose 'surface' or 'two_stream', or prescribe the surface's heat_flux or temperature"
        faults.append(config.fault("radiation_scheme", "is 'none', but the surface budget needs one", remedy))
    if faults:
        raise InputError(*faults)
    return scheme


def make_radiation(
    scheme: str, config: RadiationConfig, air: Air, ground: Ground, sky: Sky, start: datetime
) -> Radiation | None:
    """Call this after Moisture has given the air its water."""
    if scheme == "none":
        return None
    return (TwoStream if scheme == "two_stream" else SurfaceBalance)(config, air, ground, sky, start)
