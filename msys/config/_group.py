"""How a namelist group declares its keys, and how values are checked against them."""

import pkgutil
import re
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from importlib import import_module
from typing import Any, ClassVar, Self, cast, get_type_hints

from msys._errors import Fault, InputError
from msys.config._key import Key, nearest, suggestion
from msys.config._values import RefusalError

_LEADING_GROUPS = ("run", "grid", "atmosphere")


def key(default: Any, doc: str, units: str = "", **accepts: Any) -> Any:
    """Declare a key. Its annotation gives the type: bool, int, float, str, Path, datetime (UTC, without
    a zone), or a tuple of one of these, of fixed or any length. A default of None means "not given", and
    `doc` then says what happens instead. A Path whose name ends in `_file` must exist."""
    return field(default=default, metadata={"key": Key(doc, units, **accepts)})


@dataclass(frozen=True)
class Group:
    """A namelist group. Subclasses set `name`, declare keys, and check them together in `faults`."""

    name: ClassVar[str]
    #: The group's presence switches its component on, so a resolved namelist has it only if the case does.
    is_switch: ClassVar[bool] = False
    #: If any, only a key that has strayed into one of these groups is sent here.
    neighbours: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def from_keywords(cls, **keywords: Any) -> Self:
        """Convert and check Python values, reporting all faults together."""
        (group,) = split_keywords(keywords, cls)
        return group

    @classmethod
    def examined(cls, values: Mapping[str, Any], doubtful: Collection[str] = ()) -> tuple[Self, list[Fault]]:
        """The group made of those `values` that are valid, and all faults.

        `doubtful` names keys that the user tried to give and that are missing from `values`.
        """
        valid, faults = {}, []
        for name, value in values.items():
            try:
                valid[name] = keys_of(cls)[name].checked(value)
            except RefusalError as refusal:
                faults.append(Fault(f"{cls.name}.{name}", *refusal.args))
        group = cls(**valid)
        # A default stands in for each refused value, so a conflict with one of those may not be real.
        stand_ins = {*doubtful, *values} - valid.keys()
        faults += [fault for fault in group.faults() if stand_ins.isdisjoint(re.findall(r"\w+", str(fault)))]
        return group, faults

    def faults(self) -> Iterator[Fault]:
        """Faults that involve several keys, each of which is valid alone."""
        return iter(())

    def fault(self, key_name: str, problem: str, remedy: str) -> Fault:
        return Fault(f"{self.name}.{key_name}", problem, remedy)

    def changed(self, among: Iterable[str] | None = None) -> list[str]:
        """The keys that differ from their defaults."""
        keys = keys_of(type(self))
        return [
            name for name in (keys if among is None else among) if getattr(self, name) != keys[name].default
        ]

    def rows(self, defaults: Mapping[str, Any]) -> list[tuple[Any, ...]]:
        """List keys as the columns of a table. One value serves all rows; `defaults` fill empty keys."""
        count = max(len(getattr(self, name)) for name in defaults)
        columns = [getattr(self, name) or (default,) for name, default in defaults.items()]
        return [tuple(column[row % len(column)] for column in columns) for row in range(count)]

    def row_faults(self, names: Collection[str], required: Collection[str]) -> Iterator[Fault]:
        """What keeps these list keys from making a table."""
        longest = max(names, key=lambda name: len(getattr(self, name)))
        count = len(getattr(self, longest))
        for name in names if count else ():
            given = len(getattr(self, name))
            if not given and name in required:
                yield self.fault(name, f"is missing beside {longest}", "give it")
            elif given not in (0, 1, count):
                problem = f"has {given} values, but {longest} has {count}"
                yield self.fault(name, problem, f"give one value, or {count}")


def keys_of(group: type[Group]) -> dict[str, Key]:
    return _declared_keys(cast(Hashable, group))  # mypy takes a frozen dataclass's class for unhashable


@cache
def _declared_keys(group: Any) -> dict[str, Key]:
    annotations = get_type_hints(group)
    return {
        item.name: item.metadata["key"].declared(item.name, annotations[item.name], item.default)
        for item in fields(group)
    }


@cache
def all_groups() -> dict[str, type[Group]]:
    """Every group that a module of this package declares, by name."""
    found = {}
    for module in pkgutil.iter_modules(import_module(__package__).__path__):
        for item in vars(import_module(f"{__package__}.{module.name}")).values():
            if isinstance(item, type) and issubclass(item, Group) and hasattr(item, "name"):
                found[item.name] = item
    return {name: found[name] for name in (*_LEADING_GROUPS, *sorted(found)) if name in found}


def unknown_key(name: str, *groups: type[Group]) -> tuple[Fault, str | None]:
    """The fault of a key that none of `groups` has, and the key of theirs that was probably meant."""
    own = [known for group in groups for known in keys_of(group)]
    names = {group.name for group in groups}
    likely = [g for g in all_groups().values() if not g.neighbours or names.intersection(g.neighbours)]
    homes = {known: group.name for group in reversed(likely) for known in keys_of(group)}
    label = f"{groups[0].name}.{name}" if len(groups) == 1 else name
    if name in homes:
        return Fault(label, f"belongs to &{homes[name]}", "move it there"), None
    problem = "is an unknown key"
    near, elsewhere = nearest(name, own), nearest(name, homes, likeness=0.8)
    if elsewhere and not nearest(name, own, likeness=0.8):
        return Fault(label, problem, f"did you mean {elsewhere} of &{homes[elsewhere]}?"), None
    return Fault(label, problem, suggestion(name, own)), near


def split_keywords(keywords: Mapping[str, Any], *groups: type[Group]) -> list[Any]:
    """One checked instance of each group, from keywords that belong to any of them."""
    unknown = [unknown_key(name, *groups) for name in keywords if all(name not in keys_of(g) for g in groups)]
    faults, meant = [fault for fault, _ in unknown], [near for _, near in unknown if near]
    instances = []
    for group in groups:
        instance, found = group.examined({n: v for n, v in keywords.items() if n in keys_of(group)}, meant)
        instances.append(instance)
        faults += found
    if faults:
        raise InputError(*faults)
    return instances
