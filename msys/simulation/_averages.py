"""Means over spans of time, from samples that leave the steps alone."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from msys._variables import Array, Variable
from msys.grid._ranks import Ranks
from msys.io._series import Series
from msys.simulation._clock import has_reached, next_multiple

Sample = dict[str, Array]


def summed(own: Sample, ranks: Ranks) -> Sample:
    """Over the ranks, in one message."""
    if ranks.size == 1:
        return own
    total = ranks.sum(np.concatenate([values.ravel() for values in own.values()]))
    parts = np.split(total, np.cumsum([values.size for values in own.values()])[:-1])
    return {name: part.reshape(values.shape) for (name, values), part in zip(own.items(), parts, strict=True)}


class Averages:
    """Samples after the first step that reaches each sampling time, and integrates the straight lines
    between samples, so that a mean covers exactly its span."""

    def __init__(
        self,
        label: str,
        series: Series,
        variables: Sequence[Variable],
        sample: Callable[[], Sample],
        interval: float,
        sample_interval: float,
    ) -> None:
        self.series = series
        self._label, self._variables, self._sample = label, variables, sample
        self._interval, self._sample_interval = interval, sample_interval
        self._span_begin, self._sampled_at = np.zeros(()), np.zeros(())
        self._last = {variable.name: np.zeros(np.asarray(variable.values()).shape) for variable in variables}
        self._integral = {name: np.zeros_like(last) for name, last in self._last.items()}

    def state(self) -> list[Variable]:
        """What a checkpoint keeps."""
        found = [
            Variable(f"{self._label}.span_begin", (), self._span_begin, "s", restart=True),
            Variable(f"{self._label}.sampled_at", (), self._sampled_at, "s", restart=True),
        ]
        for part, arrays in (("last", self._last), ("integral", self._integral)):
            found += [
                Variable(f"{self._label}.{part}.{v.name}", v.dims, arrays[v.name], restart=True)
                for v in self._variables
            ]
        return found

    def begin(self, time: float) -> None:
        self._span_begin[...] = self._sampled_at[...] = time
        for name, values in self._sample().items():
            self._last[name][...] = values

    def rewind(self) -> None:
        self.series.rewind(float(self._span_begin))

    def after_step(self, time: float) -> None:
        last = float(self._sampled_at)
        due = min(next_multiple(last, self._interval), next_multiple(last, self._sample_interval))
        if self._sample_interval and not has_reached(time, due):
            return
        sample = self._sample()
        while has_reached(time, end := next_multiple(float(self._sampled_at), self._interval)):
            self._integrate(end, time, sample)
            self._write(end, lambda name: self._integral[name])
            self._span_begin[...] = end
            for integral in self._integral.values():
                integral[...] = 0.0
        if not has_reached(float(self._sampled_at), time):
            self._integrate(time, time, sample)

    def write_unfinished(self, time: float) -> None:
        """The span so far, as a record that the whole span replaces if the run goes on."""
        if not has_reached(float(self._span_begin), time):
            sample, half = self._sample(), (time - float(self._sampled_at)) / 2
            self._write(time, lambda name: self._integral[name] + half * (self._last[name] + sample[name]))

    def _integrate(self, end: float, time: float, sample: Sample) -> None:
        """From the last sample to `end`, towards the `sample` of `time`."""
        span = end - float(self._sampled_at)
        for name, values in sample.items():
            last, integral = self._last[name], self._integral[name]
            if not has_reached(end, time):
                values = last + span / (time - float(self._sampled_at)) * (values - last)
            last += values
            last *= span / 2
            integral += last
            last[...] = values
        self._sampled_at[...] = end

    def _write(self, end: float, integral: Callable[[str], Array]) -> None:
        begin = float(self._span_begin)

        def mean_of(name: str) -> Callable[[], Array]:
            return lambda: np.asarray(integral(name) / (end - begin))

        means = [replace(variable, data=mean_of(variable.name)) for variable in self._variables]
        self.series.write(end, means, begin, replace=self.series.last_time > begin)
