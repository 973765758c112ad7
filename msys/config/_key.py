"""One key of a namelist group: its type, and the values it accepts."""

from collections.abc import Collection, Iterable, Mapping, Set
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Self, Union, get_args, get_origin

import numpy as np

from msys.config._values import RefusalError, Word, converted, shown


@dataclass(frozen=True)
class Key:
    """What a key means and accepts. Bounds and choices apply to each element of a list."""

    doc: str
    units: str = ""
    choices: tuple[Any, ...] = ()
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None

    # These follow from the declaration; see `declared`.
    name: str = ""
    default: Any = None
    kind: type = str  # of the value, or of each element
    is_list: bool = False
    length: int | None = None  # of a list, if it is fixed
    optional: bool = False  # the whole may be None
    gaps: bool = False  # elements may be None

    def declared(self, name: str, annotation: Any, default: Any) -> Self:
        kind, optional = _without_none(annotation)
        key = replace(self, name=name, default=default, kind=kind, optional=optional)
        if get_origin(kind) is not tuple:
            return key
        elements = get_args(kind)
        kind, gaps = _without_none(elements[0])
        length = None if elements[-1] is ... else len(elements)
        return replace(key, kind=kind, is_list=True, length=length, gaps=gaps)

    @property
    def bounds(self) -> str:
        """The accepted range in words, without units."""
        if self.at_least is not None and self.at_most is not None:
            return f"{self.at_least:g} to {self.at_most:g}"
        limits = {"more than": self.above, "at least": self.at_least, "at most": self.at_most}
        return " and ".join(f"{words} {limit:g}" for words, limit in limits.items() if limit is not None)

    def checked(self, value: Any) -> Any:
        """`value` in the declared type. Raises RefusalError."""
        if value is None and self.optional:
            return None
        if hasattr(value, "__array__") and not isinstance(value, np.generic):
            array = np.asanyarray(value)
            value = array[()] if array.ndim == 0 else array
        if not self.is_list:
            return self._element(value)
        if isinstance(value, str | bytes | Mapping | Set) or not isinstance(value, Iterable):
            return (self._element(value),) * (self.length or 1)
        values = list(value)
        if self.length not in (None, len(values)):
            raise RefusalError(f"has {len(values)} values", f"give {self.length}")
        if not values and self.default != ():
            raise RefusalError("is empty", "give a value, or drop the key")
        elements = []
        for number, element in enumerate(values, start=1):
            try:
                elements.append(None if element is None and self.gaps else self._element(element))
            except RefusalError as refusal:
                problem, remedy = refusal.args
                raise RefusalError(
                    f"value {number} {problem}" if len(values) > 1 else problem, remedy
                ) from None
        return tuple(elements)

    def _element(self, given: Any) -> Any:
        value = converted(given, self.kind, self.units)
        if self.choices:
            return self._choice(value, given)
        if (
            (self.above is not None and value <= self.above)
            or (self.at_least is not None and value < self.at_least)
            or (self.at_most is not None and value > self.at_most)
        ):
            raise RefusalError(
                f"is {shown(given if isinstance(given, Word) else value)}", self._range_remedy()
            )
        if isinstance(value, Path) and self.name.endswith("_file"):
            _require_file(value)
        return value

    def _range_remedy(self) -> str:
        return f"give {self.bounds} {self.units}".rstrip()

    def _choice(self, value: Any, given: Any) -> Any:
        spellings = {str(choice).lower(): choice for choice in self.choices}
        if value in self.choices:
            return value
        if str(value).lower() in spellings:
            return spellings[str(value).lower()]
        remedy = f"choose from {', '.join(map(str, self.choices))}"
        if isinstance(value, str) and (near := nearest(value, spellings)):
            remedy = f"did you mean '{spellings[near]}'? Else {remedy}"
        raise RefusalError(f"is {shown(given)}", remedy)


def nearest(name: str, names: Iterable[str], likeness: float = 0.6) -> str | None:
    """The one of `names` that `name` most likely misspells."""
    by_lower_case = {known.lower(): known for known in names}
    matches = get_close_matches(name.lower()[:200], by_lower_case, n=1, cutoff=likeness)
    return by_lower_case[matches[0]] if matches else None


def suggestion(name: str, names: Collection[str]) -> str:
    """The remedy for a name that is none of `names`."""
    near = nearest(name, names)
    return f"did you mean {near}?" if near else f"choose from {', '.join(names)}"


def _without_none(annotation: Any) -> tuple[Any, bool]:
    if get_origin(annotation) not in (Union, UnionType):
        return annotation, False
    (kind,) = (member for member in get_args(annotation) if member is not NoneType)
    return kind, True


def _require_file(path: Path) -> None:
    try:
        if path.is_file():
            return
        if path.is_dir():
            raise RefusalError(f"names the folder {path}", "name a file")
        near = (
            nearest(path.name, (item.name for item in path.parent.iterdir()))
            if path.parent.is_dir()
            else None
        )
    except OSError as error:
        raise RefusalError(
            f"names {path}, which cannot be read ({error.strerror})", "check the path"
        ) from None
    remedy = (
        f"did you mean {near}?"
        if near
        else "check the path; in a namelist it starts at the namelist's folder"
    )
    raise RefusalError(f"names {path}, which does not exist", remedy)
