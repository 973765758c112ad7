"""The groups of the isentropic model: &isentropic and &sulphur."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from msys._errors import Fault
from msys.config._group import Group, key
from msys.config._nesting import QUANTITIES

_OF_TRANSPORT = ("equations", "divergence", "diabatic_transport", "corrective_passes")
_OF_SURFACES = ("surface_count", "surface_theta")
_BOX = ("region_west", "region_east", "region_south", "region_north")
OTHER_REGION = "other"


@dataclass(frozen=True)
class IsentropicConfig(Group):
    """The polar-stereographic grid, the analyses and the transport of `model = 'isentropic'`."""

    name = "isentropic"

    nx1: int = key(45, "grid points along x", at_least=3, at_most=5000)
    nx2: int = key(41, "grid points along y", at_least=3, at_most=5000)
    spacing: float | None = key(
        None, "at true_latitude; default: 39.5 from the pole to the equator, or 301 km", "m", at_least=1000
    )
    pole_i: int | None = key(None, "the north pole's point along x, from 1; default: the middle")
    pole_j: int | None = key(None, "the same along y")
    true_latitude: float = key(60.0, "where the map's scale is true", "degrees", above=0, at_most=90)
    central_longitude: float = key(
        -32.0, "the meridian that runs from the pole down the y axis", "degrees", at_least=-180, at_most=360
    )
    analysis_files: tuple[Path, ...] | None = key(
        None, "pressure-level analyses (netCDF or GRIB; * and ? match several); default: an idealized winter"
    )
    analysis_names: tuple[str, ...] | None = key(
        None, "variables that are not recognised, as 'temperature=TT' or, with units, 'temperature=TT [degC]'"
    )
    analysis_humidity_over: str | None = key(
        None,
        "what the analyses' relative humidity refers to; default 'mixed': ice in cold air, as in ERA5",
        choices=("mixed", "water"),
    )
    ground_file: Path | None = key(
        None, "netCDF map of surface types, sea ice or sea temperature; default: estimated from the analyses"
    )
    meteorology_only: bool = key(False, "run the preprocessor alone, without sulphur")
    surface_count: int | None = key(
        None, "isentropic surfaces, chosen anew each month; default 10", at_least=3, at_most=100
    )
    surface_theta: tuple[float, ...] | None = key(
        None, "fixed surfaces instead, rising", "K", at_least=200, at_most=400
    )
    equations: str = key(
        "conservative",
        "'conservative' keeps the sulphur's mass; 'printed' transports concentrations, as the report does",
        choices=("conservative", "printed"),
    )
    divergence: bool = key(True, "keep the wind's divergence; without it, mass is not conserved")
    diabatic_transport: bool = key(True, "let heating carry sulphur through the surfaces")
    corrective_passes: int = key(
        2, "of the Smolarkiewicz scheme; 0 is upstream, and the report has 5", at_least=0, at_most=10
    )

    def faults(self) -> Iterator[Fault]:
        for name in ("analysis_names", "analysis_humidity_over"):
            if getattr(self, name) and not self.analysis_files:
                yield self.fault(name, "has no analyses to act on", "give analysis_files")
        for entry in self.analysis_names or ():
            quantity, _, name = entry.partition("=")
            if quantity.strip().lower() not in QUANTITIES or not name.strip():
                remedy = f"write 'quantity=name', with one of {', '.join(QUANTITIES)}"
                yield self.fault("analysis_names", f"'{entry}' is not understood", remedy)
        if self.surface_theta and self.surface_count:
            yield self.fault("surface_count", "and surface_theta are both given", "drop one of them")
        if (theta := self.surface_theta) and (len(theta) < 3 or any(b - a < 0.1 for a, b in pairwise(theta))):
            remedy = "give at least three, each 0.1 K or more above the last"
            yield self.fault("surface_theta", "are too few, or do not rise", remedy)
        if self.meteorology_only:
            for name in self.changed():
                if name in (*_OF_TRANSPORT, *_OF_SURFACES):
                    yield self.fault(name, "has no effect with meteorology_only", "drop one of them")


@dataclass(frozen=True)
class SulphurConfig(Group):
    """Sources and sinks of the isentropic model. Velocities and ratios are pairs: SO2, sulphate."""

    name = "sulphur"

    sources_file: Path | None = key(
        None, "CSV list of sources; without this and inventory_file, the sources are illustrative"
    )
    sources_units: str | None = key(None, "of the list, such as 'kt SO2/yr'; default: those in its header")
    inventory_file: Path | None = key(None, "gridded inventory of SO2 (netCDF)")
    inventory_variables: tuple[str, ...] | None = key(None, "those to add up; default: the file's only one")
    inventory_units: str | None = key(
        None, "default: the file's. The mass is that of SO2, unless they say S, as 'kg S m-2 s-1'"
    )
    emission_scale: float = key(1.0, "factor on all sources", at_least=0)
    region_names: tuple[str, ...] | None = key(
        None, "source regions, as boxes; the first that fits counts. Default: the list's column 'region'"
    )
    region_west: tuple[float, ...] | None = key(None, "of each box", "degrees", at_least=-180, at_most=360)
    region_east: tuple[float, ...] | None = key(None, "of each box", "degrees", at_least=-180, at_most=360)
    region_south: tuple[float, ...] | None = key(None, "of each box", "degrees", at_least=-90, at_most=90)
    region_north: tuple[float, ...] | None = key(None, "of each box", "degrees", at_least=-90, at_most=90)
    local_deposition: float = key(
        0.15, "share of the emission that stays in its grid square (alpha)", at_least=0, at_most=1
    )
    primary_sulphate: float = key(0.05, "share that is emitted as sulphate (beta)", at_least=0, at_most=1)
    oxidation_equator: float = key(4e-6, "rate from SO2 to sulphate", "1/s", at_least=0, at_most=1e-3)
    oxidation_pole: tuple[float, float] = key(
        (0.2e-6, 2.4e-6), "the same at the winter and the summer solstice", "1/s", at_least=0, at_most=1e-3
    )
    dry_velocity: tuple[float, float] = key((0.008, 0.001), "at 1 m", "m/s", at_least=0, at_most=0.09)
    dry_velocity_frozen: tuple[float, float] = key(
        (0.001, 0.001), "the same over snow and ice", "m/s", at_least=0, at_most=0.09
    )
    rain_out_ratio: tuple[float, float] = key((3e5, 1e6), "scavenging ratio in cloud", at_least=0)
    wash_out_ratio: tuple[float, float] = key((3e5, 3e5), "scavenging ratio below cloud", at_least=0)
    scavenging_depth: float = key(1000.0, "h of eq. 2.13", "m", above=0)

    def faults(self) -> Iterator[Fault]:
        if self.local_deposition + self.primary_sulphate > 1:
            yield self.fault("local_deposition", "and primary_sulphate add up to more than 1", "lower one")
        for name in ("sources_units", "inventory_variables", "inventory_units"):
            if getattr(self, name) and not getattr(self, file := name.partition("_")[0] + "_file"):
                yield self.fault(name, "has no file to act on", f"give {file}")
        if len(set(variables := self.inventory_variables or ())) < len(variables):
            yield self.fault("inventory_variables", "has a name twice, which would count twice", "drop one")
        names = self.region_names or ()
        for name in names:
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name) or name.lower() == OTHER_REGION:
                remedy = f"use a letter, then letters, digits and _; '{OTHER_REGION}' is what no box holds"
                yield self.fault("region_names", f"{name!r} cannot name a region", remedy)
        if len({name.lower() for name in names}) < len(names):
            yield self.fault("region_names", "has a name twice", "give each region its own")
        for name in _BOX:
            if (count := len(getattr(self, name) or ())) != len(names):
                problem = f"has {count} values for {len(names)} region_names"
                yield self.fault(name, problem, "give one for each region")
        if any(s >= n for s, n in zip(self.region_south or (), self.region_north or (), strict=False)):
            yield self.fault("region_south", "is not south of region_north", "swap them")
