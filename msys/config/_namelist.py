"""Namelist syntax: text to groups of assignments, with line numbers.

f90nml keeps no line numbers and passes over several common slips in silence, so reading is done here.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

from msys._errors import Fault, InputError
from msys._text import decoded
from msys.config._values import Word, shown

MOST_BYTES = 4_000_000
MOST_VALUES = 100_000  # of one key
_MOST_IN_FILE = 20 * MOST_VALUES

_CURLY_SINGLE, _CURLY_DOUBLE = "\u2018\u2019\u201a", "\u201c\u201d\u201e"
_QUOTES = f"'\"{_CURLY_SINGLE}{_CURLY_DOUBLE}"
# A slash inside a word belongs to it, as in data/a.tif; one that ends a word closes the group.
_END = r"/(?=[\s!#&$,]|$)|[&$]end\b|\$(?=[\s!]|$)"
_TOKEN = re.compile(
    rf"""\s*(?:
      (?P<comment>[!#].*|&\s*(?:!.*)?$|$)
    | (?P<end>{_END})
    | [&$](?P<group>[a-z]\w*)
    | (?P<comma>[,;])
    | (?P<key>[^\s,;=!()/*{_QUOTES}]+)\s*(?:\((?P<subscript>[^()]*)\)\s*)?=
    | (?:(?P<repeat>[0-9]+)\*)?
      (?: (?P<string>'(?:[^']|'')*+'|"(?:[^"]|"")*+")
        | (?P<curly>[{_CURLY_SINGLE}'][^{_CURLY_SINGLE}']*[{_CURLY_SINGLE}']
                   |[{_CURLY_DOUBLE}"][^{_CURLY_DOUBLE}"]*[{_CURLY_DOUBLE}"])
        | (?P<unclosed>[{_QUOTES}].*)
        | (?P<word>(?:(?!{_END})[^\s,;!])*)
      )
    )""",
    re.VERBOSE | re.IGNORECASE,
)
_OPENING = re.compile(r"\s*[&$]([a-z]\w*)", re.IGNORECASE)
_STRAY_SETTING = re.compile(r"^\s*[\w.%]+\s*(\([^()]*\)\s*)?=|^\s*[&$].*=|\s[&$]\w+\s.*=|=.*/\s*$")


@dataclass
class Assignment:
    """`key(subscript) = values`. A value of None is a null: that element is left as it is."""

    key: str
    subscript: str | None
    line: int
    values: list[Word | None] = field(default_factory=list)
    decimal_comma: str = ""  # the first two values that could be one number, as "1,5"
    broken: bool = False  # a fault has been reported, and the values are incomplete


@dataclass
class Block:
    """One `&name ... /`."""

    name: str
    line: int
    assignments: list[Assignment] = field(default_factory=list)


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(
            Fault("", f"cannot be read ({error.strerror})", "check the path", str(path))
        ) from None
    if len(data) > MOST_BYTES:
        problem = f"is larger than the {MOST_BYTES / 1e6:g} MB that a namelist may have"
        raise InputError(Fault("", problem, "check that this is the namelist", str(path)))
    if (text := decoded(data)) is None:
        raise InputError(Fault("", "is not a text file", "give a namelist, saved as plain text", str(path)))
    return text


def parse(text: str, source: str, folder: Path = Path()) -> tuple[list[Block], list[Fault]]:
    """The groups of a namelist and all faults of its syntax. `source` names the file in messages."""
    parser = _Parser(source, folder)
    for parser.line, line in enumerate(text.split("\n"), start=1):
        parser.read(line)
    parser.require_closed("the file ends")
    if not parser.blocks and not parser.faults:
        parser.faults.append(
            Fault("", "holds no namelist group", "write one, as &run duration = 3600. /", source)
        )
    return parser.blocks, parser.faults


def parse_values(group: str, assignment: Assignment, text: str, source: str) -> list[Fault]:
    """Fill `assignment` from `text`, which holds only what stands after an equals sign."""
    parser = _Parser(source, Path())
    parser.block = Block(group, 0, [assignment])
    parser.read(text)
    if parser.block is None or len(parser.block.assignments) > 1 or parser.blocks:
        parser.block = Block(group, 0, [assignment])
        parser.refuse(
            f"is {shown(text)}, which is more than a value", "set one key at a time, and quote text"
        )
    return parser.faults


class _Parser:
    """Reads line by line, and carries on after a fault so that all are found."""

    def __init__(self, source: str, folder: Path) -> None:
        self.blocks: list[Block] = []
        self.faults: list[Fault] = []
        self.block: Block | None = None  # the group that is open
        self.line = 0
        self._source, self._folder = source, folder
        self._closed_on = 0
        self._expects_value = True
        self._room = _MOST_IN_FILE

    def read(self, line: str) -> None:
        at = 0
        while at < len(line):
            at = self._outside(line, at) if self.block is None else self._inside(self.block, line, at)

    def require_closed(self, event: str) -> None:
        if self.block is not None:
            problem = f"has no closing slash before {event}"
            self._report(f"&{self.block.name}", problem, "end the group with /", self.block.line)

    def refuse(self, problem: str, remedy: str) -> None:
        """A fault of the assignment being read."""
        assert self.block is not None
        assignment = self.block.assignments[-1]
        if not assignment.broken:
            self._report(f"{self.block.name}.{assignment.key}", problem, remedy)
        assignment.broken = True

    def _report(self, key: str, problem: str, remedy: str, line: int = 0) -> None:
        line = line or self.line
        self.faults.append(Fault(key, problem, remedy, f"{self._source}:{line}" if line else self._source))

    def _open(self, name: str) -> None:
        self.require_closed(f"&{name} on line {self.line}")
        self.block = Block(name.lower(), self.line)
        self.blocks.append(self.block)

    def _outside(self, line: str, at: int) -> int:
        """Text between groups is a remark, unless it looks like a setting that would be lost."""
        if opening := _OPENING.match(line, at):
            if opening[1].lower() != "end":
                self._open(opening[1])
            return opening.end()
        text = re.split("[!#]", line[at:], maxsplit=1)[0].strip()
        if not self.blocks:
            if _STRAY_SETTING.search(text[:1000]):
                remedy = "open a group before it, as &grid with no space, or make it a comment with !"
                self._report("", f"{shown(text)} stands outside any group", remedy)
        elif "=" in text or re.match(
            rf"[-+.]?\d.*/$|[{_QUOTES}]" if at == 0 else rf"[-+.]?\d|[{_QUOTES}]", text
        ):
            problem = f"{shown(text)} stands outside any group, as &{self.blocks[-1].name} ends on line "
            remedy = "move it into a group, put a value with / in quotes, or make it a comment with !"
            self._report("", f"{problem}{self._closed_on}", remedy)
        return len(line)

    def _inside(self, block: Block, line: str, at: int) -> int:
        token = _TOKEN.match(line, at)
        assert token is not None  # its last branch matches anything
        if token["comment"] is not None:
            return len(line)
        if token["end"]:
            self.block, self._closed_on = None, self.line
        elif token["group"]:
            self._open(token["group"])
        elif token["key"]:
            block.assignments.append(Assignment(token["key"].lower(), token["subscript"], self.line))
            self._expects_value = True
        elif token["comma"]:
            if block.assignments and self._expects_value:
                self._append(block.assignments[-1], None, 1)
            self._expects_value = True
        elif block.assignments:
            self._value(block.assignments[-1], token)
        else:
            problem = f"{shown(token[0].strip())} has no key"
            self._report(f"&{block.name}", problem, "write key = value, or make it a comment with !")
        return token.end()

    def _value(self, assignment: Assignment, token: re.Match[str]) -> None:
        self._expects_value = False
        word = None
        if token["unclosed"]:
            self.refuse(f"{shown(token['unclosed'])} has no closing quote", "close it on the same line")
        elif text := token["string"]:
            word = Word(text[1:-1].replace(2 * text[0], text[0]), True, self._folder)
        elif text := token["curly"]:
            word = Word(text[1:-1], True, self._folder)
        elif text := token["word"]:
            word = Word(text, False, self._folder)
            rest = token.string[token.end() : token.end() + 40]
            if re.fullmatch(r"[-+]?[0-9]+", text) and (
                decimals := re.match(r",\d+([ed][-+]?\d+)?(?![\d.*])", rest)
            ):
                assignment.decimal_comma = assignment.decimal_comma or text + decimals[0]
        count = int((token["repeat"] or "1").lstrip("0")[:12] or 0)
        if count == 0:
            self.refuse("has a repeat count of 0", "give a count of at least 1")
        self._append(assignment, word, count)

    def _append(self, assignment: Assignment, word: Word | None, count: int) -> None:
        if len(assignment.values) + count > MOST_VALUES or count > self._room:
            problem = f"has too many values: a key may have {MOST_VALUES}, and a file {_MOST_IN_FILE}"
            self.refuse(problem, "check the repeat counts")
        else:
            assignment.values += [word] * count
            self._room -= count
