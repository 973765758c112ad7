"""The &kinetics group."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from msys._errors import Fault
from msys.config._group import Group, key

_SOLVER_KEYS = {
    "rosenbrock": ("relative_tolerance", "absolute_tolerance"),
    "qssa": ("qssa_step", "qssa_rescaling"),
}


@dataclass(frozen=True)
class KineticsConfig(Group):
    """Chemical reactions: the mechanism, its solver, photolysis and ammonium aerosol."""

    name = "kinetics"
    is_switch = True

    mechanism: str | None = key(
        None, "a shipped mechanism; 'nox' is NO-NO2-O3; default: none", choices=("radm2", "nox", "pollu")
    )
    mechanism_file: Path | None = key(None, "instead of mechanism: a .eqn, .def or .kpp file in KPP's format")
    mechanism_species_file: Path | None = key(
        None, "its .spc file, if it neither declares nor includes its species; default: that of the same name"
    )
    fixed_species: tuple[str, ...] | None = key(None, "#DEFFIX species other than M, O2, N2 and H2O")
    fixed_ppb: tuple[float, ...] | None = key(
        None, "the mixing ratio of each; default: the file's #INITVALUES", "ppb", at_least=0, at_most=1e9
    )
    solver: str = key("rosenbrock", "'qssa' is M-SYS's, with a fixed step", choices=tuple(_SOLVER_KEYS))
    relative_tolerance: float | None = key(
        None, "of a Rosenbrock step; default 0.001", at_least=1e-12, at_most=0.1
    )
    absolute_tolerance: float | None = key(
        None,
        "of a Rosenbrock step; default 1e-14, which is 0.01 ppt",
        "mol/mol",
        at_least=1e-30,
        at_most=1e-9,
    )
    qssa_step: float | None = key(None, "longest step of QSSA; default 1", "s", at_least=1e-6)
    qssa_rescaling: bool | None = key(
        None,
        "rescale after each QSSA step to keep nitrogen and sulphur, which M-SYS does not; default .true.",
    )
    zenith_angle: float | None = key(
        None, "holds the sun still for photolysis; default: it moves", "degrees", at_least=0, at_most=180
    )
    photolysis_factor: float = key(1.0, "multiplies all photolysis rates", at_least=0, at_most=100)
    photolysis_file: Path | None = key(
        None, "CSV with the columns name, l, m, n, for J(name) = l cos(Z)^m exp(-n / cos(Z)) in 1/s"
    )
    cloud_attenuation: bool = key(False, "the model's cloud water changes photolysis, as in AtmoData")
    aerosol: bool = key(False, "ammonium sulphate and nitrate in equilibrium; adds NH3, AMSU and NH4NO3")

    @property
    def reacts(self) -> bool:
        return bool(self.mechanism or self.mechanism_file or self.aerosol)

    def faults(self) -> Iterator[Fault]:
        if self.mechanism and self.mechanism_file:
            yield self.fault("mechanism_file", "and mechanism are both given", "drop one of them")
        if not (self.mechanism or self.mechanism_file):
            for name in self.changed():
                if name != "aerosol":
                    yield self.fault(name, "needs reactions", "give mechanism or mechanism_file")
            return
        if self.mechanism and self.mechanism_species_file:
            yield self.fault("mechanism_species_file", "needs mechanism_file", "drop the key")
        for solver, own_keys in _SOLVER_KEYS.items():
            for name in own_keys:
                if solver != self.solver and getattr(self, name) is not None:
                    yield self.fault(name, f"needs solver = '{solver}'", "set that, or drop the key")
        names, values = self.fixed_species or (), self.fixed_ppb or ()
        if len(names) != len(values):
            problem = f"has {len(values)} values for {len(names)} fixed_species"
            yield self.fault("fixed_ppb", problem, "give one for each")
        if len({name.upper() for name in names}) < len(names):
            yield self.fault("fixed_species", "has a name twice", "give each once")
