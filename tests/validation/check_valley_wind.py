"""The slope winds of valley_wind.nml."""

import matplotlib.pyplot as plt
import numpy as np
from figures import Figure, save_plot
from thermal_winds import draw_section, run_slice

MID_SLOPE = 2200.0  # m from the valley's axis
EVEN_HEATING = {"surface.heat_flux": 0.1, "atmosphere.coriolis": False, "run.duration": 3600.0}


def check():
    data = run_slice("valley_wind")
    slopes = {"western": data.sel(x=-MID_SLOPE), "eastern": data.sel(x=MID_SLOPE)}
    _draw(data, slopes)
    onset = {}
    for name, slope in slopes.items():
        upward = np.sign(slope.x) * slope.u_10m
        day, night = (float(upward.sel(hour=span).mean()) for span in (slice(11, 15), slice(21, 29)))
        yield Figure(
            f"wind up the {name} slope, 11:00 to 15:00 (m/s)", day, "up-slope, typically 1 to 5", 0.5, 5
        )
        yield Figure("the same, 21:00 to 05:00 (m/s)", night, "down-slope, typically 1 to 4", -4, -0.5)
        onset[name] = float(upward.hour[np.argmax(upward.values > 0.5)])
    lag = onset["eastern"] - onset["western"]
    yield Figure(
        "delay of the up-slope wind on the eastern slope (h)", lag, "it lies in the morning shade", 1, 4
    )

    even = run_slice("valley_wind", EVEN_HEATING).isel(hour=-1).u.values
    asymmetry = abs(even + even[:, ::-1]).max() / abs(even).max()
    yield Figure("asymmetry of u after an hour of even heating, relative", asymmetry, "0", 0, 1e-9)


def _draw(data, slopes):
    figure, axes = plt.subplots(2, 2, figsize=(11, 7), layout="constrained")
    draw_section(axes[0, 0], data, 12, limit=2, top=2200)
    draw_section(axes[0, 1], data, 24, limit=2, top=800)
    for name, slope in slopes.items():
        axes[1, 0].plot(slope.hour, np.sign(slope.x) * slope.u_10m, label=f"{name} slope")
    axes[1, 0].set(xlabel="hour", ylabel="m/s", title="Up-slope wind at 10 m")
    east = slopes["eastern"]
    for hour in (12, 24):
        axes[1, 1].plot(
            east.u.sel(hour=hour), east.altitude - east.surface_altitude, ".-", label=f"{hour % 24:02d}:00"
        )
    axes[1, 1].set(xlabel="u (m/s)", ylabel="height (m)", yscale="log", title="Over the eastern slope")
    for panel in axes[1]:
        panel.legend()
        panel.grid()
    save_plot(figure, "valley_wind")
