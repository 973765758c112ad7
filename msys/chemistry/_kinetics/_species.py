"""Species, and what follows from their atoms."""

from collections.abc import Mapping
from dataclasses import dataclass, field

AIR_MOLAR_MASS = 0.028965  # kg/mol, dry


@dataclass(frozen=True)
class Species:
    name: str
    molar_mass: float | None = None  # kg/mol; None where the mechanism does not tell
    elements: Mapping[str, float] = field(default_factory=dict)  # atoms a molecule, as far as declared
    is_particle: bool = False
