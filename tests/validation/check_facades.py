"""An endless block along x under the morning sun of the equinox at 45 N, in a light wind."""

from datetime import datetime

import numpy as np
from figures import Figure

import msys

NORTH, SOUTH = 2, 3  # of the dimension facade_side
CAPACITY = 1.5e6 * 0.2  # J/(m2 K), the default


def check():
    grid = msys.Grid(
        nx1=1, nx2=24, nx3=10, dx=5.0, dz=5.0, latitude=45.0, longitude=0.0, building_length=5.0,
        building_width=10.0, building_height=15.0,
    )  # fmt: skip
    air = msys.Atmosphere(
        grid, model="mitras", start=datetime(2020, 3, 20, 11), inflow_speed=1.0, inflow_direction=180.0,
        room_temperature=288.0,
    )  # fmt: skip
    air.stable_step()
    sides = {item.name: item for item in air._variables() if item.name.startswith("side_")}
    first, gained, sunlight = sides["side_temperature"].values(), 0.0, 0.0
    while air.time < 3600:
        dt = air.step(min(air.stable_step(), 3600 - air.time))
        terms = [
            sides[f"side_{n}"].values() for n in ("shortwave", "longwave", "sensible_heat", "conduction")
        ]
        gained, sunlight = gained + dt * np.dot((1, 1, -1, -1), terms), sunlight + dt * terms[0]
    change = sides["side_temperature"].values() - first
    ceiling = sunlight[SOUTH] / CAPACITY
    yield Figure(
        "south wall: warming in an hour (K)", change[SOUTH], f"below {ceiling:.1f}, its sunlight", 3, ceiling
    )
    yield Figure("north wall: the same (K)", change[NORTH], "about 0", -0.5, 0.5)
    residual = np.nanmax(abs(gained - CAPACITY * change)) / sunlight[SOUTH]
    yield Figure("residual of the budget, as a share of that sunlight", residual, "0", 0, 1e-10)
