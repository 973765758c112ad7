"""What the names in rates mean: the air, the usual rate laws, and the plain Fortran of #INLINE blocks.

Assignments and functions made of assignments are understood. A name that other statements may set is
remembered with the reason, which is raised only if a rate uses the name.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files

from msys._errors import Fault
from msys.chemistry._kinetics import _program as rows
from msys.chemistry._kinetics._expression import Parser
from msys.chemistry._kinetics._formula import Formula, FormulaError, Graph
from msys.chemistry._kinetics._kpp_text import Statement
from msys.chemistry._kinetics._photolysis import Photolysis
from msys.config._key import nearest

_FUNCTION = re.compile(
    r"(?!END)[\w\s*(=)]{0,80}?\bFUNCTION\s+(\w+)\s*\(([\w\s,]*)\)(?:\s*RESULT\s*\(\s*(\w+))?"
)
_ASSIGNMENT = re.compile(r"([A-Z]\w*)\s*(?:\(([^()=]*)\)\s*)?=(?![=>])(.*)", re.DOTALL)
_OPENS = re.compile(r"(?:\w+\s*:\s*)?(?:IF\s*\(.*\)\s*THEN$|DO\b(?!\s*=)|SELECT\s*CASE|#\s*IF)", re.DOTALL)
_CLOSES = re.compile(r"END\s*(?:IF|DO|SELECT)\b|#\s*ENDIF")
_HARMLESS = re.compile(r"(?:USE|IMPLICIT|INTRINSIC|REAL|DOUBLE|INTEGER|KPP_REAL|LOGICAL|RETURN$)\b")
_MODELS_ARRAYS = ("C", "VAR", "FIX", "RCONST")

Meaning = Formula | FormulaError


@dataclass
class _Function:
    result: str
    parameters: list[str]
    body: list[Statement] = field(default_factory=list)


def air_ratios(graph: Graph) -> dict[str, Formula]:
    """Mixing ratios of the species that the air itself gives."""
    shares = {"M": 1.0, "AIR": 1.0, "O2": 0.20946, "N2": 0.78084}
    return {name: graph.constant(share) for name, share in shares.items()} | {"H2O": graph.row(rows.VAPOUR)}


class Definitions:
    """`ratios` has the mixing ratio of every species, by its name in capitals."""

    def __init__(self, graph: Graph, ratios: Mapping[str, Meaning], photolysis: Photolysis) -> None:
        self.parser, self.photolysis, self.ratios = Parser(graph), photolysis, ratios
        air, sun = graph.row(rows.AIR), graph.row(rows.SUN)
        self.state: dict[str, Formula] = {name: ratio * air for name, ratio in air_ratios(graph).items()}
        self.state |= {
            "C_M": air,
            "CAIR": air,
            "C_H2O": self.state["H2O"],
            "TEMP": graph.row(rows.TEMPERATURE),
            "RH": graph.row(rows.SATURATION),
            "ZENITH": sun.acos(),
            "SUN": sun.max(0.0),
        }
        self.functions = dict(_usual_laws())
        self.passed_over: list[Fault] = []
        self.globals = Scope(self, {})

    def take(self, code: Iterable[Statement]) -> None:
        functions, rest = _functions(_statements(code))
        names = {name for name, _ in functions}
        self.functions = {key: law for key, law in self.functions.items() if key[0] not in names} | functions
        self.globals.run(rest)

    def rate(self, text: str) -> Formula:
        return self.parser.parse(text, self.globals)


class Scope:
    """Inside a usual law, the laws that it calls are the usual ones too, whatever the file redefines."""

    def __init__(self, known: Definitions, own: dict[str, Meaning], in_usual_law: bool = False) -> None:
        self._known, self._own, self._in_usual_law = known, own, in_usual_law
        self._elements: dict[str, list[str]] = defaultdict(list)  # those of each array that are in `own`

    def run(self, statements: list[Statement]) -> None:
        depth = 0
        for statement in statements:
            text = statement.text
            depth = max(depth + bool(_OPENS.match(text)) - bool(_CLOSES.match(text)), 0)
            if re.match(r"CALL\s+MCM_CONSTANTS\b", text):
                continue  # only reads its arguments
            if re.match(r"(?:IF|WHERE)\s*\(|CALL\b", text):
                # The target of a one-line IF, or whatever a subroutine is handed
                pattern = (
                    r"[(,]\s*(\w+)" if text.startswith("CALL") else r"\)\s*(\w+)\s*(?:\([^()]*\)\s*)?=(?!=)"
                )
                for name in re.findall(pattern, text):
                    has_value = name in self._own or self._elements[name]
                    if not text.startswith("CALL") or (has_value and name != "J"):
                        self._refuse(name, statement)
                continue
            declared = "::" in text
            for part in _top_level(text.partition("::")[2]) if declared else [text]:
                if assignment := _ASSIGNMENT.fullmatch(part.strip()):
                    name, index, value = assignment.groups()
                    if depth:
                        self._refuse(name, statement)
                    elif self._sets_array(name, index, declared):
                        self._refuse(name, statement, "as a whole array")
                    else:
                        self._assign(name, index, value, statement)

    def _sets_array(self, name: str, index: str | None, declared: bool) -> bool:
        if index is None:
            return bool(self._elements[name])
        is_element = not declared and re.fullmatch(r"\w+", index.strip())
        return not is_element and name not in _MODELS_ARRAYS

    def _refuse(self, name: str, statement: Statement, how: str = "by a branch, loop or call") -> None:
        if self is not self._known.globals or name not in self._known.state:
            problem = f"{name} is set {how} at {statement.place}, which is not supported"
            remedy = "give it by photolysis_file" if name == "J" else "write it as plain assignments"
            self._own |= dict.fromkeys([name, *self._elements.pop(name, ())], FormulaError(problem, remedy))

    def _assign(self, name: str, index: str | None, text: str, statement: Statement) -> None:
        is_state = name in (self._known.state if index is None else _MODELS_ARRAYS)
        if is_state and self is self._known.globals:
            remedy = "the model gives the air, the sun and the species"
            self._known.passed_over.append(statement.fault(f"this value of {name} is not used", remedy))
            return
        meaning: Meaning
        try:
            meaning = self._known.parser.parse(text, self)
        except FormulaError as error:
            problem, remedy = error.args
            meaning = (
                error if " (in " in problem else FormulaError(f"{problem} (in {statement.place})", remedy)
            )
        if index is not None:
            self._elements[name].append(f"{name}({self._index(index.strip())})")
        self._own[name if index is None else self._elements[name][-1]] = meaning

    def _index(self, index: str) -> str:
        number = self._lookup(index)
        return (
            f"{number.scale:g}" if isinstance(number, Formula) and number.is_constant else index.lstrip("0")
        )

    def _lookup(self, name: str) -> Meaning | None:
        return self._own.get(name) or self._known.globals._own.get(name) or self._known.state.get(name)

    def value(self, name: str) -> Formula:
        if meaning := self._lookup(name):
            return _raised(meaning)
        if (name, 0) in self._known.functions:
            return self.call(name, [])
        near = nearest(name, [*self._known.state, *list(self._known.globals._own)[:1000]], likeness=0.75)
        remedy = "define it in an #INLINE F90_RCONST block"
        raise FormulaError(f"{name[:60]} in the rate is unknown", f"did you mean {near}?" if near else remedy)

    def element(self, array: str, index: str) -> Formula | None:
        known = self._known
        if array in ("C", "VAR", "FIX") and (species := re.fullmatch(r"INDF?_(\w+)", index)):
            if species[1] not in known.ratios:
                raise FormulaError(f"{species[1][:60]} in the rate is an unknown species", "declare it")
            return _raised(known.ratios[species[1]]) * known.state["M"]
        assigned = self._lookup(f"{array}({self._index(index)})")
        if array != "J":
            whole = self._lookup(array)
            meaning = assigned or (whole if isinstance(whole, FormulaError) else None)
            return _raised(meaning) if meaning else None
        if known.photolysis.is_given(index) or not (assigned or isinstance(self._lookup("J"), FormulaError)):
            return known.photolysis.rate(index)
        return known.photolysis.by_day(self.value("J") if not assigned else _raised(assigned))

    def call(self, name: str, arguments: list[Formula]) -> Formula:
        functions = _usual_laws() if self._in_usual_law else self._known.functions
        if name == "PHOTO" and len(arguments) == 3:
            return self._known.photolysis.fit(*arguments)
        if not (function := functions.get((name, len(arguments)))):
            if counts := [str(count) for known, count in functions if known == name]:
                raise FormulaError(f"{name} has {len(arguments)} arguments", f"give {' or '.join(counts)}")
            remedy = "write its formula, or name the file that defines it in an #INLINE F90_RATES block"
            raise FormulaError(
                f"{name[:60]} with {len(arguments)} argument(s) is an unsupported rate law", remedy
            )
        is_usual = function is _usual_laws().get((name, len(arguments)))
        scope = Scope(self._known, dict(zip(function.parameters, arguments, strict=True)), is_usual)
        for statement in function.body:
            if not (_ASSIGNMENT.fullmatch(statement.text) or _HARMLESS.match(statement.text)):
                problem = f"the rate law {name} has more than assignments, at {statement.place}"
                raise FormulaError(problem, "write it without branches, loops and calls")
        scope.run(function.body)
        if function.result not in scope._own:
            raise FormulaError(f"the rate law {name} gives no result", f"assign {function.result} in it")
        return scope.value(function.result)


def _raised(meaning: Meaning) -> Formula:
    if isinstance(meaning, FormulaError):
        raise FormulaError(*meaning.args)
    return meaning


def _top_level(text: str) -> list[str]:
    """Split at the commas outside parentheses."""
    parts, depth, start = [], 0, 0
    for mark in re.finditer(r"[(),]", text):
        depth += {"(": 1, ")": -1, ",": 0}[mark[0]]
        if mark[0] == "," and not depth:
            parts.append(text[start : mark.start()])
            start = mark.end()
    return [*parts, text[start:]]


def _statements(code: Iterable[Statement]) -> Iterator[Statement]:
    """Free-form Fortran without comments and continuations, in capitals."""
    for block in code:
        parts: list[str] = []
        for number, line in enumerate(block.text.upper().split("\n"), start=block.line):
            if not (line := line.partition("!")[0].strip()):
                continue
            parts.append(line.strip("&"))
            if not line.endswith("&"):
                for text in filter(None, map(str.strip, " ".join(parts).split(";"))):
                    yield Statement(text, block.file, number - len(parts) + 1)
                parts = []


def _functions(statements: Iterable[Statement]) -> tuple[dict[tuple[str, int], _Function], list[Statement]]:
    functions, rest, current = {}, [], None
    for statement in statements:
        if head := _FUNCTION.match(statement.text):
            current = _Function(head[3] or head[1], re.findall(r"\w+", head[2]))
            functions[head[1], len(current.parameters)] = current
        elif current and re.fullmatch(r"END(?:\s*FUNCTION.*)?", statement.text):
            current = None
        elif current:
            current.body.append(statement)
        else:
            rest.append(statement)
    return functions, rest


@cache
def _usual_laws() -> dict[tuple[str, int], _Function]:
    text = (files("msys") / "chemistry" / "_kinetics" / "mechanisms" / "rate_laws.txt").read_text()
    return _functions(_statements([Statement(text, "rate_laws.txt", 1)]))[0]
