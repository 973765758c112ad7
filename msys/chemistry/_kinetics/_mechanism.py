"""A mechanism: species and reactions, read from files in KPP's format."""

import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from msys._errors import Fault, InputError, InputWarning
from msys.chemistry._kinetics._definitions import Definitions, Meaning, air_ratios
from msys.chemistry._kinetics._formula import Formula, FormulaError, Graph
from msys.chemistry._kinetics._kpp_text import KppText, Statement
from msys.chemistry._kinetics._photolysis import Photolysis
from msys.chemistry._kinetics._program import AIR
from msys.chemistry._kinetics._species import USUAL_ATOMS, Species, species_of
from msys.config._key import nearest
from msys.config._kinetics import KineticsConfig

_MOST_SPECIES, _MOST_REACTIONS, _MOST_REACTANTS, _MOST_FAULTS = 10_000, 50_000, 4, 30
_NAME = r"[A-Za-z][A-Za-z0-9_]{0,63}"
_TERM = re.compile(
    rf"\s*([+-]?)\s*(?:((?:\d+(?:\.\d*)?|\.\d+)(?:[EeDd][+-]?\d+(?=[\s*]+[A-Za-z]))?)\s*(?:\*\s*)?)?({_NAME})\s*",
    re.ASCII,
)
_AIR = ("M", "AIR", "O2", "N2", "H2O")
_DUMMIES = ("HV", "PROD")


@dataclass(frozen=True)
class Reaction:
    """Its rate in mol/mol/s is `coefficient` times the mixing ratios of `reactants`."""

    reactants: tuple[int, ...]  # variable species, once for each molecule
    changes: Mapping[int, float]  # net yields
    coefficient: Formula
    written: Formula  # the coefficient as the file has it, in molecules, cm3 and s
    equation: str
    place: str

    def derivatives(self) -> Iterator[tuple[int, int, list[int]]]:
        """Each reactant, how often it occurs, and the reactants without one of it."""
        for species, times in Counter(self.reactants).items():
            others = list(self.reactants)
            others.remove(species)
            yield species, times, others


@dataclass(frozen=True)
class Mechanism:
    species: tuple[Species, ...]
    reactions: tuple[Reaction, ...]
    graph: Graph
    fixed: frozenset[str] = frozenset()  # in capitals

    def keeps(self, element: str) -> bool:
        """Whether some species has the element, and no reaction changes its amount among the species."""
        atoms = [item.elements.get(element, 0) for item in self.species]
        return any(atoms) and all(
            abs(sum(atoms[s] * change for s, change in reaction.changes.items())) < 1e-12
            for reaction in self.reactions
        )


def read_mechanism(config: KineticsConfig) -> Mechanism:
    """Raises InputError with file and line."""
    shipped = files("msys") / "chemistry" / "_kinetics" / "mechanisms"
    path = config.mechanism_file or Path(str(shipped / f"{config.mechanism}.eqn"))
    text = KppText()
    text.read(path)
    if species_file := config.mechanism_species_file:
        text.read(species_file)
    elif not text.sections["DEFVAR"] and path.suffix != ".spc" and path.with_suffix(".spc").is_file():
        text.read(path.with_suffix(".spc"))
    if not text.sections["EQUATIONS"]:
        raise InputError(Fault("", "has no reactions", "name the file with #EQUATIONS", str(path)))
    if not text.sections["DEFVAR"]:
        remedy = "list them under #DEFVAR, or give kinetics.mechanism_species_file"
        raise InputError(Fault("", "declares no species", remedy, str(path)))
    for section, most in (
        ("DEFVAR", _MOST_SPECIES),
        ("DEFFIX", _MOST_SPECIES),
        ("EQUATIONS", _MOST_REACTIONS),
    ):
        if len(text.sections[section]) > most:
            problem = f"#{section} has more than {most} entries"
            raise InputError(text.sections[section][most].fault(problem, "reduce the mechanism"))
    return _Reader(text, config).mechanism(path)


class _Reader:
    def __init__(self, text: KppText, config: KineticsConfig) -> None:
        self._text, self._config = text, config
        self._faults: list[Fault] = []
        self._warnings: list[Fault] = []
        self._declared: dict[str, Species] = {}
        self._fixed = set(_AIR)
        self._declare()
        self._index = {name: i for i, name in enumerate(n for n in self._declared if n not in self._fixed)}
        self._graph = Graph(len(self._index))
        self._photolysis = Photolysis(self._graph, config.photolysis_file, config.photolysis_factor)
        self._ratios: dict[str, Meaning] = {name: self._graph.species(i) for name, i in self._index.items()}
        self._known = Definitions(self._graph, self._ratios, self._photolysis)
        self._ratios |= self._fixed_ratios()
        self._checked = [statement.text.capitalize() for statement in text.sections["CHECK"]]

    def mechanism(self, path: Path) -> Mechanism:
        self._known.take(self._text.code)
        reactions = []
        for statement in self._text.sections["EQUATIONS"]:
            try:
                reactions.append(self._reaction(statement))
            except FormulaError as error:
                self._refuse(statement, *error.args)
            except OverflowError:
                self._refuse(statement, "the rate overflows", "check its numbers")
        if not self._index:
            self._faults.append(Fault("", "has no variable species", "list some under #DEFVAR", str(path)))
        if self._faults:
            raise InputError(*self._faults)
        for fault in [*self._warnings, *self._known.passed_over, *self._photolysis.unused()][:_MOST_FAULTS]:
            warnings.warn(str(fault), InputWarning, stacklevel=2)
        species = tuple(self._declared[name] for name in self._index)
        return Mechanism(species, tuple(reactions), self._graph, frozenset(self._fixed))

    def _refuse(self, statement: Statement, problem: str, remedy: str) -> None:
        self._faults.append(statement.fault(problem, remedy))
        if len(self._faults) >= _MOST_FAULTS:
            raise InputError(*self._faults)

    def _declare(self) -> None:
        sections = self._text.sections
        places: dict[str, str] = {}
        for section in ("DEFVAR", "DEFFIX"):
            for statement in sections[section]:
                name, _, formula = (part.strip() for part in statement.text.partition("="))
                if name.upper() in _DUMMIES or (not name and formula == "IGNORE"):  # as the MCM exports it
                    continue
                try:
                    if not re.fullmatch(_NAME, name) or not formula or "=" in formula:
                        remedy = "write each as NO2 = N + 2O; or NO2 = IGNORE;"
                        raise FormulaError(f"{statement.text[:60]!r} is no species", remedy)
                    if name.upper() in places:
                        raise FormulaError(
                            f"{name} is declared twice, first at {places[name.upper()]}", "drop one"
                        )
                    self._declared[name.upper()] = _species(name, formula)
                except FormulaError as error:
                    self._refuse(statement, *error.args)
                places.setdefault(name.upper(), statement.place)
                if section == "DEFFIX":
                    self._fixed.add(name.upper())
        for section, move in (("SETVAR", self._fixed.discard), ("SETFIX", self._fixed.add)):
            for statement in sections[section]:
                if (name := statement.text.upper()) not in self._declared:
                    self._refuse(statement, *self._unknown(statement.text).args)
                elif name not in _AIR:
                    move(name)

    def _fixed_ratios(self) -> dict[str, Meaning]:
        config, graph = self._config, self._graph
        values: dict[str, Formula] = {}
        for statement in self._text.sections["INITVALUES"]:
            name, _, value = (part.strip() for part in statement.text.upper().partition("="))
            try:
                if (
                    name not in (*_AIR, "CFACTOR", "ALL_SPEC", "VAR_SPEC", "FIX_SPEC")
                    and name not in self._declared
                ):
                    raise self._unknown(name)
                values[name] = self._known.rate(value)
            except FormulaError as error:
                self._refuse(statement, *error.args)
        if not values.keys().isdisjoint([*self._index, *_AIR]):
            problem = "#INITVALUES are not used for variable species, nor for M, O2, N2 and H2O"
            self._warnings.append(self._text.sections["INITVALUES"][0].fault(problem, "the case gives those"))

        ratios: dict[str, Meaning] = dict(air_ratios(graph))
        unit = values.get("CFACTOR", graph.constant(1.0))
        for name in sorted(self._fixed - ratios.keys()):
            value_given = values.get(name) or values.get("FIX_SPEC") or values.get("ALL_SPEC")
            remedy = "give kinetics.fixed_species and fixed_ppb"
            missing = FormulaError(f"the fixed species {name} has no value", remedy)
            ratios[name] = value_given / graph.row(AIR) * unit if value_given else missing
        for name, ppb in zip(config.fixed_species or (), config.fixed_ppb or (), strict=True):
            if name.upper() not in (own := self._fixed - set(_AIR)):
                remedy = f"choose from {', '.join(sorted(own)[:20])}" if own else "it has none; drop the key"
                self._faults.append(
                    config.fault("fixed_species", f"{name!r} is no fixed species of the mechanism", remedy)
                )
            ratios[name.upper()] = graph.constant(ppb * 1e-9)
        return ratios

    def _unknown(self, name: str) -> FormulaError:
        near = nearest(name, (item.name for item in self._declared.values()), likeness=0.65)
        remedy = (f"did you mean {near}? Else " if near else "") + "declare it under #DEFVAR"
        return FormulaError(f"{name[:64]} is an unknown species", remedy)

    def _reaction(self, statement: Statement) -> Reaction:
        equation, colon, rate = re.sub(r"^<[^<>]*>", "", statement.text).partition(":")
        if ":" in rate or "=" in rate:
            raise FormulaError("the reaction runs into the next", "end it with ;")
        if not colon or equation.count("=") != 1:
            raise FormulaError(
                f"{statement.text[:60]!r} is no reaction", "write reactants = products : rate;"
            )
        left, right = (_amounts(side) for side in equation.split("="))
        for name in (*left, *right):
            if name not in self._ratios and name not in _DUMMIES:
                raise self._unknown(name)
        written = self._known.rate(rate)
        if left.pop("HV", None) is not None and not written.needs_light:
            # M-SYS eq. 4.1, for one, would be largest at night.
            written = (
                self._photolysis.by_day(written) if written.needs_sun else written * self._photolysis.light
            )
        counts = left.values()
        if (
            "PROD" in left
            or sum(counts) > _MOST_REACTANTS
            or any(n < 1 or not n.is_integer() for n in counts)
        ):
            remedy = f"give at most {_MOST_REACTANTS} whole molecules; fractions belong among the products"
            raise FormulaError("the reactants give no rate by mass action", remedy)
        self._check_balance(statement, left, right)

        molecules = [name for name, count in left.items() for _ in range(int(count))]
        coefficient = written * self._graph.row(AIR) ** (len(molecules) - 1)
        for name in molecules:
            if isinstance(ratio := self._ratios[name], FormulaError):
                raise FormulaError(*ratio.args)
            if name not in self._index:
                coefficient *= ratio
        changes = {name: right.get(name, 0.0) - left.get(name, 0.0) for name in (*left, *right)}
        return Reaction(
            tuple(self._index[name] for name in molecules if name in self._index),
            {self._index[name]: change for name, change in changes.items() if change and name in self._index},
            coefficient,
            written,
            " ".join(equation.split()),
            statement.place,
        )

    def _check_balance(self, statement: Statement, *sides: Mapping[str, float]) -> None:
        for element in self._checked:
            before, after = (
                sum(
                    n * self._declared[name].elements.get(element, 0)
                    for name, n in side.items()
                    if name in self._declared
                )
                for side in sides
            )
            if abs(before - after) > 1e-9:
                problem = f"the reaction turns {before:g} {element} into {after:g}"
                self._warnings.append(statement.fault(problem, f"balance it, or drop {element} from #CHECK"))


def _amounts(side: str) -> dict[str, float]:
    """Of "2A + 0.5 B - C", by the names in capitals."""
    amounts: dict[str, float] = defaultdict(float)
    side, position = " ".join(side.replace("\N{MINUS SIGN}", "-").split()), 0
    while position < len(side):
        term = _TERM.match(side, position)
        amount = float((term[2] or "1").upper().replace("D", "E")) if term else 0.0
        if not term or (position and not term[1]) or amount > 1e6:
            remedy = "write a sum such as 2 NO2 + 0.5 OH, with decimal points"
            raise FormulaError(f"cannot read {side[position : position + 40]!r}", remedy)
        amounts[term[3].upper()] += -amount if term[1] == "-" else amount
        position = term.end()
    return dict(amounts)


def _species(name: str, formula: str) -> Species:
    atoms = {element.capitalize(): count for element, count in _amounts(formula).items()}
    is_complete = atoms.pop("Ignore", None) is None
    if any(count <= 0 or not element.isalpha() for element, count in atoms.items()):
        raise FormulaError(f"{formula[:40]!r} is no sum of atoms", "write it as N + 2O, or IGNORE")
    if not atoms and name.upper() in USUAL_ATOMS:
        return species_of(name, USUAL_ATOMS[name.upper()])
    return species_of(name, atoms, is_complete)
