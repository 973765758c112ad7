"""Where the sun stands.

The Astronomical Almanac's short series replace M-SYS eq. A.23, which knows only the day of the year
and so drifts with the leap-year cycle. Vectors are in the earth's frame: x points to longitude 0 on
the equator, y to 90 degrees east, z to the north pole. There is no refraction.
"""

from datetime import UTC, datetime
from math import cos, radians, sin

import numpy as np
from numpy.typing import ArrayLike

from msys._variables import Array

DAY = 86400.0  # s
_EPOCH = datetime(2000, 1, 1, 12, tzinfo=UTC)


def epoch_days(time: datetime) -> float:
    """Days since noon UTC of 1 January 2000. A time without a zone is UTC."""
    return ((time if time.tzinfo else time.replace(tzinfo=UTC)) - _EPOCH).total_seconds() / DAY


def sun_direction(days: float) -> Array:
    """The unit vector to the sun. Its longitude holds the equation of time (M-SYS eq. A.24)."""
    anomaly = _mean_anomaly(days)
    along_ecliptic = radians(280.460 + 0.9856474 * days + 1.915 * sin(anomaly) + 0.020 * sin(2 * anomaly))
    obliquity = radians(23.439 - 4e-7 * days)
    x, y = cos(along_ecliptic), cos(obliquity) * sin(along_ecliptic)
    turn = radians(280.46061837 + 360.98564736629 * days)  # sidereal time at Greenwich
    return np.array(
        [x * cos(turn) + y * sin(turn), y * cos(turn) - x * sin(turn), sin(obliquity) * sin(along_ecliptic)]
    )


def sun_distance(days: float) -> float:
    """In astronomical units."""
    anomaly = _mean_anomaly(days)
    return 1.00014 - 0.01671 * cos(anomaly) - 0.00014 * cos(2 * anomaly)


def local_axes(latitude: ArrayLike, longitude: ArrayLike, rotation: ArrayLike = 0.0) -> Array:
    """Unit vectors along x, y and up, on (axis, component, ...); x is `rotation` degrees left of east."""
    lat, lon, turn = np.radians(np.broadcast_arrays(latitude, longitude, rotation))
    east = np.array([-np.sin(lon), np.cos(lon), np.zeros_like(lon)])
    north = np.array([-np.sin(lat) * np.cos(lon), -np.sin(lat) * np.sin(lon), np.cos(lat)])
    up = np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return np.array(
        [east * np.cos(turn) + north * np.sin(turn), north * np.cos(turn) - east * np.sin(turn), up]
    )


def _mean_anomaly(days: float) -> float:
    return radians(357.528 + 0.9856003 * days)
