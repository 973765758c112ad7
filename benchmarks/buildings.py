"""The cost of a step among buildings, as a multiple of the same step in the empty domain."""

import numpy as np
from timing import against, best_in_turns, row, table

import msys

_CLOSURES = {"k_epsilon": {}, "deardorff": {"heat_flux": 0.01, "perturbation": 0.1}}


def _atmosphere(built: bool, closure: str) -> msys.Atmosphere:
    """Sixteen blocks of 12 to 30 m cover a fifth of the ground."""
    x, y = np.meshgrid(*2 * [[-72.0, -24.0, 24.0, 72.0]])
    blocks = {
        "building_x": x.ravel(),
        "building_y": y.ravel(),
        "building_length": 24.0,
        "building_width": 24.0,
    }
    blocks["building_height"] = np.resize([12.0, 30.0, 18.0], 16)
    grid = msys.Grid(nx1=54, nx2=54, nx3=32, dx=4.0, dz=3.0, **blocks if built else {})
    air = msys.Atmosphere(
        grid, model="mitras", closure=closure, inflow_speed=5.0, inflow_direction=250.0, **_CLOSURES[closure]
    )
    for _ in range(30):
        air.step()
    return air


def measure() -> None:
    table("Closure", "Empty, ms", "With buildings, ms", "Pressure iterations", "Ratio")
    for closure in _CLOSURES:
        runs = [_atmosphere(built, closure) for built in (False, True)]
        empty, built = best_in_turns(*(air.step for air in runs), rounds=12)
        iterations = runs[1]._model.momentum.projection.iterations
        row(closure, f"{1e3 * empty:.0f}", f"{1e3 * built:.0f}", iterations, against(built / empty, high=3))


if __name__ == "__main__":
    measure()
