"""The StoredMeteorology class."""

import math
import os
import warnings
from collections.abc import Sequence
from datetime import datetime
from numbers import Real
from typing import Any, Self

from msys._component import Leader
from msys._errors import Fault, InputError, InputWarning
from msys._variables import Variable
from msys.config._case import Case, Overrides
from msys.config._case import Source as Location
from msys.config._offline import OF_ANALYSES, OfflineConfig
from msys.config._run import RunConfig
from msys.grid import Grid
from msys.grid._domain import Domain
from msys.io._stored._analyses import StoredAnalyses
from msys.io._stored._files import find_files
from msys.io._stored._run import StoredRun
from msys.offline._air import StoredAir
from msys.offline._idealized import IdealizedAnalyses
from msys.offline._output import output_variables
from msys.offline._run import RunSource
from msys.offline._sigma import SigmaSource
from msys.offline._source import Source


class StoredMeteorology(Leader):
    """Meteorology from files, for `Chemistry` in place of an `Atmosphere`. Keywords are the keys of &offline.

    `meteorology_files` is a run's output, pressure-level analyses, or "idealized". The clock starts at
    `start`, by default the files' first time. `times` are those of the records; `grid` is the stored run's
    Grid, or None on analyses.
    """

    _role = "meteorology"
    _preset = "mectm"

    def __init__(
        self,
        meteorology_files: str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | None = None,
        *,
        start: datetime | str | None = None,
        **keys: Any,
    ) -> None:
        self._config = config = OfflineConfig.from_keywords(meteorology_files=meteorology_files, **keys)
        self._source = source = _open(
            config, None if start is None else RunConfig.from_keywords(start=start).start
        )
        self._meteorology = StoredAir(source, config)
        self.start, self.times = source.start, tuple(source.times)
        self.grid: Grid | None = source.mesh.grid if isinstance(source, RunSource) else None
        if source.notes:
            warnings.warn(f"{source.label} has {'; '.join(source.notes)}", InputWarning, stacklevel=2)

    @classmethod
    def from_namelist(cls, source: Location, overrides: Overrides = None) -> Self:
        """From the &offline group and run.start of a namelist file or shipped case."""
        case = Case.load(source, overrides)
        with case.located():
            return cls(start=case.keywords("run").get("start"), **case.keywords("offline"))

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return float(self._meteorology.clock)

    def stable_step(self) -> float:
        """The step in seconds that keeps to `courant` and `dt_max`. A longer one is taken in parts."""
        return self._meteorology.timeline.longest_step(self.time)

    def step(self, dt: float) -> None:
        """Advance by `dt` seconds; a Chemistry then follows with the same step."""
        if not isinstance(dt, Real) or not 0 < dt < math.inf:
            raise InputError(Fault("dt", f"is {dt!r}", "give a positive number of seconds"))
        self._meteorology.step(float(dt))

    def __repr__(self) -> str:
        return f"<StoredMeteorology at {self.time:g} s from {self._source.label}>"

    def _variables(self) -> list[Variable]:
        clock = Variable("model_time", (), self._meteorology.clock, "s", restart=True)
        return [clock, *output_variables(self._meteorology)]

    def _domain(self) -> Domain:
        return self._source.domain()

    def _prepare(self) -> None:
        for carrier in self._meteorology.carriers:
            carrier.check()

    def _require_forcing(self, end: float) -> None:
        self._meteorology.timeline.require(end)


def _open(config: OfflineConfig, start: datetime | None) -> Source:
    if config.idealized:
        _refuse(config.unused(OF_ANALYSES[:2], "the idealized circulation"))
        return SigmaSource(config, IdealizedAnalyses(start, config.frozen), start)
    paths, is_run = find_files(config)
    if not is_run:
        return SigmaSource(config, StoredAnalyses(paths, config), start)
    _refuse(config.unused(OF_ANALYSES, "a run's output, whose own grid is used"))
    return RunSource(config, StoredRun(paths[0]), start)


def _refuse(faults: list[Fault]) -> None:
    if faults:
        raise InputError(*faults)
