"""For components that were built in Python, what a plan does for a case."""

from dataclasses import replace
from typing import Any

from msys._component import Leader
from msys._errors import Fault, InputError
from msys.config._group import Group, split_keywords
from msys.config._output import OutputConfig
from msys.config._run import RunConfig
from msys.config._writer import group_text
from msys.simulation._plans._plan import Components


def given_components(first: Any, chemistry: Any, sea_ice: Any) -> Components:
    """A Chemistry that comes first brings its own air, such as a box."""
    if not isinstance(first, Leader) and chemistry is None and hasattr(first, "tracers"):
        first, chemistry = first.atmosphere, first
    if not isinstance(first, Leader):
        remedy = "give an Atmosphere or another model, or use Simulation.from_namelist"
        raise InputError(Fault("atmosphere", f"is {first!r}", remedy))
    for name, part in (("chemistry", chemistry), ("sea_ice", sea_ice)):
        if part is not None and getattr(part, "atmosphere", None) is not first:
            raise InputError(Fault(name, "does not belong to this atmosphere", "build it on the same one"))
    return Components(first, chemistry, sea_ice)


def given_groups(leader: Leader, keys: dict[str, Any]) -> tuple[RunConfig, OutputConfig]:
    run, recording = split_keywords({"model": leader._preset} | keys, RunConfig, OutputConfig)
    if "start" in keys and run.start != leader.start:
        remedy = f"give it to {type(leader).__name__} instead"
        raise InputError(run.fault("start", "differs from the model's", remedy))
    if run.model != leader._preset:
        remedy = "drop it; in Python the components take the keys of a preset"
        raise InputError(run.fault("model", f"differs from '{leader._preset}', which is given", remedy))
    return replace(run, start=leader.start), recording


def given_namelist(parts: Components, run: RunConfig, recording: OutputConfig) -> str:
    """Of the groups that the components hold as attributes."""
    holders = (run, *parts.leader._settings(), parts.sea_ice, parts.chemistry, recording)
    items = (item for holder in filter(None, holders) for item in (holder, *vars(holder).values()))
    groups: dict[str, Group] = {}
    for item in items:
        if isinstance(item, Group):
            groups.setdefault(item.name, item)  # what was given comes before what is derived from it
    return "".join(map(group_text, groups.values()))
