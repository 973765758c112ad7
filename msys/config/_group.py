"""How a namelist group declares its keys, and how values are checked against them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Self

from msys._errors import Fault, InputError


@dataclass(frozen=True)
class Key:
    """What a key means and accepts. Bounds and choices apply to each element of a list."""

    doc: str
    units: str = ""
    choices: tuple[Any, ...] = ()
    above: float | None = None
    at_least: float | None = None
    at_most: float | None = None


def key(default: Any, doc: str, units: str = "", **accepts: Any) -> Any:
    """Declare a key. Its annotation gives the type: bool, int, float, str, Path, datetime, or a
    tuple of these, of fixed or any length. A default of None means "not given", and `doc` then
    says what happens instead."""
    return field(default=default, metadata={"key": Key(doc, units, **accepts)})


@dataclass(frozen=True)
class Group:
    """A namelist group. Subclasses set `name`, declare keys, and check them together in `faults`."""

    name: ClassVar[str]

    @classmethod
    def from_keywords(cls, **keywords: Any) -> Self:
        """Convert and check Python values, reporting all faults together."""
        for item in fields(cls):
            value = keywords.get(item.name)
            if value is not None and "tuple" in str(item.type):
                keywords[item.name] = tuple(value) if hasattr(value, "__len__") else (value,)
        group = cls(**keywords)
        if faults := list(group.faults()):
            raise InputError(*faults)
        return group

    def faults(self) -> Iterator[Fault]:
        """Faults that involve several keys, each of which is valid alone."""
        return iter(())

    def fault(self, key_name: str, problem: str, remedy: str) -> Fault:
        return Fault(f"{self.name}.{key_name}", problem, remedy)


def split_keywords(keywords: dict[str, Any], *groups: type[Group]) -> list[Any]:
    """One checked instance of each group, from keywords that belong to any of them."""
    names = [{item.name for item in fields(group)} for group in groups]
    if unknown := set(keywords).difference(*names):
        raise InputError(*(Fault(name, "is no key", "check its spelling") for name in sorted(unknown)))
    return [
        group.from_keywords(**{name: value for name, value in keywords.items() if name in own})
        for group, own in zip(groups, names, strict=True)
    ]
