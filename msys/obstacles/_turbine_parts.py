"""Where turbines stand, and the points that their rotors, towers and nacelles are made of.

A table of points has one row each: metres left of the axis, altitude, share, and the turbine's number.
"""

import math
import warnings
from collections.abc import Iterator

import numpy as np

from msys._errors import Fault, InputError, InputWarning
from msys._variables import Array
from msys.config._turbines import Turbine, TurbinesConfig
from msys.grid import Grid
from msys.grid._buildings import cells_of
from msys.io._obstacles._prisms import some

PROBE_DISTANCE = 2.5  # diameters, as in IEC 61400-12-1; the rotor slows the wind there by under 1 %
_TOWER, _NACELLE = 0.04, 0.05  # diameters, as shares of the rotor's
# A cylinder beyond the drag crisis, and the nacelle of El Kasmi and Masson (2008)
_TOWER_DRAG, _NACELLE_DRAG = 0.7, 1.0
_POINTS_A_CELL, _FEWEST_RINGS, _MOST_RINGS = 3, 4, 64


def foot_altitude(grid: Grid, turbine: Turbine) -> float:
    along_y = [np.interp(turbine.x, grid.x, row) for row in grid.surface_altitude]
    return float(np.interp(turbine.y, grid.y, along_y))


def point_tables(grid: Grid, turbines: list[Turbine]) -> tuple[Array, Array, Array]:
    """Of the discs and the blades' tips, whose shares add up to 1, and of the bodies."""
    discs, tips, bodies = [], [], []
    for number, turbine in enumerate(turbines, start=1):
        foot, radius = foot_altitude(grid, turbine), turbine.diameter / 2
        hub, spacing = foot + turbine.hub_height, _finest(grid, turbine) / _POINTS_A_CELL
        tower, nacelle = (
            share * turbine.diameter if given is None else given
            for given, share in ((turbine.tower_diameter, _TOWER), (turbine.nacelle_diameter, _NACELLE))
        )
        discs.append(_table(1j * hub + _disc(radius, spacing, _FEWEST_RINGS), 1.0, number))
        tips.append(_table(1j * hub + radius * _circle(4 * math.ceil(2 * radius / spacing)), 1.0, number))
        drag = _NACELLE_DRAG / 2 * math.pi * nacelle**2 / 4
        bodies.append(_table(1j * hub + _disc(nacelle / 2, spacing, 1), drag, number))
        length = max(turbine.hub_height - nacelle / 2, 0.0)
        left, up = (size * _evenly(math.ceil(size / spacing) or 1) for size in (tower, length))
        shaft = (left - tower / 2) + 1j * (foot + up[:, None])
        bodies.append(_table(shaft.ravel(), _TOWER_DRAG / 2 * tower * length, number))
    return np.vstack(discs), np.vstack(tips), np.vstack(bodies)


def check_turbines(config: TurbinesConfig, grid: Grid, closure: str) -> None:
    faults, cramped = list(_unused_keys(config, closure)), []
    reach = PROBE_DISTANCE if config.probe_distance is None else config.probe_distance
    for number, turbine in enumerate(config.turbines(), start=1):
        room = _room(grid, turbine)
        if abs(turbine.x) > grid.x_face[-1] or abs(turbine.y) > grid.y_face[-1]:
            remedy = f"x and y count from the centre, up to {grid.x_face[-1]:g} and {grid.y_face[-1]:g} m"
            faults.append(config.fault("turbine_x", f"puts turbine {number} outside the domain", remedy))
        elif room < turbine.diameter / 2:
            problem = f"lets the rotor of turbine {number} touch an open side of the domain"
            faults.append(config.fault("turbine_x", problem, "move it inward, or enlarge the domain"))
        elif conflict := _conflict(grid, turbine):
            problem = f"lets the rotor of turbine {number} touch {conflict}"
            faults.append(config.fault("turbine_hub_height", problem, "leave room around it"))
    places = [(turbine.x, turbine.y) for turbine in config.turbines()]
    if len(set(places)) < len(places):
        faults.append(config.fault("turbine_x", "puts two turbines in one place", "give each its x and y"))
    if faults:
        raise InputError(*faults)
    for number, turbine in enumerate(config.turbines(), start=1):
        others = [math.dist(places[number - 1], place) for place in places if place != places[number - 1]]
        if min(others, default=math.inf) < reach * turbine.diameter:
            cramped.append(f"turbine {number}")
    if cramped:
        problem = f"reaches beyond the nearest neighbour of {some(cramped)}, whose wake it would miss"
        warnings.warn(str(config.fault("probe_distance", problem, "reduce it")), InputWarning, stacklevel=2)


def _unused_keys(config: TurbinesConfig, closure: str) -> Iterator[Fault]:
    needs: dict[str, tuple[str, ...]] = {"wake_limiter": ("k_epsilon",)}
    needs |= dict.fromkeys(("turbine_blades", "turbine_tip_speed_ratio"), ("k_epsilon", "tke", "deardorff"))
    for name, closures in needs.items():
        if getattr(config, name) not in (None, ()) and closure not in closures:
            yield config.fault(
                name, f"has no effect with closure = '{closure}'", "drop it, or choose k_epsilon"
            )


def _room(grid: Grid, turbine: Turbine) -> float:
    """To the second centre from the nearest open side, beyond which the sides set the wind."""
    gaps = [
        min(at - centres[1], centres[-2] - at)
        for at, centres, cyclic in zip(turbine[:2], (grid.x, grid.y), grid._cyclic, strict=True)
        if not cyclic
    ]
    return float(min(gaps, default=math.inf))


def _conflict(grid: Grid, turbine: Turbine) -> str:
    """What lies in the sphere that the rotor sweeps as it yaws."""
    radius, hub = turbine.diameter / 2, foot_altitude(grid, turbine) + turbine.hub_height
    distance = np.hypot(grid.x - turbine.x, grid.y[:, None] - turbine.y)
    near = distance <= max(radius, distance.min())
    ground, half = grid.surface_altitude[near], np.sqrt(np.maximum(radius**2 - distance[near] ** 2, 0))
    if hub + radius > grid._altitude(grid.z[-1:], ground[None]).min():
        return "the top of the domain"
    if (hub - half < ground).any():
        return "the ground"
    if grid._solid_spans is not None:
        # The thrust is spread over the faces around, and a building's would swallow their share.
        dx, dy = grid.dx * (grid.nx1 > 1), grid.dy[:, None] * (grid.nx2 > 1)
        spread = np.maximum(np.hypot(1.5 * dx, dy), np.hypot(dx, 1.5 * dy))
        distance = np.maximum(distance - spread, 0)
        near = distance <= max(radius, distance.min())
        ground, half = grid.surface_altitude[near], np.sqrt(np.maximum(radius**2 - distance[near] ** 2, 0))
        solid = cells_of(grid._solid_spans[:, :, near][:, :, None], np.arange(grid.nx3))
        if (solid & (abs(grid._altitude(grid.z, ground[None]) - hub) <= half + grid.dz[:, None, None])).any():
            return "a building, or the cells next to one"
    return ""


def _finest(grid: Grid, turbine: Turbine) -> float:
    """The smallest spacing of the cells that the rotor meets."""
    spacings = []
    for faces, at in ((grid.x_face, turbine.x), (grid.y_face, turbine.y), (grid.z_face, turbine.hub_height)):
        met = (faces[1:] >= at - turbine.diameter / 2) & (faces[:-1] <= at + turbine.diameter / 2)
        spacings.append(np.diff(faces)[met].min())
    return float(min(spacings))


def _evenly(count: int) -> Array:
    return (np.arange(count) + 0.5) / count


def _circle(count: int) -> np.ndarray:
    return np.exp(2j * np.pi * _evenly(count))


def _disc(radius: float, spacing: float, fewest_rings: int) -> np.ndarray:
    """Points that stand for equal areas, as left + i up."""
    rings = min(max(math.ceil(radius / spacing), fewest_rings), _MOST_RINGS)
    unit = [math.hypot(ring, ring + 1) * _circle(8 * ring + 4) for ring in range(rings)]
    return np.concatenate(unit) * radius / (rings * math.sqrt(2))


def _table(points: np.ndarray, total: float, number: int) -> Array:
    return np.column_stack(np.broadcast_arrays(points.real, points.imag, total / points.size, float(number)))
