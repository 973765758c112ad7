"""Where each field of the forcing comes from. A source gives whole-domain values on (field, y, x)."""

from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from msys._errors import Fault, InputError
from msys._variables import Array
from msys.config._ice_forcing import FIELDS, IceForcingConfig
from msys.grid import Grid
from msys.seaice import _built_in
from msys.seaice._arrays import checked, is_map

_SLACK = 1e-3  # s


class Source:
    """`at` takes seconds since the start; y and x may have length 1."""

    def __init__(self, names: Sequence[str], at: Callable[[float], Array], steady: bool = False) -> None:
        self.names, self.at, self.steady = tuple(names), at, steady

    def require(self, end: float) -> None:
        """Refuse to run to `end` seconds if the values stop earlier."""


class Series(Source):
    """Linear between records, two of which are held. With a `period`, the clock starts at `phase`."""

    def __init__(
        self,
        names: Sequence[str],
        times: Array,
        record: Callable[[int], Array],
        blame: tuple[str, datetime],
        period: float = 0.0,
        phase: float = 0.0,
    ) -> None:
        super().__init__(names, self._between)
        self._times, self._record, self._blame = times.tolist(), record, blame
        self._period, self._phase, self._held = period, phase, -1

    def require(self, end: float) -> None:
        (key, start), first, last = self._blame, self._times[0], self._times[-1]
        if not self._period and (first > _SLACK or last < end - _SLACK):
            has, needs = (
                " to ".join(f"{start + timedelta(seconds=time):%Y-%m-%d %H:%M:%S}" for time in span)
                for span in ((first, last), (0, end))
            )
            remedy = "give a longer series, or change run.start or run.duration"
            raise InputError(Fault(key, f"covers {has}, and the run needs {needs}", remedy))

    def _between(self, time: float) -> Array:
        if self._period:
            time = (time + self._phase) % self._period
        index = min(max(bisect_right(self._times, time), 1), len(self._times) - 1) - 1
        if index != self._held:
            self._lower = self._record(index)
            self._rate = (self._record(index + 1) - self._lower) / (
                self._times[index + 1] - self._times[index]
            )
            self._held = index
        return self._lower + (time - self._times[index]) * self._rate


def varies(value: Any) -> bool:
    """Whether a keyword holds more than a key can."""
    return callable(value) or isinstance(value, tuple) or is_map(value)


def sources(
    config: IceForcingConfig, given: Mapping[str, Any], grid: Grid, start: datetime, sea: Any
) -> tuple[list[Source], list[str]]:
    """The sources, and the fields that the user has given beside the built-in forcing."""
    values = {name: value for name in FIELDS if (value := getattr(config, name)) is not None} | dict(given)
    found = [_from_python(name, value, start, sea) for name, value in values.items()]
    if config.forcing_file:
        from msys.io._ice_forcing import read_ice_forcing

        for names, times, record in read_ice_forcing(config.forcing_file, start, grid.x, grid.y, sea):
            if twice := sorted(values.keys() & set(names)):
                raise InputError(config.fault(twice[0], "is also in the forcing_file", "drop one of them"))
            if times is None:
                found.append(_steady(names, record(0)))
            else:
                found.append(Series(names, times, record, ("ice_forcing.forcing_file", start)))
    own = [name for source in found for name in source.names]
    if config.forcing == "arctic" and (left := [n for n in _built_in.ARCTIC_FIELDS if n not in own]):
        times, year = _built_in.arctic_year()
        table = np.array([year[name] for name in left]).T[..., None, None]
        phase = _built_in.since_new_year(start)
        found.append(Series(left, times, table.__getitem__, ("", start), _built_in.YEAR, phase))
    if config.forcing == "cyclone" and (left := [n for n in _built_in.CYCLONE_FIELDS if n not in own]):
        found.append(Source(left, lambda time: np.array([*map(_built_in.cyclone(grid, time).get, left)])))
    return found, own


def _steady(names: Sequence[str], values: Array) -> Source:
    return Source(names, lambda time: values, steady=True)


def _from_python(name: str, value: Any, start: datetime, sea: Array) -> Source:
    def plane(values: Any) -> Array:
        array = checked(IceForcingConfig, name, values, (), sea.shape, sea=sea)
        return array.reshape(1, *(array.shape or (1, 1)))

    if callable(value):
        return Source([name], lambda time: plane(value(time)))
    if not isinstance(value, tuple):
        return _steady([name], plane(value))
    try:
        clock, records = value
        if (seconds := np.asarray(clock)).dtype.kind == "M":
            seconds = (seconds - np.datetime64(start)) / np.timedelta64(1, "s")
        times = seconds / np.timedelta64(1, "s") if seconds.dtype.kind == "m" else seconds.astype(float)
        if times.ndim != 1 or times.size < 2 or not (np.isfinite(times).all() and np.diff(times).min() > 0):
            raise ValueError
    except (TypeError, ValueError):
        remedy = "give at least two rising times, as seconds since the start or datetime64, and their values"
        raise InputError(Fault(name, "is no pair (times, values)", remedy)) from None
    table = checked(IceForcingConfig, name, records, times.shape, (times.size, *sea.shape), sea=sea)
    table = table.reshape(times.size, 1, *(table.shape[1:] or (1, 1)))
    return Series([name], times, table.__getitem__, (name, start))
