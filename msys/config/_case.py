"""A case: a namelist with its overrides, read and checked as a whole."""

import os
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any, Self

from msys._errors import Fault, InputError
from msys.config._group import Group, all_groups, keys_of, unknown_key
from msys.config._key import nearest
from msys.config._namelist import Block, parse, read_text
from msys.config._presets import preset
from msys.config._settings import Settings
from msys.config._values import shown
from msys.config._writer import group_text

Source = str | os.PathLike[str]
Overrides = Mapping[str, Any] | None

_OVERRIDE = re.compile(r"\s*&?(?:(\w+)[.%])?([\w-]+)\s*(?:\(([^()]*)\))?\s*")
_OVERRIDE_PLACE = "override"
_MOST_FAULTS = 100


class Case:
    """All groups of a run, checked. Keys that were not given have their defaults.

    `overrides` maps "group.key" or "group.key(2)" to a Python value, or to a string that is read as in a
    namelist, quotes optional. None restores the default. Their paths start at the working directory.
    """

    def __init__(self, text: str, overrides: Overrides = None, path: Path = Path("namelist")) -> None:
        """`path` is where `text` came from: it names the case, and relative paths start at its folder."""
        self.path, self.name = path, path.stem
        self._settings = {name: Settings(group) for name, group in all_groups().items()}
        self._group_places: dict[str, str] = {}
        self._groups: dict[str, Group] = {}
        self._given: dict[str, list[str]] = {}

        blocks, faults = parse(text, str(path), path.absolute().parent)
        for block in blocks:
            faults += self._take_block(block)
        for target, value in (overrides or {}).items():
            faults += self._take_override(target, value)
        for name, settings in self._settings.items():
            self._groups[name], self._given[name], found = settings.resolve()
            if name == "run":  # which comes first
                self._take_preset(self.group("run").model)
            faults += found
        if faults:
            raise InputError(*self._in_order([self._placed(fault) for fault in faults]))

    @classmethod
    def load(cls, source: Source, overrides: Overrides = None) -> Self:
        """Read a namelist file, or else the shipped case of that name."""
        path = find_case(source)
        return cls(read_text(path), overrides, path)

    def has(self, name: str) -> bool:
        """Whether the namelist or an override mentions this group."""
        return name in self._group_places

    def group(self, name: str) -> Any:
        """The frozen dataclass of a group."""
        return self._groups[name]

    def keywords(self, *group_names: str) -> dict[str, Any]:
        """The checked values of the keys that were given in these groups."""
        return {key: getattr(self._groups[name], key) for name in group_names for key in self._given[name]}

    def settle(self, name: str, **values: Any) -> None:
        """Fill in keys of a group whose defaults follow from the input files."""
        self._groups[name] = replace(self._groups[name], **values)

    def place_of(self, name: str) -> str:
        """Where a group that the case has was given."""
        return self._group_places[name]

    def resolved_text(self, names: Collection[str] | None = None) -> str:
        """A namelist with every key, and absolute paths, that reads back to the same groups."""
        return "".join(
            group_text(group)
            for name, group in self._groups.items()
            if (self.has(name) or self._given[name] or not group.is_switch)
            and (names is None or name in names)
        )

    @contextmanager
    def located(self) -> Iterator[None]:
        """Add file and line to the faults of an InputError raised inside."""
        try:
            yield
        except InputError as error:
            placed = InputError(*map(self._placed, error.faults))
            raise placed.with_traceback(error.__traceback__) from None

    def _take_block(self, block: Block) -> list[Fault]:
        place, faults = f"{self.path}:{block.line}", []
        name: str | None = block.name
        if block.name not in self._settings:
            fault, name = _unknown_group(block.name, [item.key for item in block.assignments], place)
            faults.append(fault)
        elif self.has(block.name):
            problem = f"is given twice, first at {self._group_places[block.name]}"
            faults.append(Fault(f"&{block.name}", problem, "merge the two", place))
        else:
            self._group_places[block.name] = place
        if name is not None:
            for assignment in block.assignments:
                self._settings[name].assign(assignment, f"{self.path}:{assignment.line}")
        return faults

    def _take_override(self, target: str, value: Any) -> list[Fault]:
        if not (match := _OVERRIDE.fullmatch(str(target).lower())):
            return [
                Fault(
                    "", f"{shown(target)} names no key", "write group.key, as run.duration", _OVERRIDE_PLACE
                )
            ]
        group, name, subscript = match.groups()
        if group is None:
            homes = [f"{home}.{name}" for home, kind in all_groups().items() if name in keys_of(kind)]
            if not homes:
                return [replace(unknown_key(name, *all_groups().values())[0], place=_OVERRIDE_PLACE)]
            return [Fault(name, "lacks its group", f"write {' or '.join(homes)}", _OVERRIDE_PLACE)]
        if group not in self._settings:
            return [_unknown_group(group, [name], _OVERRIDE_PLACE)[0]]
        self._group_places.setdefault(group, _OVERRIDE_PLACE)
        self._settings[group].override(name, subscript, value, _OVERRIDE_PLACE)
        return []

    def _take_preset(self, model: str) -> None:
        def given(target: str) -> bool:
            home, name = target.split(".")
            return self._settings[home].has(name)

        for target, value in preset(model, given).items():
            home, name = target.split(".")
            if not given(target):
                self._settings[home].override(name, None, value, f"{self.path}: the preset '{model}'")

    def _placed(self, fault: Fault) -> Fault:
        group, _, name = fault.key.partition("(")[0].partition(".")
        if fault.place or group not in self._settings:
            return fault
        place = self._settings[group].places.get(name) or self._group_places.get(group) or str(self.path)
        return replace(fault, place=place)

    def _in_order(self, faults: list[Fault]) -> list[Fault]:
        def line(fault: Fault) -> float:
            number = fault.place.removeprefix(f"{self.path}:")
            return int(number) if number.isdecimal() else float("inf")

        faults = sorted(dict.fromkeys(faults), key=line)
        if (more := len(faults) - _MOST_FAULTS) > 0:
            faults[_MOST_FAULTS:] = [Fault("", f"has {more} more faults", "mend these first", str(self.path))]
        return faults


def _unknown_group(name: str, key_names: list[str], place: str) -> tuple[Fault, str | None]:
    """The fault, and the group that was meant if its keys bear that out."""
    groups = all_groups()
    shared = {known: len(keys_of(group).keys() & key_names) for known, group in groups.items()}
    fitting = [known for known, count in shared.items() if 2 * count > len(key_names)]
    near = nearest(name, fitting, likeness=0) or nearest(name, groups)
    remedy = f"did you mean &{near}?" if near else f"choose from &{', &'.join(groups)}"
    return Fault(f"&{name}", "is an unknown group", remedy, place), near if near in fitting else None


def parse_override(text: str) -> tuple[str, str]:
    """Split "group.key=value" into an item of `overrides`."""
    target, equals, value = text.partition("=")
    if not equals:
        remedy = "write group.key=value with no spaces, as run.duration=900"
        raise InputError(Fault("", f"{shown(text)} has no value", remedy, _OVERRIDE_PLACE))
    return target.strip().lower(), value.strip()


def keywords_from(source: Source, overrides: Overrides, *group_names: str) -> dict[str, Any]:
    """Keywords for a component's constructor, from these groups of a namelist."""
    return Case.load(source, overrides).keywords(*group_names)


def shipped_cases() -> dict[str, Path]:
    """The namelists that are installed with msys, by name."""
    paths = [
        Path(str(item)) for item in (files("msys") / "namelists").iterdir() if item.name.endswith(".nml")
    ]
    return {path.stem: path for path in sorted(paths)}


def description(path: Path) -> str:
    """The first comment line of a namelist."""
    comment = re.search(r"^\s*!+[ \t]*(\S.*)", read_text(path), re.MULTILINE)
    return comment[1].strip() if comment else ""


def find_case(source: Source) -> Path:
    """The file `source`, or else the shipped case of that name."""
    text = os.fspath(source)
    path, shipped = Path(os.path.expanduser(text)), shipped_cases()  # noqa: PTH111
    try:
        if path.exists() and not path.is_dir():
            return path
        if text.removesuffix(".nml") in shipped:
            return shipped[text.removesuffix(".nml")]
        is_folder, beside = path.is_dir(), [str(item) for item in path.parent.glob("*.nml")]
    except OSError as error:
        raise InputError(Fault("", f"cannot be read ({error.strerror})", "check the path", text)) from None
    remedy = f"give a namelist file, or one of the shipped cases: {', '.join(shipped)}"
    if near := nearest(text, [*beside, *shipped]):
        remedy = f"did you mean {near}? Else {remedy}"
    raise InputError(
        Fault("", "is a folder" if is_folder else "is neither a file nor a shipped case", remedy, text)
    )
