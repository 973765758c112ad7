"""Gathers what a namelist and its overrides say about one group, element by element."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

from msys._errors import Fault
from msys.config._group import Group, keys_of, unknown_key
from msys.config._key import Key
from msys.config._namelist import MOST_VALUES, Assignment, parse_values
from msys.config._values import RefusalError, Word

_SUBSCRIPT = re.compile(r"(\d{1,9})|(\d{0,9}):(\d{0,9})(?::(\d{1,9}))?", re.ASCII)
_POINT = "write decimals with a point"


class Settings:
    """The keys that were given for one group, where they were given, and their faults."""

    def __init__(self, group: type[Group]) -> None:
        self.places: dict[str, str] = {}
        self._group, self._keys = group, keys_of(group)
        self._elements: dict[str, dict[int, Any]] = {}  # by key and subscript; a single value is element 1
        self._lines: dict[tuple[str, int], int] = {}
        self._decimal_commas: dict[str, str] = {}
        self._doubtful: set[str] = set()
        self._misspelt: set[str] = set()
        self._faults: list[Fault] = []

    def assign(self, assignment: Assignment, place: str) -> None:
        """Take an assignment of the namelist."""
        if key := self._known(assignment.key, place):
            self.places.setdefault(key.name, place)
            self._store(key, assignment, place)

    def override(self, name: str, subscript: str | None, value: Any, place: str) -> None:
        """Replace a key, or some of its elements. A string is namelist text; None restores the default."""
        if not (key := self._known(name, place)):
            return
        self.places[name] = place
        if value is None or (isinstance(value, str) and value == "default" and value not in key.choices):
            if subscript is not None:
                self._refuse(key, RefusalError("cannot be reset in part", "drop the subscript"), place)
            self._forget(name)
            return
        if subscript is None:
            self._forget(name)
        assignment = Assignment(name, subscript, 0)
        if not isinstance(value, str):
            try:
                checked = (key if subscript is None else replace(key, length=None)).checked(value)
            except RefusalError as refusal:
                self._refuse(key, refusal, place)
                return
            assignment.values = list(checked) if key.is_list else [checked]
            if checked == () or (key.is_list and all(item is None for item in checked)):
                return
        elif key.is_list or key.kind in (bool, int, float) or re.match(r"\s*['\"\u2018\u201c]|\s*$", value):
            self._faults += parse_values(self._group.name, assignment, value.replace("\n", " "), place)
        else:
            assignment.values = [Word(value)]
        self._store(key, assignment, place)

    def has(self, name: str) -> bool:
        return name in self._elements or name in self._doubtful

    def resolve(self) -> tuple[Group, list[str], list[Fault]]:
        """The group, the names of the keys that were given, and all faults."""
        self._refuse_ambiguous_pairs()
        values = {}
        for name, elements in self._elements.items():
            try:
                if name not in self._doubtful:
                    values[name] = _assembled(self._keys[name], elements)
            except RefusalError as refusal:
                self._refuse(self._keys[name], refusal, self.places[name])
        group, faults = self._group.examined(values, self._doubtful | self._misspelt)
        return group, list(values), self._faults + [self._with_comma_hint(fault) for fault in faults]

    def _known(self, name: str, place: str) -> Key | None:
        if name not in self._keys:
            fault, meant = unknown_key(name, self._group)
            self._faults.append(replace(fault, place=place))
            if meant:
                self._misspelt.add(meant)
        return self._keys.get(name)

    def _forget(self, name: str) -> None:
        self._elements.pop(name, None)
        self._decimal_commas.pop(name, None)

    def _refuse(self, key: Key, refusal: RefusalError, place: str) -> None:
        problem, remedy = refusal.args
        self._faults.append(Fault(f"{self._group.name}.{key.name}", problem, remedy, place))
        self._doubtful.add(key.name)

    def _store(self, key: Key, assignment: Assignment, place: str) -> None:
        if assignment.broken:
            self._doubtful.add(key.name)
            return
        try:
            elements = _elements(key, assignment)
            if assignment.line:
                self._require_new(key, elements, assignment.line)
        except RefusalError as refusal:
            self._refuse(key, refusal, place)
            return
        self._elements.setdefault(key.name, {}).update(elements)
        if assignment.decimal_comma and key.kind is float:
            self._decimal_commas[key.name] = assignment.decimal_comma

    def _require_new(self, key: Key, elements: Mapping[int, Any], line: int) -> None:
        for index in elements:
            if first := self._lines.get((key.name, index)):
                what = f"element {index} is" if index > 1 else "is"
                raise RefusalError(f"{what} given twice, first on line {first}", "keep one of them")
            self._lines[key.name, index] = line

    def _refuse_ambiguous_pairs(self) -> None:
        """`rate = 1,5` is a list of two only if another list of the group plainly has two values."""
        pairs = [
            name for name, given in self._elements.items() if len(given) == 2 and not self._keys[name].length
        ]
        # A last zero marks a round number rather than decimals, so 10,50 is a plain pair.
        if all(self._decimal_commas.get(name, "0")[-1] != "0" for name in pairs):
            for name in pairs:
                digits = self._decimal_commas[name]
                remedy = (
                    f"write {digits.replace(',', '.')} for one value, or {digits.replace(',', ', ')} for two"
                )
                refusal = RefusalError(f"{digits} may have a decimal comma", remedy)
                self._refuse(self._keys[name], refusal, self.places[name])

    def _with_comma_hint(self, fault: Fault) -> Fault:
        if digits := self._decimal_commas.get(fault.key.partition(".")[2]):
            return replace(fault, remedy=f"{fault.remedy} (if {digits} has a decimal comma, {_POINT})")
        return fault


def _elements(key: Key, assignment: Assignment) -> dict[int, Any]:
    """The values of one assignment by subscript, without the nulls."""
    values = list(assignment.values)
    while values and values[-1] is None:
        values.pop()
    if not values:
        raise RefusalError("has no value", "give one, or drop the key")
    if key.kind is datetime and not key.is_list and all(isinstance(v, Word) and not v.quoted for v in values):
        values = [Word(" ".join(word.text for word in values if word))]
    indices = _indices(key, assignment.subscript)
    digits = assignment.decimal_comma if key.kind is float else ""
    if digits and (len(values) > len(indices) or re.search(r",0\d", digits)):
        raise RefusalError(
            f"{digits} has a decimal comma or a thousands separator", f"{_POINT}, and no separator"
        )
    if len(values) > len(indices):
        raise RefusalError(
            f"has {len(values)} values, but takes {len(indices)}", _surplus_remedy(key, values)
        )
    return {index: value for index, value in zip(indices, values, strict=False) if value is not None}


def _surplus_remedy(key: Key, values: list[Any]) -> str:
    bare = [value.text for value in values[1:] if isinstance(value, Word) and not value.quoted]
    if bare and key.kind not in (bool, int, float):
        return "put text with spaces or commas in quotes"
    if words := [text for text in bare if text[0].isalpha()]:
        return f"if {words[0][:40]} is a key, put = after it; if a unit or a remark, put ! before it"
    return "drop the others"


def _indices(key: Key, subscript: str | None) -> range:
    size = (key.length or MOST_VALUES) if key.is_list else 1
    if subscript is None:
        return range(1, size + 1)
    if not key.is_list:
        raise RefusalError("is not a list", "drop the subscript")
    if match := _SUBSCRIPT.fullmatch("".join(subscript.split())):
        first, last, stride = int(match[1] or match[2] or 1), int(match[3] or size), int(match[4] or 1)
        if 1 <= first <= last <= size and stride:
            return range(first, last + 1, stride)
    raise RefusalError(f"has no element ({subscript[:40]})", f"give a subscript or a range within 1:{size}")


def _assembled(key: Key, elements: Mapping[int, Any]) -> Any:
    if not key.is_list:
        return elements[1]
    defaults = dict(enumerate(key.default or (), start=1)) if key.length else {}
    merged = [
        elements.get(index, defaults.get(index)) for index in range(1, (key.length or max(elements)) + 1)
    ]
    if not key.gaps and (missing := [index for index, value in enumerate(merged, start=1) if value is None]):
        remedy = f"give all {key.length} values" if key.length else "give the list without gaps"
        raise RefusalError(f"has no value for element {missing[0]}", remedy)
    return merged
