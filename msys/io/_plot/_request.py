"""The options of `msys plot`, and their checks."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from msys._errors import Fault, InputError
from msys.io._plot._results import Results

STILLS = (".png", ".pdf", ".svg", ".jpg")


@dataclass(frozen=True)
class Request:
    file: Path
    output: Path | None = None
    variable: str | None = None
    time: float | None = None
    height: float | None = None
    level: int | None = None
    section: str | None = None
    profile: bool = False
    x: float | None = None
    y: float | None = None
    top: float | None = None
    animate: bool = False

    @property
    def given(self) -> list[str]:
        return [item.name for item in fields(self) if getattr(self, item.name) is not item.default]

    def check(
        self,
        results: Results,
        view: str,
        options: Collection[str],
        ranges: Mapping[str, Any],
        found: Sequence[Fault] = (),
    ) -> None:
        """Refuse all but these `options`, values beyond their `ranges`, and the faults already `found`.

        Every view but a series also takes a time, or is animated.
        """
        usable = {"file", "output", "variable", *options}
        usable |= set() if view == "series" else {"animate" if self.animate else "time"}
        faults = [
            Fault(f"--{name}", f"has no meaning for this {view} of {results.path.name}", "drop it")
            for name in self.given
            if name not in usable
        ]
        if view == "series" and self.variable and not results.changes(self.variable):
            faults.append(Fault("--variable", f"{self.variable} does not change with time", "choose another"))
        for name, (lowest, highest) in {"time": (0, results.times[-1]), **ranges}.items():
            if (
                name in usable
                and name in self.given
                and not lowest <= (value := getattr(self, name)) <= highest
            ):
                faults.append(Fault(f"--{name}", f"is {value:g}", f"give {lowest:g} to {highest:g}"))
        if faults or found:
            raise InputError(*faults, *found)


def checked_destination(path: Path, kinds: tuple[str, ...], option: str) -> Path:
    if path.suffix.lower() not in kinds:
        raise InputError(Fault(option, f"is {path}", f"end it in {' or '.join(kinds)}"))
    if not path.parent.is_dir():
        raise InputError(Fault(option, f"the folder {path.parent} does not exist", "create it first"))
    return path
