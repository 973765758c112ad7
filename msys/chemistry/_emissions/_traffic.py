"""Ships and aircraft (M-SYS sections 4.4 and 4.5). A moving source is a still one in each column in turn."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from msys._variables import Array
from msys.chemistry._emissions._listing import Listed
from msys.chemistry._emissions._release import Source
from msys.chemistry._emissions._speciation import Speciation
from msys.chemistry._site import Site
from msys.chemistry._tables import rows
from msys.config._emissions import AXES, EmissionsConfig
from msys.config._key import nearest

_KNOT = 1852 / 3600  # m/s
_TONNES_A_DAY = 1000 / 86400  # kg/s
_SOOT_SHARE = 0.567  # of PM10
_SHIP_HEIGHT = 30.0  # m
_CYCLE_TOP = 915.0  # m
_ENGINE_HEIGHT = 3.0  # m
_GLIDE_SLOPE = math.tan(math.radians(3.0))
_CLIMB_SPEED = 85.0  # m/s over the ground, typical of an airliner
_PIECES = 8  # of steady speed, in the take-off run
_JET_FUEL = {"CO2": 3160.0, "SO2": 1.0}  # g/kg, the latter for 0.05 % of sulphur


def ship_sources(given: Listed, config: EmissionsConfig, site: Site, speciation: Speciation) -> list[Source]:
    mode = given("mode", "cruise")
    kind = _chosen(given, "type", "all ships", {row["ship_type"]: [row] for row in rows("ship_fuel")})[0]
    engines = _by("engine", [row for row in rows("ship_emission_factors") if row["mode"] == mode])
    engine = _chosen(given, "engine", "medium speed diesel", engines)[0]
    fuel = float(kind["a_t_day-1"]) + float(kind["b_t_day-1_per_GT"]) * given("tonnage")
    fuel *= _TONNES_A_DAY * float(kind[f"fraction_{mode}"])
    grams = {
        name: float(engine[f"{name}_g_per_kg_fuel"]) for name in ("NOx", "CO", "CO2", "VOC", "PM", "SOx")
    }
    grams["PM10"], grams["SO2"] = grams.pop("PM"), grams.pop("SOx")
    grams["soot"] = _SOOT_SHARE * grams["PM10"]
    if given("sulphur") is not None:
        grams["SO2"] = 2000 * given("sulphur")
    yields = speciation.of_exhaust({name: fuel * g / 1000 for name, g in grams.items()}, given.key("tonnage"))

    route = Listed(config, "route", given("route", 1) - 1)
    x, y = _waypoints(route, config, site)
    height, window, period = given("height", _SHIP_HEIGHT), given.window(), given("repeat", 0.0)
    given.require_below(height, site.lid.min())
    if mode == "hotel":
        if period and math.isinf(window["end"]):
            raise given.refusal("repeat", "never leaves its berth", "give ship_end")
        legs = [(x[[0, 0]], y[[0, 0]], window["start"], window["end"])]
    else:
        ends = [(x[n : n + 2], y[n : n + 2]) for n in range(x.size - 1)]
        speed = given("speed", float(kind["speed_kn"]) * _KNOT)
        times = window["start"] + np.cumsum([0.0, *(site.length(*leg) for leg in ends)]) / speed
        if times[-1] == times[0]:
            raise route.refusal(
                route.position_key, "has no length", "add waypoints, or set ship_mode = 'hotel'"
            )
        legs = [(*leg, *span) for leg, span in zip(ends, pairwise(times), strict=True)]
    sources = [
        Source(
            yields,
            column,
            np.ones(1),
            (height, height),
            start=start,
            end=min(end, window["end"]),
            period=period,
        )
        for leg in legs
        for column, start, end, _ in _passages(site, *leg)
        if start < window["end"]
    ]
    if not sources:
        raise route.refusal(
            route.position_key, f"keeps ship {given.number + 1} outside the domain", site.extent()
        )
    return sources


def aircraft_sources(given: Listed, site: Site, speciation: Speciation) -> list[Source]:
    """One cycle: approach, taxiing up and down beside the runway, the take-off run, and the climb."""
    modes = {row["mode"]: row for row in _chosen(given, "engine", "", _by("engine", rows("aircraft_lto")))}
    runway = Listed(given.group, "runway", given.number)
    x, y = runway.ends(site)
    length, time, period = site.length(x, y), given("start", 0.0), given("repeat", 0.0)
    climb = _CLIMB_SPEED * float(modes["climb-out"]["time_s"])
    # Metres along the runway and heights, at even times
    paths = {
        "approach": ([-_CYCLE_TOP / _GLIDE_SLOPE, 0.0], [_CYCLE_TOP, _ENGINE_HEIGHT]),
        "taxi": ([0.0, length, 0.0], [_ENGINE_HEIGHT] * 3),
        "take-off": (list(length * np.linspace(0, 1, _PIECES + 1) ** 2), [_ENGINE_HEIGHT] * (_PIECES + 1)),
        "climb-out": ([length, length + climb], [_ENGINE_HEIGHT, _CYCLE_TOP]),
    }
    sources = []
    for mode, (distances, heights) in paths.items():
        row = modes[mode]
        fuel = float(row["fuel_flow_per_engine_kg_s-1"]) * given("engine_count", 2)
        grams = {
            name: float(row[f"{own}_g_per_kg_fuel"])
            for name, own in (("NOx", "NOx"), ("CO", "CO"), ("VOC", "HC"))
        }
        rates = {name: fuel * g / 1000 for name, g in (grams | _JET_FUEL).items()}
        yields = speciation.of_exhaust(rates, given.key("engine"))
        duration = float(row["time_s"]) / (len(distances) - 1)
        for along, levels in zip(pairwise(distances), pairwise(heights), strict=True):
            ends = (values[0] + np.array(along) / length * (values[1] - values[0]) for values in (x, y))
            for column, start, end, shares in _passages(site, next(ends), next(ends), time, time + duration):
                layer = np.sort(np.interp(shares, (0, 1), levels))
                if layer[0] < (lid := site.lid.flat[column[0]]):
                    weight = 1.0 if layer[1] <= lid else (lid - layer[0]) / (layer[1] - layer[0])
                    span = (layer[0], min(layer[1], lid))
                    sources.append(
                        Source(yields, column, np.full(1, weight), span, (1.0,), start, end, period)
                    )
            time += duration
    if not sources:
        raise runway.refusal(runway.position_key, "keeps its aircraft outside the domain", site.extent())
    return sources


def _passages(
    site: Site, x: Array, y: Array, begin: float, end: float
) -> Iterator[tuple[np.ndarray, float, float, tuple[float, float]]]:
    """Each column on a straight leg, with the times and the shares of the leg at its two ends."""
    for column, enters, leaves in zip(*site.crossed(x, y), strict=True):
        start = begin + enters * (end - begin) if enters else begin
        yield np.array([column]), start, begin + leaves * (end - begin), (enters, leaves)


def _waypoints(route: Listed, config: EmissionsConfig, site: Site) -> tuple[Array, Array]:
    given = {axis: getattr(config, f"route_{axis}") for axis in AXES}
    x, y = route.positions(site, given)
    first = sum(config.route_points[: route.number])
    own = slice(first, first + route("points", x.size))
    return x[own], y[own]


def _by(column: str, table: list[dict[str, str]]) -> dict[str, list[dict[str, str]]]:
    return {row[column]: [other for other in table if other[column] == row[column]] for row in table}


def _chosen(
    given: Listed, name: str, default: str, table: dict[str, list[dict[str, str]]]
) -> list[dict[str, str]]:
    wanted = given(name, default)
    for known, found in table.items():
        if known.lower() == wanted.lower().replace("_", " "):
            return found
    remedy = f"choose from {', '.join(map(repr, table))}"
    near = nearest(wanted, table)
    raise given.refusal(
        name,
        f"has the unknown {name} {wanted!r}",
        f"did you mean '{near}'? Else {remedy}" if near else remedy,
    )
