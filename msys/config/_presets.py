"""The defaults that `run.model` changes."""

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
    "isentropic": {"output.interval": 86400.0},
}
