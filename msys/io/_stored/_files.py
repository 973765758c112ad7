"""Finds the files of &offline, and blames its keys for their faults."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

from msys._errors import Fault, InputError
from msys.config._offline import IDEALIZED, OfflineConfig
from msys.io._forcing._sources import _is_parent, _matches

_WORDS = {
    "nesting.": "offline.",
    "forcing_files": "meteorology_files",
    "forcing_names": "meteorology_names",
    "; a parent must be run before its child": "",
}


def refuse(problem: str, remedy: str, key: str = "meteorology_files") -> NoReturn:
    raise InputError(Fault(f"offline.{key}", problem, remedy))


@contextmanager
def own_keys() -> Iterator[None]:
    """The readers that nesting shares speak of its keys."""

    def reworded(text: str) -> str:
        for theirs, ours in _WORDS.items():
            text = text.replace(theirs, ours)
        return text

    try:
        yield
    except InputError as error:
        faults = (replace(f, key=reworded(f.key), remedy=reworded(f.remedy)) for f in error.faults)
        raise InputError(*faults) from None


def find_files(config: OfflineConfig) -> tuple[list[Path], bool]:
    """The paths, and whether they are a run's output."""
    if not config.meteorology_files:
        refuse("is missing", f"give a run's output.nc, pressure-level analyses, or '{IDEALIZED}'")
    with own_keys():
        paths = list(dict.fromkeys(path for given in config.meteorology_files for path in _matches(given)))
        runs = [path for path in paths if _is_parent(path)]
    if runs and len(paths) > 1:
        refuse(f"name a run's output, {runs[0]}, beside other files", "give one output, or analyses alone")
    return paths, bool(runs)
