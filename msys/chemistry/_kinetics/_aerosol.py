"""Ammonium sulphate and ammonium nitrate in equilibrium (M-SYS section 4.1.2, with its errata)."""

from collections.abc import Collection, Sequence

from msys._errors import Fault, InputError
from msys.chemistry._kinetics._formula import Formula, Graph, Writer
from msys.chemistry._kinetics._program import PER_STEP, SATURATION, TEMPERATURE, Program
from msys.chemistry._kinetics._species import Species, species_of

_BOUND = 1.5  # NH3 to each sulphate
_PPB = 1e-9
_SULPHATES = ("SULF", "SO4", "H2SO4", "SA")
_SPECIES: dict[str, dict[str, float]] = {
    "NH3": {"N": 1, "H": 3},
    "HNO3": {"H": 1, "N": 1, "O": 3},
    "SULF": {"H": 2, "S": 1, "O": 4},
    "AMSU": {"N": _BOUND, "H": 2 + 3 * _BOUND, "S": 1, "O": 4},
    "NH4NO3": {"N": 2, "H": 4, "O": 3},
}


def with_aerosol(species: Sequence[Species], fixed: Collection[str]) -> tuple[tuple[Species, ...], list[int]]:
    """The species with those that they lack, and the places of NH3, HNO3, sulphate, AMSU and NH4NO3."""
    listed, places = list(species), []
    for name, atoms in _SPECIES.items():
        spellings = _SULPHATES if name == "SULF" else (name,)
        if held := [spelling for spelling in spellings if spelling in fixed]:
            problem = f"would change {held[0]}, which the mechanism holds fixed"
            raise InputError(Fault("kinetics.aerosol", problem, "declare it under #DEFVAR"))
        found = [place for place, item in enumerate(listed) if item.name.upper() in spellings]
        if len(found) > 1:
            problem = (
                f"cannot tell which of {' and '.join(listed[place].name for place in found)} is sulphate"
            )
            raise InputError(Fault("kinetics.aerosol", problem, "rename the other in the mechanism"))
        places.append(found[0] if found else len(listed))
        if not found:
            listed.append(species_of(name, atoms))
    return tuple(listed), places


def _dissociation(graph: Graph) -> Formula:
    """The product of NH3 and HNO3 over ammonium nitrate, in (mol/mol)**2 (eqs. 4.5 to 4.7)."""
    temperature, percent = graph.row(TEMPERATURE), graph.row(SATURATION) * 100
    per_kelvin = graph.constant(1.0) / temperature
    log_solid = per_kelvin * -24220 + 84.6 - (temperature / 298).log() * 6.1
    deliquescence = (per_kelvin * 723.7 + 1.7037).exp().min(100.0)
    wetness = (percent - deliquescence).max(0.0) / ((percent - 101) * (deliquescence - 101))
    return (log_solid - (log_solid + 20.75) * wetness).exp() * _PPB**2


def equilibrium() -> Program:
    """For the five species in their order. Its tallies are each one's gain, then each one's loss."""
    graph, program = Graph(5), Program(5, 10)
    ammonia, acid, sulphate, ammonium_sulphate, nitrate = map(graph.species, range(5))
    # Sulphate comes first, and may also take the ammonia of ammonium nitrate.
    bound = sulphate.min((ammonia + nitrate) / _BOUND)
    all_ammonia, all_acid = (ammonia + nitrate - bound * _BOUND).max(0.0), acid + nitrate
    # Eq. 4.9, arranged so that no two large numbers cancel
    constant = _dissociation(graph)
    root = ((all_ammonia - all_acid) ** 2 + constant * 4) ** 0.5
    solid = (all_ammonia * all_acid - constant).max(0.0) * 2 / (all_ammonia + all_acid + root)
    new = [all_ammonia - solid, all_acid - solid, sulphate - bound, ammonium_sulphate + bound, solid]

    formed, evaporated, none = (solid - nitrate).max(0.0), (nitrate - solid).max(0.0), graph.constant(0.0)
    gains = [evaporated, evaporated, none, bound, formed]
    losses = [formed + bound * _BOUND, formed, bound, none, evaporated]
    Writer(graph, program).assign(
        [*program.new, *program.tallies],
        [*(value.max(0.0) for value in new), *(amount * graph.row(PER_STEP) for amount in gains + losses)],
    )
    return program
