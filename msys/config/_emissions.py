"""The &emissions group."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from msys._errors import Fault
from msys.config._chemistry import position_faults
from msys.config._group import Group, key

AXES = ("x", "y", "longitude", "latitude")
Names = tuple[str, ...]
Numbers = tuple[float, ...]

_EAST: dict[str, Any] = {"at_least": -180, "at_most": 360}
_NORTH: dict[str, Any] = {"at_least": -90, "at_most": 90}
_REQUIRED = {
    "line": ("line_species", "line_rate"),
    "area": ("area_species", "area_rate"),
    "inventory": ("inventory_file", "inventory_species"),
    "ship": ("ship_tonnage",),
    "aircraft": ("aircraft_engine",),
}
#: The keys that hold two values for each source of a kind
_PAIRS = {"line": "line", "area": "area", "aircraft": "runway"}


@dataclass(frozen=True)
class EmissionsConfig(Group):
    """Sources other than points. A list has one value (or pair) for all of its kind, or one for each."""

    name = "emissions"
    is_switch = True

    line_species: Names = key((), "the species or tracer of each straight line source, or 'NOx' or 'VOC'")
    line_rate: Numbers = key((), "its emission per length", "kg/(m s)", at_least=0)
    line_x: Numbers = key((), "its two ends, from the domain's centre", "m")
    line_y: Numbers = key((), "the same along y", "m")
    line_longitude: Numbers = key((), "its two ends, instead of line_x", "degrees", **_EAST)
    line_latitude: Numbers = key((), "the same, instead of line_y", "degrees", **_NORTH)
    line_width: Numbers = key((), "across which it emits evenly; default 0", "m", at_least=0)
    line_height: Numbers = key((), "its height above the ground; default 0", "m", at_least=0)
    line_depth: Numbers = key((), "from there up it emits evenly; default 0", "m", at_least=0)
    line_start: Numbers = key((), "when it begins, after the run's start; default 0", "s")
    line_end: Numbers = key((), "when it ends; default never", "s")
    line_sector: Names = key(
        (),
        "its time factors, which make the rate an annual mean: GNFR 'A' to 'L', 'own', or 'none' (default)",
    )
    area_species: Names = key((), "the same as line_species, of each rectangular area source")
    area_rate: Numbers = key((), "its emission per area", "kg/(m2 s)", at_least=0)
    area_x: Numbers = key((), "its lower and upper edge; default: the domain's", "m")
    area_y: Numbers = key((), "the same along y", "m")
    area_longitude: Numbers = key((), "its western and eastern edge, instead of area_x", "degrees", **_EAST)
    area_latitude: Numbers = key((), "its southern and northern edge, instead of area_y", "degrees", **_NORTH)
    area_height: Numbers = key((), "as line_height", "m", at_least=0)
    area_depth: Numbers = key((), "as line_depth", "m", at_least=0)
    area_start: Numbers = key((), "as line_start", "s")
    area_end: Numbers = key((), "as line_end", "s")
    area_sector: Names = key((), "as line_sector")
    inventory_file: tuple[Path, ...] = key(
        (), "netCDF, on latitude and longitude, for each gridded inventory"
    )
    inventory_species: Names = key((), "as line_species")
    inventory_variable: Names = key((), "its field; needed if the file has several")
    inventory_units: Names = key(
        (), "such as 'kg m-2 s-1' or 't/year'; needed if the file does not state them"
    )
    inventory_scale: Numbers = key((), "a factor on it; default 1", at_least=0)
    inventory_sector: Names = key((), "as line_sector; a GNFR sector also gives the heights of release")
    inventory_height: Numbers = key(
        (), "of release above the ground; default: the sector's, or 0", "m", at_least=0
    )
    time_zone: str | None = key(
        None,
        "of the time factors, such as 'Europe/Berlin' or 'UTC'; default 'solar': whole hours by longitude",
    )
    monthly_factors: Numbers = key((), "of the sector 'own': 12, from January; default all 1", at_least=0)
    weekday_factors: Numbers = key((), "the same: 7, from Monday", at_least=0)
    hourly_factors: Numbers = key((), "the same: 24, from midnight", at_least=0)
    no2_fraction: float | None = key(
        None, "moles of NO2 in 'NOx', which is weighed as NO2; default 0.05", at_least=0, at_most=1
    )
    voc_species: Names = key((), "the species into which 'VOC' is split")
    voc_fractions: Numbers = key((), "the share of its mass for each", at_least=0, at_most=1)
    biogenic: bool = key(False, "plants emit isoprene and terpenes, and the soil NO")
    biogenic_species: tuple[str, str, str] | None = key(
        None, "what stands for these three, or 'none'; default ISO, OLI and NO, as far as the run has them"
    )
    route_x: Numbers = key((), "the waypoints of all ship routes, one route after the other", "m")
    route_y: Numbers = key((), "the same along y", "m")
    route_longitude: Numbers = key((), "instead of route_x", "degrees", **_EAST)
    route_latitude: Numbers = key((), "instead of route_y", "degrees", **_NORTH)
    route_points: tuple[int, ...] = key(
        (), "the number of waypoints of each route; default: one route", at_least=1
    )
    ship_tonnage: Numbers = key((), "gross tonnage of each ship", above=0, at_most=1e6)
    ship_type: Names = key((), "such as 'container', 'passenger' or 'tugs'; default 'all ships'")
    ship_engine: Names = key(
        (), "such as 'slow speed diesel' or 'gas turbine'; default 'medium speed diesel'"
    )
    ship_mode: Names = key(
        (),
        "default 'cruise'; in 'hotel' it lies at the first waypoint",
        choices=("cruise", "manoeuvre", "hotel"),
    )
    ship_route: tuple[int, ...] = key(
        (), "its route, counted from 1; needed if there are several", at_least=1
    )
    ship_speed: Numbers = key((), "default: that of its type at sea", "m/s", above=0, at_most=50)
    ship_height: Numbers = key((), "of its plume, rise included; default 30", "m", at_least=0)
    ship_sulphur: Numbers = key((), "in its fuel; default: by the engine", "kg/kg", at_least=0, at_most=0.05)
    ship_start: Numbers = key(
        (), "when it is at the first waypoint, which may be before the run; default 0", "s"
    )
    ship_end: Numbers = key(
        (), "when it stops emitting; default: at the last waypoint, and in 'hotel' never", "s"
    )
    ship_repeat: Numbers = key((), "between such ships; default 0: just one", "s", at_least=0)
    runway_x: Numbers = key((), "of each aircraft's runway: where it lands and starts, and the far end", "m")
    runway_y: Numbers = key((), "the same along y", "m")
    runway_longitude: Numbers = key((), "instead of runway_x", "degrees", **_EAST)
    runway_latitude: Numbers = key((), "instead of runway_y", "degrees", **_NORTH)
    aircraft_engine: Names = key((), "of each aircraft, such as 'CFM56-7B26' or 'GE90-115B'")
    aircraft_engine_count: tuple[int, ...] = key((), "default 2", at_least=1, at_most=8)
    aircraft_start: Numbers = key((), "when its approach begins, which may be before the run; default 0", "s")
    aircraft_repeat: Numbers = key((), "between such cycles; default 0: just one", "s", at_least=0)

    def count(self, kind: str) -> int:
        """The number of sources of a kind."""
        pairs = [len(getattr(self, name)) // 2 for name in self._pairs(kind)]
        return max(pairs + [len(getattr(self, name)) for name in self._lists(kind)])

    def faults(self) -> Iterator[Fault]:
        for kind in _REQUIRED:
            yield from self._table_faults(kind)
        for kind in ("line", "area", "route", "runway"):
            yield from position_faults(self, kind)
        for kind, place in (("line", "line"), ("ship", "route"), ("aircraft", "runway")):
            given = [f"{place}_{axis}" for axis in AXES if getattr(self, f"{place}_{axis}")]
            if self.count(kind) and len(given) < 2:
                missing = f"{place}_y" if f"{place}_x" in given else f"{place}_x"
                yield self.fault(missing, "is missing", f"give {place}_x and {place}_y, or their degrees")
        yield from self._route_faults()
        for name, count in (("monthly_factors", 12), ("weekday_factors", 7), ("hourly_factors", 24)):
            if (values := getattr(self, name)) and (len(values) != count or not any(values)):
                yield self.fault(name, f"has {len(values)} values", f"give {count}, not all of them 0")
        if len(self.voc_species) != len(self.voc_fractions):
            problem = f"has {len(self.voc_fractions)} values for {len(self.voc_species)} voc_species"
            yield self.fault("voc_fractions", problem, "give one for each")
        if (total := sum(self.voc_fractions)) > 1.001:
            yield self.fault("voc_fractions", f"add up to {total:g}", "give shares that add up to at most 1")
        if self.biogenic_species and not self.biogenic:
            yield self.fault("biogenic_species", "has no effect", "set biogenic = .true.")
        for name in ("ship_repeat", "aircraft_repeat"):
            if any(0 < value < 1 for value in getattr(self, name)):
                yield self.fault(name, "is below a second", "give the seconds from one to the next, or 0")

    def _pairs(self, kind: str) -> list[str]:
        return [f"{_PAIRS[kind]}_{axis}" for axis in AXES] if kind in _PAIRS else []

    def _lists(self, kind: str) -> list[str]:
        names = (item.name for item in fields(self))
        return [name for name in names if name.startswith(f"{kind}_") and name not in self._pairs(kind)]

    def _table_faults(self, kind: str) -> Iterator[Fault]:
        count = self.count(kind)
        for name in self._pairs(kind):
            if (given := len(getattr(self, name))) not in (0, 2, 2 * count):
                yield self.fault(name, f"has {given} values", "give two, or two for each source")
        for name in self._lists(kind) if count else ():
            if not (given := len(getattr(self, name))) and name in _REQUIRED[kind]:
                yield self.fault(name, "is missing", "give it")
            elif given not in (0, 1, count):
                yield self.fault(name, f"has {given} values for {count} sources", "give one, or one for each")

    def _route_faults(self) -> Iterator[Fault]:
        first, second = AXES[2:] if self.route_longitude else AXES[:2]
        points, others = (len(getattr(self, f"route_{axis}")) for axis in (first, second))
        if points and others and points != others:
            yield self.fault(
                f"route_{second}", f"has {others} values, and route_{first} {points}", "give as many"
            )
        if self.route_points and sum(self.route_points) != points:
            problem = f"add up to {sum(self.route_points)}, and route_{first} has {points} values"
            yield self.fault("route_points", problem, "count the waypoints of each route")
        if (points or others) and not self.count("ship"):
            yield self.fault("ship_tonnage", "is missing, so nothing sails on the route", "give it")
        if (routes := len(self.route_points) or 1) > 1 and not self.ship_route:
            yield self.fault("ship_route", "is missing", f"give each ship's route, from 1 to {routes}")
        if max(self.ship_route, default=1) > routes:
            yield self.fault("ship_route", f"is {max(self.ship_route)}", f"give 1 to {routes}")
