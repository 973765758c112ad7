"""Frequent small records, interpolated linearly between steps."""

from collections.abc import Callable

from msys.io._series import Series
from msys.simulation._averages import Sample
from msys.simulation._clock import has_reached, next_multiple, slack

_BATCH = 60  # records; a write costs more than a small step


class SampledSeries:
    """Samples just before and after each step that passes a record's time, so it needs no checkpoint."""

    def __init__(
        self,
        series: Series,
        interval: float,
        sample: Callable[[], Sample],
        completed: Callable[[Sample], Sample] = dict,
    ) -> None:
        self.series = series
        self._interval, self._sample, self._completed = interval, sample, completed
        self._before: Sample = {}
        self._waiting: dict[float, Sample] = {}

    def begin(self, time: float) -> None:
        self.series.create()
        self._add(time, self._sample())

    def rewind(self, time: float) -> None:
        self.series.rewind(time + slack(time))
        self.series.create()

    def flush(self) -> None:
        waiting, self._waiting = self._waiting, {}
        self.series.extend(list(waiting), list(waiting.values()))

    def before_step(self, begin: float, end: float) -> None:
        if not has_reached(next_multiple(begin, self._interval), end):
            self._before = self._sample()

    def after_step(self, begin: float, end: float) -> None:
        moment = next_multiple(begin, self._interval)
        after = self._sample() if has_reached(end, moment) else {}
        while has_reached(end, moment):
            sample = after
            if not has_reached(moment, end):
                share = (moment - begin) / (end - begin)
                sample = {name: old + share * (after[name] - old) for name, old in self._before.items()}
            self._add(moment, sample)
            moment = next_multiple(moment, self._interval)

    def _add(self, time: float, sample: Sample) -> None:
        self._waiting[time] = self._completed(sample)
        if len(self._waiting) >= _BATCH:
            self.flush()
