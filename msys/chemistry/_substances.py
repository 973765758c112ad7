"""The species and tracers of a run: the rows of its array of mixing ratios.

Species are in mol/mol and come first, those that react before the inert ones. Tracers are in kg/kg.
An amount is a mixing ratio times kilograms of air.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from msys._errors import Fault, InputError
from msys.chemistry._kinetics import AIR_MOLAR_MASS, Species
from msys.chemistry._tables import known_substance
from msys.config._chemistry import ChemistryConfig
from msys.config._key import nearest


@dataclass(frozen=True)
class Substance:
    name: str
    row: int
    in_moles: bool
    molar_mass: float | None  # kg/mol
    is_particle: bool = False

    @property
    def units(self) -> str:
        """Of its budget."""
        return "mol" if self.in_moles else "kg"

    @property
    def per_amount(self) -> float:
        """Turns an amount into `units`."""
        return 1 / AIR_MOLAR_MASS if self.in_moles else 1.0

    @property
    def can_be_weighed(self) -> bool:
        return not self.in_moles or self.molar_mass is not None

    def amount(self, of_a_mole: bool, key: str) -> float:
        """Of a kilogram or a mole. `key` is to blame if that is not known."""
        if of_a_mole == self.in_moles:
            return 1 / self.per_amount
        if self.molar_mass is None:
            remedy = "give it in molar_mass_names and molar_masses of &chemistry"
            raise InputError(Fault(key, f"needs the molar mass of {self.name!r}", remedy))
        return self.molar_mass if of_a_mole else AIR_MOLAR_MASS / self.molar_mass


class Substances:
    def __init__(self, config: ChemistryConfig, reacting: Sequence[Species]) -> None:
        given = dict(zip(config.molar_mass_names, config.molar_masses, strict=True))
        species = [*reacting, *(Species(name, _tabulated(name)) for name in config.inert_species)]
        tracers = config.tracers or (() if species else ("tracer",))
        self.species = [
            Substance(one.name, row, True, given.get(one.name, one.molar_mass), one.is_particle)
            for row, one in enumerate(species)
        ]
        self.tracers = [
            Substance(name, row, False, given.get(name, _tabulated(name)))
            for row, name in enumerate(tracers, start=len(species))
        ]
        self._by_name = {one.name: one for one in self}
        faults = [
            config.fault(key, f"{name!r} is a species already", "rename it, or drop it")
            for key, names, others in (
                ("inert_species", config.inert_species, reacting),
                ("tracers", tracers, species),
            )
            for name in names
            if any(name == other.name for other in others)
        ]
        if not tracers and any(config.background):
            faults.append(
                config.fault("background", "is for tracers, and there are none", "give background_ppb")
            )
        if faults:
            raise InputError(*faults)
        for name in given:
            self.find(name, "chemistry.molar_mass_names")
        for name in config.background_species:
            if not self.find(name, "chemistry.background_species").in_moles:
                raise InputError(
                    config.fault("background_species", f"{name!r} is a tracer", "use background")
                )

    def __iter__(self) -> Iterator[Substance]:
        return iter((*self.species, *self.tracers))

    def __len__(self) -> int:
        return len(self.species) + len(self.tracers)

    def __contains__(self, name: str) -> bool:
        return name in self._by_name

    def spelling(self, name: str) -> str:
        """The run's own for a name from a table, in any case, as for deposition."""
        alike = (own for own in self._by_name if own.upper() == name.upper())
        return name if name in self else next(alike, name)

    def find(self, name: str, key: str) -> Substance:
        if isinstance(name, str) and name in self:
            return self._by_name[name]
        remedy = f"choose from {', '.join(self._by_name)}"
        if near := nearest(str(name), self._by_name):
            remedy = f"did you mean '{near}'? Else {remedy}"
        raise InputError(Fault(key, f"{name!r} is no tracer or species of this run", remedy))


def _tabulated(name: str) -> float | None:
    grams = known_substance(name).get("molar_mass")
    return float(grams) / 1000 if grams else None
