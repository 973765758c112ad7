"""The &chemistry group."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from msys._errors import Fault
from msys.config._group import Group, key

_SOURCE_KEYS = (
    "source_tracer",
    "source_x",
    "source_y",
    "source_height",
    "source_rate",
    "source_start",
    "source_end",
)


@dataclass(frozen=True)
class ChemistryConfig(Group):
    """Passive tracers and point sources. A source key has one value for all sources, or one for each."""

    name = "chemistry"
    is_switch = True

    tracers: tuple[str, ...] = key(("tracer",), "names of the tracers")
    background: tuple[float, ...] = key(
        (0.0,),
        "initial and large-scale mixing ratio: one for all tracers, or one for each",
        "kg/kg",
        at_least=0,
    )
    source_rate: tuple[float, ...] | None = key(None, "emission of each point source", "kg/s", at_least=0)
    source_tracer: tuple[str, ...] | None = key(None, "the tracer it emits; needed if there are several")
    source_x: tuple[float, ...] | None = key(
        None, "its distance along x from the domain's centre; default 0", "m"
    )
    source_y: tuple[float, ...] | None = key(None, "the same along y", "m")
    source_height: tuple[float, ...] | None = key(
        None, "its height above the ground; default 0", "m", at_least=0
    )
    source_start: tuple[float, ...] | None = key(
        None, "when it begins, after the run's start; default 0", "s"
    )
    source_end: tuple[float, ...] | None = key(None, "when it ends; default never", "s")

    @property
    def source_count(self) -> int:
        return max(len(getattr(self, name) or ()) for name in _SOURCE_KEYS)

    def faults(self) -> Iterator[Fault]:
        for name in self.tracers:
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
                yield self.fault(
                    "tracers", f"{name!r} is no name", "use a letter, then letters, digits and _"
                )
        if len(set(self.tracers)) < len(self.tracers):
            yield self.fault("tracers", "has a name twice", "give each tracer its own")
        if len(self.background) not in (1, len(self.tracers)):
            problem = f"has {len(self.background)} values for {len(self.tracers)} tracers"
            yield self.fault("background", problem, "give one, or one for each")
        if not (count := self.source_count):
            return
        for name in _SOURCE_KEYS:
            if (given := len(getattr(self, name) or ())) not in (0, 1, count):
                yield self.fault(name, f"has {given} values for {count} sources", "give one, or one for each")
        if self.source_rate is None:
            yield self.fault("source_rate", "is missing", "give each source's emission in kg/s")
        if self.source_tracer is None and len(self.tracers) > 1:
            yield self.fault("source_tracer", "is missing", "name the tracer of each source")
        for name in sorted(set(self.source_tracer or ()) - set(self.tracers)):
            yield self.fault(
                "source_tracer", f"{name!r} is no tracer", f"choose from {', '.join(self.tracers)}"
            )
