"""Which of the thermal boundary conditions a case asks for."""

from msys._errors import InputError
from msys.config._surface import SurfaceConfig

_BY_CODE = {3: "temperature", 5: "budget"}
_DESCRIPTIONS = {
    "insulated": "the ground is insulated",
    "flux": "heat_flux is prescribed",
    "temperature": "the surface temperature is prescribed",
    "budget": "the energy budget sets the surface temperature",
}
# The modes in which a key has an effect, where that is not all of them
_USED_IN = {
    "surface_temperature": ("temperature", "budget"),
    "cooling_rate": ("temperature",),
    "water_temperature": ("temperature", "budget"),
    "soil_moisture": ("temperature", "budget"),
    "deep_soil_temperature": ("budget",),
    "deep_soil": ("budget",),
    "anthropogenic_heat": ("budget",),
    "gust_depth": ("flux", "temperature", "budget"),
    "z0_heat": ("flux", "temperature", "budget"),
}


def surface_mode(config: SurfaceConfig, nphi3_bottom: int | None, turbulent: bool) -> str:
    """'insulated', 'flux', 'temperature' or 'budget'. Raises if a key would have no effect in it."""
    mode = _chosen(config, nphi3_bottom, turbulent)
    faults = []
    if mode == "flux" and nphi3_bottom == 3:
        problem = "contradicts the fixed temperature of boundary.nphi3 = 3"
        faults.append(config.fault("heat_flux", problem, "drop one of them"))
    for name, modes in _USED_IN.items():
        if mode not in modes and getattr(config, name) is not None:
            codes = " or ".join(str(code) for code, meaning in _BY_CODE.items() if meaning in modes)
            remedy = "drop one of them" if mode == "flux" else f"drop it, or set boundary.nphi3(1) = {codes}"
            faults.append(config.fault(name, f"has no effect while {_DESCRIPTIONS[mode]}", remedy))
    if faults:
        raise InputError(*faults)
    return mode


def _chosen(config: SurfaceConfig, nphi3_bottom: int | None, turbulent: bool) -> str:
    if config.heat_flux is not None:
        return "flux"
    if nphi3_bottom is not None:
        return _BY_CODE.get(nphi3_bottom, "insulated")
    if config.surface_temperature is not None or config.cooling_rate is not None:
        return "temperature"
    if turbulent:
        return "budget"
    return "insulated" if config.water_temperature is None else "temperature"
