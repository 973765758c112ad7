"""The defaults that `run.model` changes."""

from typing import Any

#: By model, values for "group.key" where the namelist gives none
PRESETS: dict[str, dict[str, Any]] = {
    "metras": {},
    "isentropic": {"output.interval": 86400.0},
}
