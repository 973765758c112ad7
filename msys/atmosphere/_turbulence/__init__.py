"""Turbulence closures (M-SYS section 3.4)."""

from msys._errors import InputError
from msys.atmosphere._coupling import Air, SurfaceLayer
from msys.atmosphere._turbulence._among_walls import KEpsilonAmongWalls, TkeAmongWalls
from msys.atmosphere._turbulence._closure import Closure
from msys.atmosphere._turbulence._diagnostic import Constant, CounterGradient, Dunst, MixingLength
from msys.atmosphere._turbulence._prognostic import Deardorff, KEpsilon, Tke
from msys.atmosphere._turbulence._scripted import ClosureFunction, Scripted
from msys.config._turbulence import TurbulenceConfig
from msys.transport._transport import Transport

__all__ = ["Closure", "fields_of", "make_closure", "require_function"]

_CLOSURES: dict[str, type[Closure]] = {
    "none": Closure,
    "constant": Constant,
    "dunst": Dunst,
    "mixing_length": MixingLength,
    "troen_mahrt": CounterGradient,
    "luepkes_schluenzen": CounterGradient,
    "tke": Tke,
    "k_epsilon": KEpsilon,
    "deardorff": Deardorff,
    "python": Scripted,
}
_AMONG_WALLS = _CLOSURES | {"tke": TkeAmongWalls, "k_epsilon": KEpsilonAmongWalls}


def make_closure(
    config: TurbulenceConfig,
    air: Air,
    layer: SurfaceLayer,
    transport: Transport,
    function: ClosureFunction | None = None,
) -> Closure:
    made = (_AMONG_WALLS if air.sweeps else _CLOSURES)[config.closure](config, air, layer, transport)
    if isinstance(made, Scripted):
        made.function = require_function(config, function)
    return made


def require_function(config: TurbulenceConfig, function: ClosureFunction | None) -> ClosureFunction:
    if function is None:
        remedy = "choose another, or give Atmosphere a function as its closure"
        raise InputError(config.fault("closure", "is 'python', but no function is given", remedy))
    return function


def fields_of(config: TurbulenceConfig, among_walls: bool = False) -> int:
    """The number of 3-D arrays that the closure allocates."""
    return (_AMONG_WALLS if among_walls else _CLOSURES)[config.closure].fields
