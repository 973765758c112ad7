"""Surface types, the mixing height and the transfer coefficient (Iversen 1987, section 4.2)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from msys._constants import CP_DRY, GRAVITY
from msys._exner import KAPPA
from msys._variables import Array
from msys.config._sea_ice import FREEZING_POINT
from msys.io._coast import is_land
from msys.isentropic._levels import LEVELS
from msys.isentropic._map import PolarMap

#: Table 4.2, numbered from 1
TYPES = ("open_sea", "sea_ice", "open_snow", "rough_snow", "open_land", "rough_land")
OPEN_SEA, SEA_ICE, OPEN_SNOW, ROUGH_SNOW, OPEN_LAND, ROUGH_LAND = range(1, 7)
_PROPERTIES = np.array(
    [  # z0 (m), least and greatest z_m (m), warmest ground (K), share of the adiabatic lapse rate
        [1e-3, 400, 1000, np.inf, 0.0],
        [1e-3, 400, 650, 272.15, 0.0],
        [1e-3, 400, 650, 273.15, 0.0],
        [5e-2, 550, 850, 275.15, 0.5],
        [5e-3, 700, 1000, np.inf, 1.0],
        [1e-1, 700, 1000, np.inf, 1.0],
    ]
).T
_ADIABATIC = GRAVITY / CP_DRY  # K/m
_FREEZING = 273.15  # K
_LEAST_WIND = 1.0  # m/s; within a grid square it blows even where the mean wind vanishes

# Stand-ins for the report's seasonal maps
_ICY_AIR = 263.15  # K
_SEA_EXCESS = 1.0  # K, over the air
_PACK_ICE_LATITUDES = (66.0, 80.0)  # of the seasonal and the lasting ice
_ATLANTIC, _OPEN_MONTHS = (-55.0, 55.0), (7, 8, 9, 10)  # where and when only the lasting ice lies
_FOREST_LATITUDES = (45.0, 68.0)
_ICE_SHEET = ((-56.0, -22.0), (60.0, 84.0))  # Greenland's longitudes and latitudes


class Cover(NamedTuple):
    """The ground during one month."""

    kind: Array  # whole numbers of TYPES
    sea_temperature: Array  # K

    @property
    def frozen(self) -> Array:
        return np.isin(self.kind, (SEA_ICE, OPEN_SNOW, ROUGH_SNOW)).astype(float)


class SurfaceLayer(NamedTuple):
    temperature: Array  # K, of the ground
    theta: Array  # K, of the ground
    mixing_height: Array  # m
    transfer: Array  # C_H
    conductance: Array  # m/s: C_H times the wind speed


def land_fraction(grid: PolarMap) -> Array:
    offsets = grid.spacing * np.linspace(-0.4, 0.4, 5)
    samples = [is_land(*grid.geographic(grid.x + x, grid.y[:, None] + y)) for x in offsets for y in offsets]
    return np.mean(samples, axis=0)


def estimated_cover(grid: PolarMap, land: Array, air: Array, month: int, given: dict[str, Array]) -> Cover:
    """From the month's mean temperature at 1000 hPa, where the `given` maps are absent or NaN."""

    def unless_given(name: str, estimate: Array) -> Array:
        return np.where(np.isnan(given[name]), estimate, given[name]) if name in given else estimate

    def within(values: Array, bounds: tuple[float, float]) -> NDArray[np.bool_]:
        return (values >= bounds[0]) & (values <= bounds[1])

    seasonal = ~within(grid.longitude, _ATLANTIC) & (month not in _OPEN_MONTHS)
    pack = grid.latitude > np.where(seasonal, *_PACK_ICE_LATITUDES)
    icy = unless_given("sea_ice", (pack | (air < _ICY_AIR)).astype(float)) >= 0.5
    ice_sheet = within(grid.longitude, _ICE_SHEET[0]) & within(grid.latitude, _ICE_SHEET[1])
    rough = within(grid.latitude, _FOREST_LATITUDES) & ~ice_sheet
    ashore = np.where((air < _FREEZING) | ice_sheet, OPEN_SNOW, OPEN_LAND) + rough
    kind = np.where(land >= 0.5, ashore, OPEN_SEA + icy).astype(float)
    sea = np.maximum(air + _SEA_EXCESS, FREEZING_POINT)
    return Cover(unless_given("surface_type", kind), unless_given("sea_temperature", sea))


def surface_layer(cover: Cover, air: Array, speed: Array, richardson: Array) -> SurfaceLayer:
    """`air` (K) and `speed` are at 1000 hPa, and `richardson` is at 925 hPa."""
    z0, lowest, highest, warmest, lapse = _PROPERTIES[:, cover.kind.astype(int) - 1]
    at_sea = cover.kind == OPEN_SEA
    mixing_height = highest - (highest - lowest) * np.clip(richardson / 10, 0, 1)  # eq. 4.25
    heated = at_sea & (air - cover.sea_temperature <= -40 * _ADIABATIC)
    mixing_height = np.where(heated, highest, mixing_height)
    depth = 0.04 * mixing_height  # eq. 4.24
    ground = np.where(at_sea, cover.sea_temperature, np.minimum(air + lapse * _ADIABATIC * depth, warmest))
    theta = ground * (LEVELS[0] / (LEVELS[0] + 100 * depth / 8)) ** KAPPA  # eq. 4.28, printed upside down
    speed = np.maximum(speed, _LEAST_WIND)
    bulk = 2 * GRAVITY * depth * (air - theta) / ((air + theta) * speed**2)  # eq. 4.27
    transfer = transfer_coefficient(bulk, depth / z0)
    return SurfaceLayer(ground, theta, mixing_height, transfer, transfer * speed)


def transfer_coefficient(richardson: Array, ratio: Array) -> Array:
    """C_H of Louis (1979), with its own constants (eq. 4.26). `ratio` is height by roughness length."""
    neutral, b = (0.35 / np.log(ratio)) ** 2, 4.7
    rising = np.maximum(-richardson, 0.0)
    unstable = 1 + 2 * b * rising / (1 + 5.3 * neutral * 2 * b * np.sqrt(ratio * rising))
    return neutral / 0.74 * unstable / (1 + b * np.maximum(richardson, 0.0)) ** 2
