"""Turbulence closures (M-SYS section 3.4)."""

from typing import Any

from msys.atmosphere._coupling import Air, SurfaceLayer
from msys.atmosphere._turbulence._closure import Closure
from msys.atmosphere._turbulence._diagnostic import Constant, MixingLength
from msys.config._turbulence import TurbulenceConfig

__all__ = ["Closure", "fields_of", "make_closure"]

_CLOSURES: dict[str, type[Closure]] = {
    "none": Closure,
    "constant": Constant,
    "mixing_length": MixingLength,
}


def make_closure(config: TurbulenceConfig, air: Air, layer: SurfaceLayer, transport: Any) -> Closure:
    return _CLOSURES[config.closure](config, air, layer, transport)


def fields_of(config: TurbulenceConfig) -> int:
    """The number of 3-D arrays that the closure allocates."""
    return _CLOSURES[config.closure].fields
