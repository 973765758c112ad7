"""The air at any time. Its mass, its fluxes and all other fields are linear between the records."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import numpy as np

from msys._fortran import Extension
from msys._variables import Array
from msys.config._offline import OfflineConfig
from msys.io._stored._files import refuse
from msys.offline._balance import ColumnBalance
from msys.offline._source import Record, Source
from msys.transport._bott import emptying_rate, own_faces

_DRAINED = 0.5  # share of its air that a cell may lose between the sweeps of an adaptive step
_SLACK = 1e-6  # s; summed steps may pass the last record by round-off

_kernels = Extension("offline")


@dataclass(frozen=True)
class _Interval:
    """Pairs are its two ends, on this rank's tile."""

    begin: float
    length: float
    fields: tuple[Mapping[str, Array], Mapping[str, Array]]
    fluxes: tuple[list[Array], list[Array]]  # along z, y and x
    longest_step: float

    def share(self, time: float) -> float:
        return min(max((time - self.begin) / self.length, 0.0), 1.0)


def blend(first: Array, second: Array, share: float, mixed: Array) -> Array:
    _kernels.blend(1 - share, first.ravel(), share, second.ravel(), mixed.ravel())
    return mixed


class Timeline:
    """All that it returns depends on the time alone, so a resumed run gets the same bits."""

    def __init__(self, source: Source, config: OfflineConfig) -> None:
        self._source, self._config = source, config
        self._times = [(time - source.start).total_seconds() for time in source.times]
        self._records: dict[int, tuple[Record, dict[str, Array]]] = {}
        self._intervals: dict[int, _Interval] = {}
        self._blended: dict[str, tuple[float, Array]] = {}
        self._checked = source.first

    def require(self, end: float) -> None:
        """Refuse a run to `end` seconds unless every record up to there is whole."""
        self.require_time(end)
        last = self._source.first if self._config.frozen else self._ending(end) + 1
        for number in range(self._checked, last + 1):
            self._source.check(number)
            self._checked = number + 1

    def longest_step(self, time: float) -> float:
        return self._interval(bisect_right(self._times, time + _SLACK) - 1).longest_step

    def has(self, name: str, time: float) -> bool:
        return name in self._interval(self._ending(time)).fields[0]

    def field(self, name: str, time: float) -> Array:
        """Valid until it is asked for at another time."""
        interval = self._interval(self._ending(time))
        first, second = (fields[name] for fields in interval.fields)
        if first is second:
            return first
        held, values = self._blended.get(name) or (np.nan, np.empty_like(first))
        if held != time:
            self._blended[name] = (time, blend(first, second, interval.share(time), values))
        return values

    def fluxes_at(self, time: float) -> list[Array]:
        """New arrays, along z, y and x."""
        interval = self._interval(self._ending(time))
        pairs = zip(*interval.fluxes, strict=True)
        return [blend(first, second, interval.share(time), np.empty_like(first)) for first, second in pairs]

    def mean_fluxes(self, begin: float, end: float, means: Mapping[int, Array]) -> None:
        """Fill `means`, by axis. The time may span any number of records."""
        for piece, (interval, low, high) in enumerate(self._pieces(begin, end)):
            weight, share = (high - low) / (end - begin), interval.share((low + high) / 2)
            kernel = _kernels.add_blend if piece else _kernels.blend
            for axis, mean in means.items():
                first, second = (fluxes[axis].ravel() for fluxes in interval.fluxes)
                kernel(weight * (1 - share), first, weight * share, second, mean.ravel())

    def _pieces(self, begin: float, end: float) -> Iterator[tuple[_Interval, float, float]]:
        last = self._ending(end)
        first = min(self._within(bisect_right(self._times, begin) - 1), last)
        for number in range(first, last + 1):
            low = begin if number == first else self._times[number]
            yield self._interval(number), low, end if number == last else self._times[number + 1]

    def require_time(self, end: float) -> None:
        source, last = self._source, self._times[-1]
        if not self._config.frozen and end > last + max(_SLACK, 1e-11 * last):
            needed = source.start + timedelta(seconds=round(end, 3))
            problem = f"{source.label} ends at {source.times[-1]}, and the run goes on to {needed}"
            refuse(problem, f"add the later times, or keep run.duration within {last:.10g} s")

    def _ending(self, time: float) -> int:
        """The interval that holds a time; at a record, the one that ends there."""
        return self._within(bisect_left(self._times, time) - 1)

    def _within(self, number: int) -> int:
        first = self._source.first
        return first if self._config.frozen else min(max(number, first), len(self._times) - 2)

    def _interval(self, number: int) -> _Interval:
        number = self._within(number)
        if number not in self._intervals:
            self._intervals = {n: kept for n, kept in self._intervals.items() if abs(n - number) == 1}
            self._intervals[number] = self._load(number)
        return self._intervals[number]

    def _load(self, number: int) -> _Interval:
        source, config = self._source, self._config
        numbers = (number, number if config.frozen else number + 1)
        length = self._times[numbers[1]] - self._times[number] or 1.0
        for own in numbers:
            self._records[own] = self._records.get(own) or self._record(own)
        self._records = {own: self._records[own] for own in numbers}
        (before, first), (after, second) = (self._records[own] for own in numbers)
        # What does not change needs no blending.
        second |= {name: values for name, values in first.items() if np.array_equal(values, second[name])}
        ends, rate = [], 1 / (config.dt_max or source.longest_step)
        for record in (before, after):
            whole = self._fluxes(record, before.air, after.air, length)
            rate = max(rate, self._rate(whole, np.minimum(before.air, after.air)))
            ends.append(self._own_fluxes(whole))
        return _Interval(
            self._times[number], length, (dict(first), dict(second)), (ends[0], ends[1]), 1 / rate
        )

    def _record(self, number: int) -> tuple[Record, dict[str, Array]]:
        """The record's air and fluxes on the whole domain, and its fields on the tile."""
        source = self._source
        record = source.record(number)
        fields = {name: source.cut(whole) for name, whole in {**record.fields, "air": record.air}.items()}
        return Record(np.ascontiguousarray(record.air), record.fluxes, {}), fields

    def _fluxes(self, record: Record, before: Array, after: Array, length: float) -> list[Array]:
        """On the whole domain, as the sweeps take them."""
        source, (upward, *level) = self._source, record.fluxes
        if upward is None and not source.open_lid:
            level = self._balance(level[0], level[1], (after - before) / length)
        given = np.zeros((len(before) + 1, *before.shape[1:])) if upward is None else upward
        fz, fy, fx = (own_faces(flux, axis, source.cyclic[axis]) for axis, flux in enumerate((given, *level)))
        if upward is None:
            _kernels.vertical_flux(fx, fy, before, after, length, source.open_lid, fz)
        return [fz, fy, fx]

    @cached_property
    def _balance(self) -> ColumnBalance:
        return ColumnBalance(self._source)

    def _own_fluxes(self, whole: list[Array]) -> list[Array]:
        x, y = self._source.tile.x, self._source.tile.y
        x_faces, y_faces = (slice(own.start, own.stop + 3) for own in (x, y))
        parts = whole[0][:, y, x], whole[1][:, y_faces, x], whole[2][:, y, x_faces]
        return [np.ascontiguousarray(part) for part in parts]

    def _rate(self, fluxes: list[Array], air: Array) -> float:
        """In 1/s: the inverse of the longest step."""
        rate, mass = emptying_rate(fluxes, air, air) / _DRAINED, np.where(air > 0, air, np.inf)
        for axis, flux in enumerate(fluxes):
            faces = np.moveaxis(flux, axis, 0)
            lost = np.moveaxis(np.maximum(faces[2:-1], 0) - np.minimum(faces[1:-2], 0), 0, axis)
            relief = self._source.polar_relief if axis == 2 else 1.0
            rate = max(rate, float((lost * relief / mass).max()) / self._config.courant)
        return rate
