"""The Simulation class."""

import os
import signal
import warnings
from collections.abc import Callable, Mapping
from math import inf, isfinite
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
from threadpoolctl import threadpool_limits

from msys._component import Component, Leader
from msys._errors import Fault, InputError, InputWarning
from msys._fortran import get_threads
from msys._variables import Variable
from msys.config._case import Case
from msys.config._output import OutputConfig
from msys.config._run import RunConfig
from msys.grid._ranks import world
from msys.io._cf import Layout, provenance
from msys.io._folder import Folder
from msys.io._tiles import Tiles, together
from msys.simulation._callback import Callback
from msys.simulation._clock import even_step, fixed_step, has_reached, next_multiple
from msys.simulation._failure import guard_ranks
from msys.simulation._given import given_components, given_groups, given_namelist
from msys.simulation._machine import share_cores
from msys.simulation._plans import plan_for
from msys.simulation._plans._plan import Components, Plan
from msys.simulation._records import Records, atmosphere_for
from msys.simulation._store import FolderStore, Store
from msys.simulation._watch import Progress, Signals, Stopwatch, ending

if TYPE_CHECKING:
    import xarray

    from msys.atmosphere import Atmosphere
    from msys.chemistry import Chemistry
    from msys.simulation._steady import Steady

Location = str | os.PathLike[str]


class Simulation:
    """Steps and records a model. Keywords are the keys of &run and &output.

    The first argument is the model that owns the clock: an Atmosphere, or another model that runs
    alone. It becomes `model`; `atmosphere`, `chemistry` and `sea_ice` are None where the run has none.

    Files are written only if `output` names a folder. Results that it already holds are continued
    with `resume`, or replaced with `overwrite`. Under MPI every rank must make the same calls.
    """

    def __init__(
        self,
        atmosphere: "Leader | Chemistry",
        chemistry: "Chemistry | None" = None,
        *,
        sea_ice: Any = None,
        output: Location | None = None,
        resume: bool = False,
        overwrite: bool = False,
        **keys: Any,
    ) -> None:
        parts = given_components(atmosphere, chemistry, sea_ice)
        run, recording = given_groups(parts.leader, keys)
        _prepare(output, resume, overwrite)
        heading = Layout("msys simulation", run.start, given_namelist(parts, run, recording), ())
        self._assemble(parts, run, recording, heading, output, resume, overwrite)

    @classmethod
    def from_namelist(
        cls,
        case: Location,
        overrides: Mapping[str, Any] | None = None,
        *,
        output: Location | None = None,
        resume: bool = False,
        overwrite: bool = False,
    ) -> Self:
        """From a namelist file or the name of a shipped case. `overrides` maps "group.key" to a value."""
        with together(world().comm):
            loaded = Case.load(case, overrides)
        return cls._from_plan(plan_for(loaded), output, resume, overwrite)

    @classmethod
    def _from_plan(cls, plan: Plan, output: Location | None, resume: bool, overwrite: bool) -> Self:
        _prepare(output, resume, overwrite)
        case, simulation = plan.case, cls.__new__(cls)
        run, recording = case.group("run"), case.group("output")
        heading = Layout(case.name, run.start, plan.namelist(), ())
        with case.located():
            simulation._assemble(plan.build(), run, recording, heading, output, resume, overwrite)
        simulation._log(plan.summary())
        return simulation

    def _assemble(
        self,
        parts: Components,
        run: RunConfig,
        recording: OutputConfig,
        heading: Layout,
        output: Location | None,
        resume: bool,
        overwrite: bool,
    ) -> None:
        recording.refuse_too_many_records(run.duration)
        self.model = leader = parts.leader
        self.atmosphere = cast("Atmosphere", leader if leader._role == "atmosphere" else None)
        self.sea_ice = leader if leader._role == "sea_ice" else parts.sea_ice
        self.chemistry: Chemistry | None = parts.chemistry
        stepped = ((leader._role, leader), ("sea_ice", parts.sea_ice), ("chemistry", parts.chemistry))
        self._stepped: list[tuple[str, Component]] = [(role, part) for role, part in stepped if part]
        self._run, self._recording = run, recording
        self._callbacks: list[Callback] = []
        self._steps = np.zeros(())
        self._begun = self._stopping = False
        self._landed = -inf
        self._watch = Stopwatch()
        components = [part for _, part in self._stepped]
        variables = [variable for component in components for variable in component._variables()]
        self._steady = _steady_watch(run, leader, variables)
        variables += self._steady.variables() if self._steady else []
        self._state = [v for v in variables if v.restart] + [
            Variable("run.steps", (), self._steps, restart=True)
        ]

        self._domain = domain = leader._domain()
        tiles = Tiles(domain.ranks.comm, domain.index, domain.sizes)
        folder = None if output is None else Path(output).expanduser().absolute()
        self._records = Records(
            recording, leader, domain, [v for v in variables if v.output], heading, tiles, folder
        )
        self._store = Store(self._records)
        if folder:
            self._store = store = FolderStore(self._records, folder, tiles, domain, heading, self._state)
            source = provenance("")["source"]
            store.log(f"{source}, ranks: {domain.ranks.size}, threads on each: {get_threads()}")
            store.check(resume, overwrite)
            if resume and store.can_resume():
                changes = store.load()
                for component in components:
                    component._restore()
                store.log("\n  changed ".join([f"resuming at {self.time:g} s", *changes]))

    @property
    def grid(self) -> Any:
        """The model's Grid, or None if it has none."""
        return getattr(self.model, "grid", None)

    @property
    def time(self) -> float:
        """Seconds since the start."""
        time = float(self.model.time)
        return self._landed if has_reached(time, self._landed) and has_reached(self._landed, time) else time

    @property
    def steps(self) -> int:
        """Steps taken since the start."""
        return int(self._steps)

    @property
    def steady(self) -> bool:
        """Whether `run.until_steady` has found the fields steady when it last compared them."""
        return bool(self._steady and self._steady.change <= self._steady.tolerance)

    def add_callback(
        self, function: Callable[[Self], object], *, interval: float | None = None, steps: int | None = None
    ) -> None:
        """Call `function(simulation)` at each multiple of `interval` seconds, on which steps then land,
        or after every `steps` steps; by default after each. Records show what it has changed."""
        self._callbacks.append(Callback(function, interval, steps))

    def stop(self) -> None:
        """From a callback: end the run after this step, with a last record and a checkpoint."""
        self._stopping = True

    def run(self, until: float | None = None, *, progress: bool = False) -> None:
        """Step to `until` seconds after the start, by default run.duration. `progress` shows a bar."""
        end = self._checked_end(until)
        ranks = self._domain.ranks
        shown, self._stopping = progress and ranks.rank == 0, False
        with Signals() as signals, threadpool_limits(1, "blas"), self._store.opened():
            with Progress("start-up", "steps", shown, self._log) as bar:

                def starting(done: float, total: float) -> None:
                    bar.update(done, total)
                    if number := int(ranks.max(signals.received)):
                        self._log(f"stopped by {signal.Signals(number).name} before the clock started")
                        raise ending(number)

                self._begin(starting)
            with Progress("run", "s", shown, self._log) as bar:
                bar.update(self.time, end)
                number = 0
                while not (has_reached(self.time, end) or self._stopping or number):
                    dt = self._advance(end)
                    bar.update(self.time, end, f"dt {dt:.3g} s")
                    if ranks.size > 1:
                        number, stopping = map(int, ranks.max([signals.received, self._stopping]))
                        self._stopping = bool(stopping)
                    else:
                        number = signals.received
            if number and not has_reached(self.time, end):
                self._save()
                self._log(f"stopped by {signal.Signals(number).name} at {self.time:g} s")
            else:
                self._finish()
            if self._steady and until is None and not (self.steady or self._stopping or number):
                warnings.warn(self._steady.complaint(), InputWarning, stacklevel=2)
            if number:
                raise ending(number)
            self._store.close()

    def step(self) -> None:
        """Take the step that `run` would take next. Steps may go beyond run.duration."""
        end = inf if has_reached(self.time, self._run.duration) else self._run.duration
        with self._store.opened():
            self._begin(lambda done, total: None)
            self._advance(end)
            if has_reached(self.time, end):
                self._finish()
                self._store.close()

    def to_xarray(self, what: str = "state") -> "xarray.Dataset":
        """A copy of the present "state", laid out as output.nc with one record; or all records so far
        of "output", "means", "profiles", "masts" or "series". Under MPI, every rank gets the whole domain."""
        self.model._prepare()
        return self._records.to_xarray(what, self.time)

    def __repr__(self) -> str:
        return f"<Simulation at {self.time:g} of {self._run.duration:g} s on {self.grid or self.model!r}>"

    def _checked_end(self, until: float | None) -> float:
        key, end = ("run.duration", self._run.duration) if until is None else ("until", until)
        if not isinstance(end, Real) or not isfinite(end):
            raise InputError(Fault(key, f"is {end!r}", "give seconds since the start"))
        reached = max(self.time, self._store.reached)
        if not has_reached(float(end), reached):
            problem = f"is {end:g} s, but the run has already reached {reached:g} s"
            raise InputError(Fault(key, problem, "give a later time, counted from the start"))
        self._recording.refuse_too_many_records(float(end) - reached)
        self.model._require_forcing(float(end))
        if self.chemistry:
            self.chemistry._require_forcing(float(end))
        return float(end)

    def _begin(self, progress: Callable[[float, float], None]) -> None:
        if self._begun:
            return
        with self._watch.timing("start-up"):
            self.model._start_up(progress)
            self.model._prepare()
        with self._watch.timing("output"):
            self._store.begin(self.time)
        self._begun = True
        if self._recording.checkpoint_interval:
            self._save()
        self._first_step = self.steps

    def _advance(self, end: float) -> float:
        """One step. Neither `end` nor checkpoints shape it, except that the last is cut to land on `end`.
        The checkpoint is then of the state before it, from which a longer run goes on as if unbroken."""
        begin, timing = float(self.model.time), self._watch.timing
        intervals = [self._recording.interval, *(callback.interval for callback in self._callbacks)]
        target = min(next_multiple(begin, interval) for interval in intervals)
        with timing(self.model._role):
            if self._run.dt:
                dt = fixed_step(target - begin, self._run.dt)
            else:
                dt = even_step(target - begin, self.model.stable_step())
        is_cut = not has_reached(end, begin + dt)
        with timing("output"):
            if is_cut:
                dt = end - begin
                self._store.prepare_checkpoint(end)
            self._records.before_step(begin, begin + dt)

        if self._steady:
            self._steady.before_step()
        for role, part in self._stepped:
            with timing(role):
                part.step(dt)
        self._steps += 1
        if self._steady and self._steady.after_step(dt):
            self._log(f"step {self.steps}: {'steady' if self.steady else 'change'} {self._steady.change:.2g}")
            self._stopping |= self.steady
        now, self._landed = float(self.model.time), min(target, end)

        for callback in self._callbacks:
            if callback.is_due(self.steps, begin, now):
                with timing("callbacks"):
                    callback.function(self)
                    self.model._prepare()  # takes up, and checks, what the callback has changed
        with timing("output"):
            self._records.after_step(begin, now)
            if is_cut:
                self._records.finish(end)
                self._store.commit_checkpoint(self.time)
        if has_reached(now, next_multiple(begin, self._recording.checkpoint_interval)):
            self._save()
        return dt

    def _finish(self) -> None:
        with self._watch.timing("output"):
            self._records.finish(self.time)
        self._save()
        self._log(f"done: {self.time:g} s in {self.steps} steps")

    def _save(self) -> None:
        with self._watch.timing("output"):
            self._store.save(self.time)

    def _log(self, text: str) -> None:
        self._store.log(text)

    def _time_report(self) -> str:
        return self._watch.report(self.steps - self._first_step, self._domain.cells)


def _steady_watch(run: RunConfig, leader: Leader, variables: list[Variable]) -> "Steady | None":
    if not run.until_steady:
        return None
    atmosphere = atmosphere_for(run, "until_steady", leader)
    from msys.simulation._steady import Steady

    return Steady(run, atmosphere, variables)


def _prepare(output: Location | None, resume: bool, overwrite: bool) -> None:
    """What comes before allocation."""
    if resume and overwrite:
        raise InputError(Fault("resume", "and overwrite contradict each other", "drop one of them"))
    if output is None and (resume or overwrite):
        raise InputError(Fault("resume" if resume else "overwrite", "needs a folder", "give output too"))
    ranks = world()
    guard_ranks()
    share_cores(ranks)
    with together(ranks.comm):
        if output is not None and ranks.rank == 0:
            Folder(Path(output).expanduser()).check(resume, overwrite)
