"""The shipped shower: its budgets, and its cloud against the moist adiabat."""

import matplotlib.pyplot as plt
import numpy as np
from figures import Figure, save_plot
from scipy.integrate import solve_ivp

import msys

CP, LATENT, R_DRY = 1005.0, 2.5e6, 287.05
SOURCES = ("surface", "condensation", "radiation")


def check():
    simulation = msys.Simulation.from_namelist("warm_rain")
    states = [simulation.to_xarray().isel(time=0)]
    simulation.add_callback(lambda sim: states.append(sim.to_xarray().isel(time=0)), interval=60.0)
    simulation.run()
    first, last = states[0], states[-1]
    mass = first.rho0.values * simulation.grid.dz[:, None, None]

    def column(state, *names):
        return sum((mass * state[name].values).sum(axis=0).mean() for name in names)

    def mean(name):
        return np.array([float(state[name].mean()) for state in states])

    water = np.array([column(state, "specific_humidity", "cloud_water", "rain_water") for state in states])
    lost = abs(water - water[0] + mean("precipitation") - mean("evaporation")).max()
    yield Figure("Water unaccounted for, share of all water", lost / water[0], "0", 0, 1e-10)
    heat = {source: mean(f"heat_from_{source}") for source in SOURCES}
    gained = CP * (mass * (last.theta.values - first.theta.values)).sum(axis=0).mean()
    put_in = sum(terms[-1] for terms in heat.values())
    yield Figure("Heat unaccounted for, share of what was put in", abs(gained / put_in - 1), "0", 0, 1e-8)
    least = min(
        float(s[name].min()) for s in states for name in ("specific_humidity", "cloud_water", "rain_water")
    )
    yield Figure("Least water content, kg/kg", least, "not negative", 0, 1)

    z = simulation.grid.z
    base, neutral, overshoot, adiabatic = _parcel(first, z)
    liquid = np.array([s.cloud_water.max(("y", "x")) for s in states])
    growing = liquid[: np.argmax(mean("precipitation") > 1e-6)]
    low = z < 2000
    share = (growing.max(axis=0)[low] / np.maximum(adiabatic[low], 1e-3)).max()
    yield Figure(
        "Most cloud water in the growing cloud, share of adiabatic",
        share,
        "below 1, by entrainment",
        0.5,
        1.05,
    )
    cloudy = liquid.max(axis=0) > 1e-5
    yield Figure(
        "Cloud top, m", z[cloudy].max(), "parcel: neutral level to end of overshoot", neutral, overshoot
    )
    lowest = z[growing.max(axis=0) > 1e-5].min()
    yield Figure(
        "Cloud base, m", lowest, f"{base:.0f}, condensation level of surface air", base - 150, base + 250
    )
    yield Figure("Most rain on the ground, mm", float(last.precipitation.max()), "a shower", 1, 50)
    _plot(states, mean, heat)


def _parcel(state, z):
    """Lifts the lowest air: its condensation level, neutral level, greatest height and liquid water."""
    theta, vapour = (float(state[name][0].median()) for name in ("theta", "specific_humidity"))
    start = theta * 1.01325 ** (R_DRY / CP)

    def saturation(temperature, pressure):
        partial = 611.2 * np.exp(17.67 * (temperature - 273.15) / (temperature - 29.65))
        return 0.622 * partial / (pressure - 0.378 * partial)

    def lapse(_, parcel):
        t, p = parcel
        q = saturation(t, p)
        moist = (1 + LATENT * q / (R_DRY * t)) / (1 + LATENT**2 * q / (CP * 461.5 * t**2))
        return -9.81 / CP * (moist if q < vapour else 1), -9.81 * p / (R_DRY * t)

    fine = np.arange(0, z[-1], 5.0)
    path = solve_ivp(lapse, (0, z[-1]), (start, 101325.0), t_eval=fine, max_step=10).y
    liquid = np.maximum(vapour - saturation(*path), 0)
    around = (state.theta * (1 + 0.608 * state.specific_humidity)).median(("y", "x"))
    own = path[0] * (1e5 / path[1]) ** (R_DRY / CP) * (1 + 0.608 * (vapour - liquid))
    buoyancy = own / np.interp(fine, z, around) - 1
    neutral, overshoot = fine[buoyancy > 0].max(), fine[np.cumsum(buoyancy) > 0].max()
    return fine[np.argmax(liquid > 0)], neutral, overshoot, np.interp(z, fine, liquid)


def _plot(states, mean, heat):
    figure, axes = plt.subplots(2, 3, figsize=(13, 7), layout="constrained")
    minutes = np.arange(len(states))
    x, z = states[0].x / 1e3, states[0].z / 1e3
    peak = int(np.argmax(mean("rain_rate")))
    for axis, index in zip(axes[0], (peak // 2, 3 * peak // 4, peak), strict=True):
        section = states[index].isel(y=len(x) // 2)
        shade = axis.pcolormesh(x, z, 1e3 * section.cloud_water, cmap="Greys", vmin=0, vmax=2)
        axis.contour(x, z, 1e3 * section.rain_water, [0.1, 0.5, 1, 2, 4], colors="tab:blue", linewidths=1)
        axis.quiver(x[::2], z[::2], section.u[::2, ::2], section.w[::2, ::2], scale=120, color="tab:red")
        axis.set(title=f"{minutes[index]} min; rain from 0.1 g/kg in blue", xlabel="x, km", ylabel="z, km")
    figure.colorbar(shade, ax=axes[0], label="cloud water, g/kg")
    for axis, state, name, title in (
        (axes[1, 0], states[peak], "shortwave_down", f"Sunlight at {minutes[peak]} min, W/m²"),
        (axes[1, 1], states[-1], "precipitation", "Rain at the end, mm"),
    ):
        figure.colorbar(axis.pcolormesh(x, x, state[name]), ax=axis)
        axis.set(title=title, xlabel="x, km", ylabel="y, km")
    for source, terms in heat.items():
        axes[1, 2].plot(minutes, terms / 1e3, label=source)
    axes[1, 2].set(title="Heat put into the air, kJ/m²", xlabel="minutes")
    axes[1, 2].legend()
    save_plot(figure, "warm_rain")
