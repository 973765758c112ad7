"""A made-up global circulation that stands in for analyses. It is drawn to look like the mean state of
the troposphere, and solves no equation: jets, trade winds, travelling waves, and two round mountains."""

from datetime import datetime, timedelta

import numpy as np

from msys._constants import GRAVITY, R_DRY
from msys._variables import Array
from msys.atmodata._quantities import EARTH_RADIUS
from msys.io._forcing._analyses import Levels
from msys.io._forcing._lattice import Lattice, Window
from msys.io._stored._analyses import Analysis
from msys.offline._source import LAPSE_EXPONENT

_START = datetime(2020, 3, 20)
_INTERVAL, _RECORDS = timedelta(hours=6), 4 * 366 + 1
_PRESSURES = np.array([1000e2, 925e2, 850e2, 700e2, 500e2, 400e2, 300e2, 200e2, 150e2, 100e2])[:, None, None]
_SPACING = 3.0  # degrees
# Wavenumber, eastward drift in degrees a day, and the stream function's amplitude in m2/s
_WAVES = ((6, 9.0, 3e7), (4, 4.0, 2.5e7), (1, -3.0, 2e7))
_MOUNTAINS = ((90.0, 33.0, 3000.0, 11.0), (-110.0, 42.0, 1800.0, 9.0))  # east, north, m, degrees wide


class IdealizedAnalyses:
    label = "the idealized circulation"
    surface = ("surface_height", "surface_rain")
    grid_relative, moist = False, True

    def __init__(self, start: datetime | None, frozen: bool) -> None:
        self.times = [(start or _START) + number * _INTERVAL for number in range(1 if frozen else _RECORDS)]
        self.lattice = Lattice(np.arange(-180, 180, _SPACING), np.arange(-90, 91, _SPACING))

    def highest_level(self, record: int) -> float:
        return float(_PRESSURES.min())

    def read(self, record: int, window: Window) -> Analysis:
        east, north = np.meshgrid(self.lattice.x[window.columns], self.lattice.y[window.rows])
        lon, lat, days = np.radians(east), np.radians(north), record * _INTERVAL / timedelta(days=1)
        aloft = np.minimum((1000e2 - _PRESSURES) / 750e2, 1.0)  # 0 at the ground, 1 in the jets
        stream, wave_u, wave_v = _waves(lon, lat, days)
        tropics = np.exp(-((north / 22) ** 2))
        jets = np.exp(-(((np.abs(north) - 44) / 16) ** 2))
        u = (6 + 24 * aloft) * jets - 7 * (1 - aloft) * tropics + (0.6 + 0.9 * aloft) * wave_u
        hadley = 5 * north / 22 * tropics * (550e2 - _PRESSURES) / 450e2
        v = hadley + (0.6 + 0.9 * aloft) * wave_v

        at_sea_level = 301 - 42 * np.sin(lat) ** 2
        temperature = np.maximum(at_sea_level * (_PRESSURES / 1000e2) ** LAPSE_EXPONENT, 212.0)
        layers = (temperature[1:] + temperature[:-1]) / 2 * np.log(_PRESSURES[:-1] / _PRESSURES[1:])
        lowest = 100 + 1e-5 * stream * np.sin(lat)
        altitude = lowest + R_DRY / GRAVITY * np.cumsum(np.concatenate([0 * layers[:1], layers]), axis=0)
        humidity = 0.017 * np.exp((at_sea_level - 301) / 15) * (_PRESSURES / 1000e2) ** 3
        ground = sum(
            top * np.exp(-(((east - x) * np.cos(lat)) ** 2 + (north - y) ** 2) / width**2)
            for x, y, top, width in _MOUNTAINS
        )
        poleward = np.maximum(wave_v * np.sign(north) - 1, 0)
        rain = (8 * np.exp(-((north / 6) ** 2)) + 1.5 * poleward * jets) / 86400  # from mm a day
        surface = {"surface_height": np.asarray(ground), "surface_rain": rain}
        return Analysis(Levels(_PRESSURES, altitude, temperature, u, v, humidity), surface)


def _waves(lon: Array, lat: Array, days: float) -> tuple[Array, Array, Array]:
    """Stream function, u and v. Only the longest wave blows across the poles."""
    stream, u, v = np.zeros((3, *lon.shape))
    sin, cos = np.sin(lat), np.cos(lat)
    for number, drift, amplitude in _WAVES:
        phase, power = number * (lon - np.radians(drift * days)), min(number, 3)
        stream += amplitude * sin**3 * cos**power * np.cos(phase)
        u -= amplitude * sin**2 * cos ** (power - 1) * (3 * cos**2 - power * sin**2) * np.cos(phase)
        v -= amplitude * number * sin**3 * cos ** (power - 1) * np.sin(phase)
    return stream, u / EARTH_RADIUS, v / EARTH_RADIUS
