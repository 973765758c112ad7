"""Single values, from Python or from a namelist, to the type that a key declares."""

import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([edq][+-]?\d+)?", re.IGNORECASE | re.ASCII)
_TIME = re.compile(r"\d{4}-?\d\d-?\d\d([T _]\d\d(:?\d\d(:?\d\d(\.\d+)?)?)?)?(Z|(?<=:\d\d)[+-][\d:]+)?")
_TRUTH = dict.fromkeys(("t", "true", "yes", "on"), True) | dict.fromkeys(("f", "false", "no", "off"), False)
_SIGNS = str.maketrans("\N{MINUS SIGN}\N{EN DASH}", "--")
_LONGEST_SHOWN = 60


class RefusalError(Exception):
    """A value that its key does not accept. The arguments are the problem and the remedy."""


@dataclass(frozen=True)
class Word:
    """A value as a namelist spells it. Only the key's type can tell what it means."""

    text: str
    quoted: bool = False
    folder: Path = Path()  # where a relative path starts


def shown(value: Any) -> str:
    text = repr(value.text if isinstance(value, Word) else value)
    if isinstance(value, Word) and not value.quoted and _NUMBER.fullmatch(value.text):
        text = value.text
    return text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "..."


def converted(value: Any, kind: type, units: str = "") -> Any:
    """`value` as a plain bool, int, float, str, Path, or datetime in UTC without a zone."""
    if isinstance(value, np.datetime64 | np.timedelta64):
        value = value.astype(f"{value.dtype.kind}8[us]")
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, timedelta) and units == "s":
        value = value.total_seconds()
    if kind is float:
        return _real(value, f"give a number in {units}, without the unit" if units else "give a number")
    return _CONVERTERS[kind](value)


def _real(value: Any, remedy: str) -> float:
    number = math.nan
    if isinstance(value, Word):
        if _NUMBER.fullmatch(text := value.text.strip().translate(_SIGNS)):
            number = float(re.sub("[dqDQ]", "e", text))
    elif isinstance(value, Real) and not isinstance(value, bool):
        number = float(value) if abs(value) < 1e308 else math.inf  # type: ignore[operator]
    if not math.isfinite(number):
        raise RefusalError(f"is {shown(value)}, which is no finite number", remedy)
    return number


def _integer(value: Any) -> int:
    number = _real(value, "give a whole number")
    if not number.is_integer():
        raise RefusalError(f"is {shown(value)}", "give a whole number")
    # Beyond 2**53 a float would round.
    if isinstance(value, Word) and re.fullmatch(r"[+-]?\d{1,300}", value.text):
        return int(value.text)
    return int(value) if isinstance(value, Integral) else int(number)


def _logical(value: Any) -> bool:
    if isinstance(value, bool):
        return value
    if not isinstance(value, Word):
        raise RefusalError(f"is {shown(value)}", "give True or False")
    if (truth := _TRUTH.get(value.text.strip(" .").lower())) is None:
        raise RefusalError(f"is {shown(value)}", "give .true. or .false.")
    return truth


def _text(value: Any) -> str:
    text = value.text if isinstance(value, Word) else value
    if not isinstance(text, str) or re.search(r"[\x00-\x08\n-\x1f]", text):
        raise RefusalError(f"is {shown(value)}", "give one line of text")
    return text.strip()


def _path(value: Any) -> Path:
    text = _text(os.fspath(value) if isinstance(value, os.PathLike) else value)
    if not text:
        raise RefusalError("is empty", "give a path, or drop the key")
    if re.match(r"\w\w+://|/vsi\w+/", text):
        raise RefusalError(
            f"is {shown(text)}, which is not a local file", "download or unpack it, and give its path"
        )
    # Unlike Path.expanduser, this leaves a name such as '~old.tif' alone.
    path = Path(os.path.expanduser(text))  # noqa: PTH111
    return (value.folder / path if isinstance(value, Word) else path).absolute()


def _time(value: Any) -> datetime:
    remedy = "give year, month, day and UTC time, as '2020-06-21T04:00'"
    try:
        if isinstance(value, date):
            time = datetime.fromisoformat(value.isoformat())
        elif isinstance(value, Word | str):
            text = re.sub(r" *UTC$| +(?=[+Z-])", "", _text(value).upper())
            # fromisoformat alone would take the zone of '2020-06-21+02:00' for the hour.
            if not _TIME.fullmatch(re.sub(r"(:\d\d)\.\d+", r"\1", text)):
                raise ValueError
            time = datetime.fromisoformat(text)
        else:
            raise ValueError
        return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
    except (ValueError, OverflowError):
        raise RefusalError(f"is {shown(value)}, which is no valid date", remedy) from None


_CONVERTERS: dict[type, Callable[[Any], Any]] = {
    bool: _logical,
    int: _integer,
    str: _text,
    Path: _path,
    datetime: _time,
}
