"""Splits files in KPP's format into the statements of their sections, following #INCLUDE."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from msys._errors import Fault, InputError
from msys._text import decoded
from msys.config._key import nearest

_MOST_BYTES, _MOST_FILES, _DEEPEST = 20_000_000, 200, 10
_PIECE = re.compile(r"\{|\}|//[^\n]*|#[ \t]*[A-Za-z_0-9]*|;|[^{}#;/]+|/")
_ARGUMENT = re.compile(r"[ \t]*((?:[^\s{;#/]|/(?!/))*)")
_END_INLINE = re.compile(r"#ENDINLINE", re.IGNORECASE)
_SECTIONS = ("DEFVAR", "DEFRAD", "DEFFIX", "SETVAR", "SETFIX", "EQUATIONS", "INITVALUES", "CHECK")
# These steer KPP's generated code or its printing, and say nothing of the chemistry.
_SKIPPED_LISTS = ("ATOMS", "LOOKAT", "MONITOR", "TRANSPORT", "FAMILIES")
_SKIPPED_LINES = re.findall(
    r"\w+",
    """AUTOREDUCE CHECKALL DECLARE DOUBLE DRIVER DUMMYINDEX EQNTAGS FLUX FUNCTION GRAPH HESSIAN INTEGRATOR
    INTFILE JACOBIAN LANGUAGE LOOKATALL MEX MINVERSION REORDER STOCHASTIC STOICMAT TRANSPORTALL UPPERCASEF90
    USE USES WRFCONFORM WRITE_ATM WRITE_MAT WRITE_OPT WRITE_SPC XGRID YGRID ZGRID""",
)
# In the order in which they take effect in KPP, wherever they stand in the files
_CODE = ("F90_GLOBAL", "F90_INIT", "F90_RATES", "F90_RCONST_USE", "F90_RCONST")


@dataclass(frozen=True)
class Statement:
    text: str
    file: str
    line: int

    @property
    def place(self) -> str:
        return f"{self.file}:{self.line}"

    def fault(self, problem: str, remedy: str) -> Fault:
        return Fault("", problem, remedy, self.place)


class KppText:
    """`sections` has the statements under each command. `code` has the Fortran that rates may depend on."""

    def __init__(self) -> None:
        self.sections: dict[str, list[Statement]] = defaultdict(list)
        self._code: dict[str, list[Statement]] = {kind: [] for kind in _CODE}
        self._section = ""
        self._open: list[Path] = []
        self._modules: set[Path] = set()
        self._bytes = self._files = 0

    @property
    def code(self) -> list[Statement]:
        return [block for blocks in self._code.values() for block in blocks]

    def read(self, path: Path, origin: Statement | None = None) -> None:
        """Raises InputError."""
        text = self._text(path, origin)
        self._open.append(path.resolve())
        position, line, parts, start = 0, 1, [], 0
        while piece := _PIECE.match(text, position):
            word, end, here = piece[0], piece.end(), Statement("", str(path), line)
            if word == "{":
                if not (end := text.find("}", position) + 1):
                    raise InputError(here.fault("a comment does not end", "close it with }"))
                if "{" in text[position + 1 : end] and ";" in text[position:end].rpartition("{")[0]:
                    self._refuse_swallowed(text[position:end], here)
                parts.append(" ")
            elif word == "}":
                raise InputError(here.fault("} closes no comment", "drop it; comments do not nest"))
            elif word == ";":
                if start:
                    self._keep(Statement("".join(parts).strip(), str(path), start))
                parts, start = [], 0
            elif word.startswith("#"):
                _require_ended(start, path)
                end = self._command(word[1:].strip().upper(), text, end, here)
            elif not word.startswith("//"):
                if not start and word.strip():
                    start = line + word[: len(word) - len(word.lstrip())].count("\n")
                parts.append(word)
            line += text.count("\n", position, end)
            position = end
        _require_ended(start, path)
        self._open.pop()

    def _refuse_swallowed(self, comment: str, here: Statement) -> None:
        """KPP would run on to the next comment's brace, and lose the reactions between."""
        if self._section == "EQUATIONS" and "\n" in comment.rpartition("{")[0]:
            raise InputError(here.fault("a comment runs over a reaction into the next {", "close it with }"))

    def _keep(self, statement: Statement) -> None:
        if self._section in _SECTIONS:
            self.sections[self._section].append(statement)
        elif not self._section or (self._section != "FAMILIES" and "=" in statement.text):
            problem = f"{statement.text[:40]!r} stands in no section"
            raise InputError(statement.fault(problem, "put #EQUATIONS or #DEFVAR before it"))

    def _command(self, name: str, text: str, position: int, here: Statement) -> int:
        """Returns where the text goes on."""
        if name in _SECTIONS or name in _SKIPPED_LISTS:
            self._section = "DEFVAR" if name == "DEFRAD" else name
            return position
        argument = _ARGUMENT.match(text, position)
        assert argument
        if name == "INLINE":
            if not (end := _END_INLINE.search(text, position)):
                raise InputError(here.fault("#INLINE does not end", "close it with #ENDINLINE"))
            if argument[1].upper() in _CODE:
                block = Statement(text[argument.end() : end.start()], here.file, here.line)
                self._code[argument[1].upper()] += [*self._modules_of(block), block]
            return end.end()
        if name in ("INCLUDE", "MODEL"):
            file = argument[1].strip("\"'") + (".def" if name == "MODEL" else "")
            # KPP keeps the periodic table among its own files.
            if not re.fullmatch(r"atoms(_red)?(\.kpp)?", file):
                self.read(Path(here.file).parent / file, here)
        elif name and name not in _SKIPPED_LINES:
            near = nearest(name, [*_SECTIONS, "INCLUDE", "INLINE"])
            remedy = f"did you mean #{near}?" if near else "drop it; comments stand in { } or after //"
            raise InputError(here.fault(f"#{name[:40]} is an unsupported command", remedy))
        elif not name and argument[1]:
            raise InputError(here.fault("# is followed by no command", "comments stand in { } or after //"))
        return argument.end()

    def _modules_of(self, block: Statement) -> Iterator[Statement]:
        """The Master Chemical Mechanism keeps its coefficients in a module beside the equations."""
        for module in re.findall(r"^[ \t]*USE[ \t]+(\w{1,63})\b", block.text, re.IGNORECASE | re.MULTILINE):
            path = Path(block.file).parent / f"{module}.f90"
            if path not in self._modules and path.is_file():
                self._modules.add(path)
                yield Statement(self._text(path, block), str(path), 1)

    def _text(self, path: Path, origin: Statement | None) -> str:
        def refusal(problem: str, remedy: str) -> InputError:
            if origin:
                return InputError(origin.fault(f"{path.name[:80]!r} {problem}", remedy))
            return InputError(Fault("", problem, remedy, str(path)))

        try:
            if not path.is_file():
                raise refusal("is no file", "its path starts at the folder of the file that names it")
            self._files += 1
            self._bytes += path.stat().st_size
            if path.resolve() in self._open:
                raise refusal("includes itself", "drop the #INCLUDE")
            if self._bytes > _MOST_BYTES or self._files > _MOST_FILES or len(self._open) >= _DEEPEST:
                limits = f"{_MOST_BYTES // 10**6} MB in {_MOST_FILES} files, {_DEEPEST} deep"
                raise refusal("makes the mechanism too large", f"keep within {limits}")
            text = decoded(path.read_bytes())
        except OSError as error:
            raise refusal(f"cannot be read ({error.strerror})", "check the path") from None
        if text is None:
            raise refusal("is not a text file", "give a file in KPP's format")
        return text


def _require_ended(start: int, path: Path) -> None:
    if start:
        raise InputError(Fault("", "the statement does not end", "close it with ;", f"{path}:{start}"))
