"""The &output group."""

from collections.abc import Iterator
from dataclasses import dataclass

from msys._errors import Fault, InputError
from msys.config._group import Group, key
from msys.config._run import SHORTEST_TIME

_POSITIONS = ("mast_x", "mast_y", "mast_latitude", "mast_longitude")
# By key, in a day of model time. Checkpoints and samples need no limit, as a step takes one at most.
_MOST_RECORDS = {
    "interval": 1_000_000,
    "mean_interval": 1_000_000,
    "profile_interval": 1_000_000,
    "series_interval": 10_000_000,
    "mast_interval": 10_000_000,
}
_DAY = 86400.0  # s


@dataclass(frozen=True)
class OutputConfig(Group):
    """What is written, and when."""

    name = "output"

    interval: float = key(3600.0, "between records of output.nc; 0: first and last only", "s", at_least=0)
    checkpoint_interval: float = key(0.0, "between checkpoints; 0: at the end only", "s", at_least=0)
    variables: tuple[str, ...] | None = key(None, "fields of output.nc; default: all")
    precision: str = key("float64", "of output.nc and means.nc", choices=("float64", "float32"))
    mean_interval: float = key(0.0, "span of the time means in means.nc; 0: none", "s", at_least=0)
    mean_variables: tuple[str, ...] | None = key(None, "fields of means.nc; default: those of output.nc")
    profile_interval: float = key(0.0, "span of the mean profiles in profiles.nc; 0: none", "s", at_least=0)
    sample_interval: float | None = key(
        None, "between samples for means and profiles; 0: every step; default 60", "s", at_least=0
    )
    series_interval: float = key(
        0.0, "between records of series.nc, which has budgets and other totals; 0: none", "s", at_least=0
    )
    mast_names: tuple[str, ...] | None = key(None, "one name for each mast in masts.nc")
    mast_x: tuple[float, ...] | None = key(None, "of each mast, from the domain's centre", "m")
    mast_y: tuple[float, ...] | None = key(None, "the same along y", "m")
    mast_latitude: tuple[float, ...] | None = key(
        None, "of each mast, instead of mast_x and mast_y", "degrees", at_least=-90, at_most=90
    )
    mast_longitude: tuple[float, ...] | None = key(
        None, "of each mast, with mast_latitude", "degrees", at_least=-180, at_most=360
    )
    mast_heights: tuple[float, ...] | None = key(
        None, "above ground, rising, the same for all masts; default: the lowest level", "m", above=0
    )
    mast_interval: float | None = key(None, "between records of masts.nc; default 60", "s", above=0)
    mast_variables: tuple[str, ...] | None = key(None, "of masts.nc; default: the state and surface fields")

    def faults(self) -> Iterator[Fault]:
        for name, value in vars(self).items():
            if name.endswith("interval") and value and value < SHORTEST_TIME:
                yield self.fault(name, f"is {value:g} s", f"give at least {SHORTEST_TIME:g}")
            if name.endswith(("variables", "names")) and value and len(set(value)) < len(value):
                yield self.fault(name, "holds a name twice", "give each name once")
        if self.mean_variables and not self.mean_interval:
            yield self.fault("mean_variables", "has no effect without means", "set mean_interval")
        if self.sample_interval is not None and not (self.mean_interval or self.profile_interval):
            problem = "has no effect without means or profiles"
            yield self.fault("sample_interval", problem, "set mean_interval or profile_interval")
        yield from self._mast_faults()

    def refuse_too_many_records(self, duration: float) -> None:
        """Only a day counts, because a long `duration` may be a mere cap on a run that is stopped sooner."""
        span, faults = min(duration, _DAY), []
        for name, most in _MOST_RECORDS.items():
            if (interval := getattr(self, name)) and round(span / interval) > most:
                problem = f"is {interval:g} s, which gives {span / interval:,.0f} records in {span:g} s"
                remedy = f"give at least {span / most:g} s, for at most {most:,} records"
                faults.append(self.fault(name, problem, remedy))
        if faults:
            raise InputError(*faults)

    def _mast_faults(self) -> Iterator[Fault]:
        if not self.mast_names:
            for name in self.changed():
                if name.startswith("mast_"):
                    yield self.fault(name, "describes masts, and none is named", "give mast_names")
            return
        given = tuple(name for name in _POSITIONS if getattr(self, name) is not None)
        if given not in (_POSITIONS[:2], _POSITIONS[2:]):
            remedy = "give either mast_x and mast_y, or mast_latitude and mast_longitude"
            yield self.fault("mast_names", "need one pair of coordinates each", remedy)
        for name in given:
            if (count := len(getattr(self, name))) != len(self.mast_names):
                problem = f"has {count} values for {len(self.mast_names)} mast_names"
                yield self.fault(name, problem, "give one for each mast")
        if self.mast_heights and list(self.mast_heights) != sorted(set(self.mast_heights)):
            yield self.fault("mast_heights", "do not rise", "list them from the lowest up")
