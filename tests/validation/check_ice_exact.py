"""Sea ice against exact solutions, and its bounds and budgets under random weather."""

import numpy as np
from figures import Figure
from ice_theory import DAY, advance, column, free_drift, heat_residual, mass_residual, neumann, stefan

import msys


def check():
    fresh = {"dynamics": False, "salinity": 0.0}
    ice = advance(column(thickness=0.05, surface_temperature=269.35, **fresh), 2400, 3600.0)
    error = 100 * (ice.thickness.item() / stefan(0.05, 2, 100 * DAY) - 1)
    yield Figure("Stefan's law, 2 K for 100 days, error (%)", error, "0", -2, 2)
    ice = advance(column(thickness=neumann(30, DAY), surface_temperature=241.35, **fresh), 2400, 3600.0)
    error = 100 * (ice.thickness.item() / neumann(30, 101 * DAY) - 1)
    yield Figure("Neumann's solution, 30 K for 100 days, error (%)", error, "0", -2, 2)

    for latitude in (75.0, -75.0):
        keys = {"thickness": 2.0, "wind_u": 10.0, "air_drag": 1.5e-3, "form_drag": False}
        ice = advance(column(latitude, thermodynamics=False, **keys), 96, 1800.0)
        found, exact = (ice.u + 1j * ice.v).item(), free_drift(10.0, 2.0, latitude)
        for what, part, reference in (
            ("speed", abs, f"{abs(exact):.4f} m/s"),
            ("angle", np.angle, f"{np.angle(exact, deg=True):.2f}°"),
        ):
            error = 100 * (part(found) / part(exact) - 1)
            yield Figure(f"free drift at {latitude:g}°, error of the {what} (%)", error, reference, -1, 1)

    random, shape = np.random.default_rng(0), (16, 16)
    grid = msys.Grid(nx1=16, nx2=16, dx=5000.0, latitude=80.0)
    ice = advance(
        msys.SeaIce(grid, thickness=random.uniform(0.1, 4, shape), thermodynamics=False), 48, 1800.0
    )
    yield Figure("fastest compact ice without forcing (m/s)", np.hypot(ice.u, ice.v).max(), "0", 0, 0)

    def weather(low, high):
        return lambda time: random.uniform(low, high, shape)

    ice = msys.SeaIce(
        grid, concentration=random.random(shape), thickness=10 ** random.uniform(-3, 0.5, shape),
        snow_thickness=random.uniform(0, 0.5, shape), water_temperature=272.0, sides_x=("open", "closed"),
        wind_u=weather(-30, 30), wind_v=weather(-30, 30), air_temperature=weather(230, 285),
        snowfall=weather(0, 3e-4),
    )  # fmt: skip
    covers = np.array([advance(ice, 1, 1800.0).concentration for _ in range(200)])
    yield Figure("random weather: least concentration", covers.min(), "at least 0", 0, 1)
    yield Figure("greatest concentration", covers.max(), "at most 1", 0, 1)
    yield Figure("residual of heat (W/m2)", heat_residual(ice), "0", -0.01, 0.01)
    yield Figure("residual of mass (kg/m2)", mass_residual(ice), "0", -1e-9, 1e-9)
