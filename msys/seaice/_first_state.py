"""Where the sea is, and the ice on it at the start, on the whole domain."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from msys._errors import Fault, InputError
from msys._variables import Array
from msys.config._sea_ice import SeaIceConfig
from msys.grid import Grid
from msys.seaice._arrays import checked

#: Keys that may be maps in Python: the first three also on (kind, y, x)
MAPS = ("concentration", "thickness", "snow_thickness", "floe_length", "ice_temperature", "water_temperature")
_SHORE = 1.0  # m: higher terrain is land
_SUM_TOLERANCE = 1e-6  # admits single precision


@dataclass(frozen=True)
class FirstState:
    """The first three lie on (kind, y, x), the others on (y, x) unless they are one number."""

    concentration: Array
    thickness: Array
    snow_thickness: Array
    floe_length: Array
    ice_temperature: Array | None
    water_temperature: Array
    sea: NDArray[np.bool_]


def first_state(
    config: SeaIceConfig, grid: Grid, maps: Mapping[str, Any], sea: Any, open_water: float | None
) -> FirstState:
    """Without `sea`, the land is that of the grid and of the concentration file."""
    shape, pattern = grid.shape[1:], _edge(config, grid)
    found = sea_of(grid) if sea is None else sea
    if config.concentration_file:
        from msys.io._ice_concentration import read_concentration

        observed, land = read_concentration(config, grid.longitude, grid.latitude)
        pattern = pattern * observed
        found = found & (land < 0.5) if sea is None else sea
    if not found.any():
        remedy = "move it, or give it water, as with surface.cover_classes = 'water' under an atmosphere"
        raise InputError(Fault("&sea_ice", "finds no sea in the domain", remedy))

    def given(name: str) -> Any:
        if name not in maps:
            return getattr(config, name)
        stacked = [(len(maps[name]), *shape)] if name in MAPS[:3] else []
        return checked(SeaIceConfig, name, maps[name], shape, *stacked, sea=found)

    def kinds(values: Any) -> Array:
        return np.reshape(values, (-1, *shape) if np.ndim(values) > 1 else (-1, 1, 1))

    thickness, snow = kinds(given("thickness")), kinds(given("snow_thickness"))
    count, shares = len(thickness), given("concentration")
    shares = kinds(np.full(count, 1 / count) if shares is None else shares)
    for name, values, accepted in (("concentration", shares, (count,)), ("snow_thickness", snow, (1, count))):
        if len(values) not in accepted:
            problem = f"has {len(values)} kinds of ice, and thickness has {count}"
            raise InputError(config.fault(name, problem, "give one for each thickness"))
    total = shares.sum(axis=0)
    if total.max() > 1 + _SUM_TOLERANCE:
        raise InputError(
            config.fault("concentration", f"sums to {total.max():.7g}", "keep the sum at most 1")
        )
    shares = shares / np.maximum(total, 1) * pattern * found

    x, y = grid.x - grid.x_face[0], grid.y[:, None] - grid.y_face[0]
    thickness = thickness + config.thickness_ripple * (np.sin(6e-5 * x) + np.sin(3e-5 * y))
    if ((shares > 0) & (thickness < 1e-6)).any():
        remedy = "give open water the concentration 0, and keep thickness_ripple below half the thickness"
        raise InputError(config.fault("thickness", "is not positive where there is ice", remedy))
    water = np.broadcast_to(given("water_temperature"), shape)
    if open_water is not None:
        water = np.where(shares.any(axis=0), water, open_water)
    snow = np.broadcast_to(snow, shares.shape)
    return FirstState(shares, thickness, snow, given("floe_length"), given("ice_temperature"), water, found)


def sea_of(grid: Grid) -> Any:
    if grid.landcover is not None:
        return np.broadcast_to(grid.landcover.get("water", 0.0), grid.shape[1:]) >= 0.5
    return grid.surface_altitude <= _SHORE if grid._sea is None else grid._sea >= 0.5


def _edge(config: SeaIceConfig, grid: Grid) -> Array:
    """Cell means of a ramp from 0 at the edge to 1."""
    if not config.ice_side:
        return np.ones(grid.shape[1:])
    along_x = config.ice_side in ("west", "east")
    faces, edge = grid.x_face if along_x else grid.y_face, config.ice_edge or 0.0
    if not faces[0] <= edge <= faces[-1]:
        remedy = f"it counts from the centre, and may reach {faces[-1]:g} m"
        raise InputError(config.fault("ice_edge", "lies outside the domain", remedy))
    inward = (faces - edge) * (-1 if config.ice_side in ("west", "south") else 1)
    width = config.edge_width or 1e-9
    integral = inward.clip(0, width) ** 2 / (2 * width) + np.maximum(inward - width, 0)
    ramp = (np.diff(integral) / np.diff(inward)).round(9).clip(0, 1)
    return np.broadcast_to(ramp if along_x else ramp[:, None], grid.shape[1:])
