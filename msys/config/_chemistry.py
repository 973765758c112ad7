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
    "source_longitude",
    "source_latitude",
    "source_sector",
)


@dataclass(frozen=True)
class ChemistryConfig(Group):
    """Tracers, species and point sources. A source key has one value for all sources, or one for each."""

    name = "chemistry"
    is_switch = True

    tracers: tuple[str, ...] | None = key(
        None, "names of passive tracers, in kg/kg; default 'tracer' in a run without species"
    )
    background: tuple[float, ...] = key(
        (0.0,),
        "initial and large-scale mixing ratio: one for all tracers, or one for each",
        "kg/kg",
        at_least=0,
    )
    source_rate: tuple[float, ...] | None = key(None, "emission of each point source", "kg/s", at_least=0)
    source_tracer: tuple[str, ...] | None = key(
        None, "the tracer or species it emits, or 'NOx' or 'VOC'; needed if there are several"
    )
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
    source_longitude: tuple[float, ...] | None = key(
        None, "its position, instead of source_x", "degrees", at_least=-180, at_most=360
    )
    source_latitude: tuple[float, ...] | None = key(
        None, "the same, instead of source_y", "degrees", at_least=-90, at_most=90
    )
    source_sector: tuple[str, ...] | None = key(None, "its time factors, as line_sector of &emissions")
    inert_species: tuple[str, ...] = key((), "species beside the mechanism's, which do not react")
    background_species: tuple[str, ...] = key((), "the species that the air holds; all others start at 0")
    background_ppb: tuple[float, ...] = key(
        (),
        "initial and large-scale mixing ratio of each; with background_heights, one profile after the other",
        "ppb",
        at_least=0,
        at_most=1e9,
    )
    background_heights: tuple[float, ...] = key(
        (), "of those profiles, above the ground, rising", "m", at_least=0
    )
    initial_ppb: tuple[float, ...] = key(
        (),
        "as background_ppb, if the domain starts otherwise than the air outside",
        "ppb",
        at_least=0,
        at_most=1e9,
    )
    molar_mass_names: tuple[str, ...] = key((), "species and tracers whose molar mass is not known")
    molar_masses: tuple[float, ...] = key((), "of each", "kg/mol", at_least=1e-3, at_most=0.99)
    cover_names: tuple[str, ...] = key((), "classes of your own surface.cover_file")
    cover_like: tuple[str, ...] = key(
        (), "the shipped class that each is like, in deposition and biogenic emission"
    )
    reaction_interval: float = key(
        0.0, "between calls of the chemical solver; 0: every step", "s", at_least=0
    )
    budget: bool | None = key(
        None,
        "record each substance's budget; default .true. in a run with species, &emissions or deposition",
    )
    concentration_output: bool | None = key(None, "record NAME_concentration in ug/m3; the same default")

    @property
    def source_count(self) -> int:
        return max(len(getattr(self, name) or ()) for name in _SOURCE_KEYS)

    def faults(self) -> Iterator[Fault]:
        for listing in ("tracers", "inert_species", "background_species", "molar_mass_names", "cover_names"):
            names = getattr(self, listing) or ()
            if len(set(names)) < len(names):
                yield self.fault(listing, "has a name twice", "give each name once")
        for listing in ("tracers", "inert_species"):
            for name in getattr(self, listing) or ():
                if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
                    yield self.fault(
                        listing, f"{name!r} is no name", "use a letter, then letters, digits and _"
                    )
        if len(self.background) not in (1, tracers := len(self.tracers or ("tracer",))):
            problem = f"has {len(self.background)} values for {tracers} tracers"
            yield self.fault("background", problem, "give one, or one for each")
        for values, names in (("molar_masses", "molar_mass_names"), ("cover_like", "cover_names")):
            if (given := len(getattr(self, values))) != (count := len(getattr(self, names))):
                yield self.fault(values, f"has {given} values for {count} {names}", "give one for each")
        yield from self._profile_faults()
        yield from self._source_faults()

    def _profile_faults(self) -> Iterator[Fault]:
        heights, species = self.background_heights, len(self.background_species)
        if list(heights) != sorted(set(heights)):
            yield self.fault("background_heights", "do not rise", "list them from the lowest up")
        if heights and not species:
            yield self.fault("background_heights", "has no effect", "give background_species")
        for name in ("background_ppb", "initial_ppb")[: 1 + bool(self.initial_ppb)]:
            if (given := len(getattr(self, name))) != (needed := species * max(len(heights), 1)):
                problem = f"has {given} values for {species} background_species"
                yield self.fault(
                    name, problem + (f" at {len(heights)} heights" if heights else ""), f"give {needed}"
                )

    def _source_faults(self) -> Iterator[Fault]:
        if not (count := self.source_count):
            return
        for name in _SOURCE_KEYS:
            if (given := len(getattr(self, name) or ())) not in (0, 1, count):
                yield self.fault(name, f"has {given} values for {count} sources", "give one, or one for each")
        if self.source_rate is None:
            yield self.fault("source_rate", "is missing", "give each source's emission in kg/s")
        if self.source_tracer is None and len(self.tracers or ()) > 1:
            yield self.fault("source_tracer", "is missing", "name the tracer of each source")
        yield from position_faults(self, "source")


def position_faults(group: Group, kind: str) -> Iterator[Fault]:
    """Positions are given by x and y, or by longitude and latitude."""
    x, y, east, north = (getattr(group, f"{kind}_{axis}") for axis in ("x", "y", "longitude", "latitude"))
    if bool(east) != bool(north):
        given, missing = ("longitude", "latitude") if east else ("latitude", "longitude")
        yield group.fault(f"{kind}_{missing}", f"is missing beside {kind}_{given}", "give it")
    elif east and (x or y):
        problem = f"and {kind}_longitude both give positions"
        yield group.fault(f"{kind}_{'x' if x else 'y'}", problem, "keep one of the two pairs")
