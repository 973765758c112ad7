"""Species, and what follows from their atoms."""

from collections.abc import Mapping
from dataclasses import dataclass, field

AIR_MOLAR_MASS = 0.028965  # kg/mol, dry
WATER_MOLAR_MASS = 0.018015

_ATOMIC_MASSES = {
    **{"H": 1.008, "D": 2.014, "He": 4.0026, "C": 12.011, "N": 14.007, "O": 15.999, "F": 18.998},
    **{"Na": 22.990, "Mg": 24.305, "Si": 28.085, "P": 30.974, "S": 32.06, "Cl": 35.45, "Ar": 39.95},
    **{"K": 39.098, "Ca": 40.078, "Mn": 54.938, "Fe": 55.845, "Cu": 63.546, "Br": 79.904, "I": 126.90},
    **{"Hg": 200.59, "Pb": 207.2, "Rn": 222.0},
}
_PARTICLES = ("SULF", "SO4", "AMSU", "NH4NO3")
#: Names that mean the same molecule in every mechanism, for files that declare no atoms.
USUAL_ATOMS: Mapping[str, Mapping[str, float]] = {
    "O3": {"O": 3},
    "NO": {"N": 1, "O": 1},
    "NO2": {"N": 1, "O": 2},
    "NO3": {"N": 1, "O": 3},
    "N2O5": {"N": 2, "O": 5},
    "HONO": {"H": 1, "N": 1, "O": 2},
    "HNO3": {"H": 1, "N": 1, "O": 3},
    "NH3": {"N": 1, "H": 3},
    "SO2": {"S": 1, "O": 2},
    "SULF": {"H": 2, "S": 1, "O": 4},
    "H2SO4": {"H": 2, "S": 1, "O": 4},
    "CO": {"C": 1, "O": 1},
    "CO2": {"C": 1, "O": 2},
    "CH4": {"C": 1, "H": 4},
    "HCHO": {"C": 1, "H": 2, "O": 1},
    "H2O2": {"H": 2, "O": 2},
    "PAN": {"C": 2, "H": 3, "N": 1, "O": 5},
}


@dataclass(frozen=True)
class Species:
    name: str
    molar_mass: float | None = None  # kg/mol; None where the mechanism does not tell
    elements: Mapping[str, float] = field(default_factory=dict)  # atoms a molecule, as far as declared
    is_particle: bool = False


def species_of(name: str, atoms: Mapping[str, float], is_complete: bool = True) -> Species:
    is_known = is_complete and atoms and all(element in _ATOMIC_MASSES for element in atoms)
    mass = 1e-3 * sum(_ATOMIC_MASSES[element] * n for element, n in atoms.items()) if is_known else None
    return Species(name, mass, dict(atoms), name.upper() in _PARTICLES)
