"""The sea breeze of sea_breeze.nml, and its mirror image in the south half a year later."""

import matplotlib.pyplot as plt
import numpy as np
from figures import Figure, save_plot
from thermal_winds import draw_budget, draw_section, run_slice

# The sun runs 3.6 minutes earlier on 21 December than on 21 June, which 0.9 degrees of longitude take back.
SOUTH = {"grid.latitude": -50.0, "grid.longitude": -0.9, "run.start": "2020-12-21T04:00"}


def check():
    north, south = run_slice("sea_breeze"), run_slice("sea_breeze", SOUTH)
    _draw(north, south)
    coast = north.sel(x=5000, method="nearest")
    afternoon = coast.sel(hour=15)
    wind, heights = afternoon.u.values, coast.altitude.values
    by_day = coast.u_10m.sel(hour=slice(10, 18))
    yield Figure(
        "weakest onshore wind at 10 m, 10:00 to 18:00 (m/s)", float(by_day.min()), "onshore", 0.5, 10
    )
    yield Figure("strongest onshore wind, 15:00 (m/s)", wind.max(), "typically 2 to 7", 2, 7)
    yield Figure("depth of the inflow (m)", heights[np.argmax(wind < 0)], "typically 300 to 1200", 300, 1200)
    yield Figure("return flow (m/s)", wind.min(), "offshore", -7, -0.5)
    yield Figure("height of the return flow (m)", heights[wind.argmin()], "above the inflow", 700, 3000)
    yield Figure(
        "wind along the coast, 20:00 (m/s)", float(coast.v_10m.sel(hour=20)), "turned to the right", -10, -0.5
    )
    for name, sign in (("u", 1), ("v", -1)):
        mismatch = float(np.sqrt(((north[name] - sign * south[name]) ** 2).sum() / (north[name] ** 2).sum()))
        yield Figure(
            f"rms departure of southern {name} from the mirror image, relative", mismatch, "0", 0, 0.02
        )


def _draw(north, south):
    figure, axes = plt.subplots(2, 2, figsize=(11, 7), layout="constrained")
    for panel, hour in zip(axes[0], (14, 19), strict=True):
        draw_section(panel, north, hour, limit=6, top=3000)
        panel.set_xlim(-80, 100)
    for data, label in ((north, "50° N, June"), (south, "50° S, December")):
        coast = data.sel(x=5000, method="nearest")
        axes[1, 0].plot(coast.u_10m, coast.v_10m, ".-", label=label)
    axes[1, 0].set(xlabel="u (m/s)", ylabel="v (m/s)", title="Hourly wind at 10 m, 5 km inland")
    axes[1, 0].legend()
    draw_budget(axes[1, 1], north.isel(x=-1), "Energy budget far inland")
    save_plot(figure, "sea_breeze")
