"""What the sea breeze and the valley wind share: running a slice, and drawing it."""

from tempfile import TemporaryDirectory

import numpy as np

import msys


def run_slice(case, overrides=None):
    """The output, with `hour` counting from the first midnight in place of time."""
    with TemporaryDirectory() as folder:
        simulation = msys.Simulation.from_namelist(case, overrides, output=folder)
        simulation.run()
        data = simulation.to_xarray("output").isel(y=0).load()
    hours = (data.time - data.time[0].dt.floor("D")) / np.timedelta64(1, "h")
    return data.assign_coords(hour=hours).swap_dims(time="hour")


def draw_section(axes, data, hour, limit, top):
    """The wind along x in colour, under isentropes 1 K apart."""
    now = data.sel(hour=hour)
    x = np.broadcast_to(data.x / 1000, data.altitude.shape)
    levels = np.linspace(-limit, limit, 26)
    colours = axes.contourf(x, data.altitude, now.u, levels, cmap="RdBu_r", extend="both")
    axes.contour(x, data.altitude, now.theta, np.arange(260, 330), colors="k", linewidths=0.4)
    axes.fill_between(x[0], data.surface_altitude, color="0.6")
    axes.set(ylim=(0, top), xlabel="x (km)", ylabel="altitude (m)", title=f"{hour % 24:02d}:00")
    axes.figure.colorbar(colours, label="u (m/s)", ticks=[-limit, 0, limit])


def draw_budget(axes, place, title):
    for name in ("net_radiation", "sensible_heat_flux", "latent_heat_flux", "ground_heat_flux"):
        axes.plot(place.hour, place[name], label=name.replace("_", " "))
    axes.set(xlabel="hour", ylabel="W/m²", title=title)
    axes.legend(fontsize="small")
