"""The defaults that `run.model` changes."""

from collections.abc import Callable
from typing import Any

#: By model, values for "group.key" where the namelist gives none
PRESETS: dict[str, dict[str, Any]] = {
    "metras": {},
    "mitras": {
        "grid.dx": 5.0,
        "grid.dz": 2.5,
        "atmosphere.coriolis": False,
        "dynamics.obstacle_resolving": True,
        "dynamics.pressure_tolerance": 1e-3,
        "turbulence.closure": "k_epsilon",
    },
    "box": {"output.interval": 600.0},
    "mesim": {"turbulence.closure": "luepkes_schluenzen"},
    "isentropic": {"output.interval": 86400.0},
}
PRESETS["mectm"] = {
    "kinetics.mechanism": "radm2",
    "deposition.dry_deposition": "metras",
    "deposition.washout": "emep",
}
PRESETS["mictm"] = PRESETS["mitras"] | {"kinetics.mechanism": "nox"}


def preset(model: str, given: Callable[[str], bool]) -> dict[str, Any]:
    """Less the chemistry that makes way for a namelist's own substances. `given` takes "group.key"."""
    dropped: tuple[str, ...] = ()
    if given("kinetics.mechanism_file"):
        dropped = ("kinetics.mechanism",)
    elif not given("kinetics.mechanism") and (given("chemistry.tracers") or given("chemistry.inert_species")):
        dropped = ("kinetics.", "deposition.")
    return {name: value for name, value in PRESETS.get(model, {}).items() if not name.startswith(dropped)}
