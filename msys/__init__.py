"""msys: an open implementation of the M-SYS atmospheric models.

The public interface is what this module, `msys.kernels`, `msys.atmodata` and `msys.testing` export.
Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from msys._errors import InputError, InputWarning, NumericalError

if TYPE_CHECKING:
    from msys._fortran import get_threads, set_threads
    from msys.atmosphere import Atmosphere
    from msys.boundary import Boundary
    from msys.chemistry import Chemistry
    from msys.grid import Grid
    from msys.io._export import export_geotiff
    from msys.isentropic import Isentropic
    from msys.offline import StoredMeteorology
    from msys.seaice import SeaIce
    from msys.simulation import Simulation

__all__ = [
    "Atmosphere",
    "Boundary",
    "Chemistry",
    "Grid",
    "InputError",
    "InputWarning",
    "Isentropic",
    "NumericalError",
    "SeaIce",
    "Simulation",
    "StoredMeteorology",
    "export_geotiff",
    "get_threads",
    "set_threads",
]

_HOMES = {
    "Atmosphere": "atmosphere",
    "Boundary": "boundary",
    "Chemistry": "chemistry",
    "Grid": "grid",
    "Isentropic": "isentropic",
    "SeaIce": "seaice",
    "Simulation": "simulation",
    "StoredMeteorology": "offline",
    "export_geotiff": "io._export",
    "get_threads": "_fortran",
    "set_threads": "_fortran",
}


def __getattr__(name: str) -> Any:
    # Loading on first use keeps `import msys` and `msys --help` quick.
    if name in _HOMES:
        return getattr(import_module(f"msys.{_HOMES[name]}"), name)
    if name in ("atmodata", "kernels", "testing"):
        return import_module(f"msys.{name}")
    if name == "__version__":
        return import_module("importlib.metadata").version("msys-model")
    raise AttributeError(f"module 'msys' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
