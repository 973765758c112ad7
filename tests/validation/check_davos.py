"""A January day over Davos at 500 m, nested in ERA5, with the surface budget, radiation and clouds."""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from figures import Figure, reference_data, save_plot
from nested_runs import cells_from_side, folder_of, output_of

CASE = """
&run start = '2020-01-15T00:00', duration = 86400. /
&grid nx1 = 28, nx2 = 42, nx3 = 20, dx = 500., dz = 40., top = 9000.
      terrain_file = '{data}/terrain/davos_srtm1_proj.tif' /
&nesting forcing_files = '{data}/analyses_regional/era5_davos_*.nc' /
&clouds microphysics = 'kessler' /
&output precision = 'float32', checkpoint_interval = 7200. /
"""


def at_altitude(field, altitude, wanted):
    """On (time, y, x), from the two levels around."""
    below = (altitude <= wanted[:, None]).sum(axis=1, keepdims=True) - 1
    z, values = ([np.take_along_axis(a, below + n, 1)[:, 0] for n in (0, 1)] for a in (altitude[None], field))
    return values[0] + (wanted - z[0]) / (z[1] - z[0]) * (values[1] - values[0])


def check():
    data, case = reference_data(), folder_of("davos.nml")
    case.write_text(CASE.format(data=data))
    run = output_of("davos", case, {}, 25)
    with xr.open_dataset(data / "analyses_regional/era5_davos_PLEV_202001.nc") as file:
        era5 = file.sel(level=500, time=run.time).interp(latitude=run.lat, longitude=run.lon).load()
    height = era5.z.values / 9.80665
    u, v, theta = (at_altitude(run[name].values, run.altitude.values, height) for name in ("u", "v", "theta"))
    temperature = theta * 0.5 ** (287.05 / 1005)
    inner = cells_from_side(run) >= 5
    errors = (np.hypot(u - era5.u.values, v - era5.v.values), temperature - era5.t.values)
    for what, error, limit in zip(("wind, m/s", "temperature, K"), errors, (3, 1.5), strict=True):
        hourly = np.sqrt((error[:, inner] ** 2).mean(axis=1))
        yield Figure(f"500 hPa {what}: rms over the day", np.sqrt((hourly**2).mean()), "ERA5", 0, limit)
        yield Figure(f"500 hPa {what}: rms of the worst hour", hourly.max(), "ERA5", 0, limit)
    yield Figure(
        "Strongest vertical wind, m/s", float(abs(run.w).max()), "slope flows and waves: a few", 0, 10
    )

    figure, axes = plt.subplots(2, 3, figsize=(14, 9), layout="constrained", height_ratios=(1, 2.2))
    for axis, (name, values, label) in zip(
        axes[0], (("u", u, "u, m/s"), ("v", v, "v, m/s"), ("t", temperature, "temperature, K")), strict=True
    ):
        axis.fill_between(
            range(len(values)),
            values.min(axis=(1, 2)),
            values.max(axis=(1, 2)),
            alpha=0.4,
            label="msys, range",
        )
        axis.plot(era5[name].mean(("y", "x")), "k.", label="ERA5, mean")
        axis.set(title=f"500 hPa {label}", xlabel="hour, UTC")
    axes[0, 0].legend()
    x, y, end = run.x / 1e3, run.y / 1e3, run.isel(time=-1)
    maps = (
        (
            run.isel(time=12),
            run.theta[12, 0] - run.theta[0, 0],
            "noon, lowest level: wind; warming, K",
        ),
        (end, end.w.sel(z=2000, method="nearest"), "hour 24: w in m/s near 3.6 km"),
        (end, end.w.sel(z=4500, method="nearest"), "hour 24: w in m/s near 5.5 km"),
    )
    for axis, (state, field, title) in zip(axes[1], maps, strict=True):
        most = float(abs(field).max())
        figure.colorbar(axis.pcolormesh(x, y, field, cmap="RdBu_r", vmin=-most, vmax=most))
        axis.contour(x, y, run.surface_altitude, [1600, 2000, 2400], colors="k", linewidths=0.4)
        if state is not end:
            axis.quiver(x[::2], y[::2], state.u[0, ::2, ::2], state.v[0, ::2, ::2])
        axis.set(title=title, aspect=1, xlabel="x, km", ylabel="y, km")
    save_plot(figure, "davos")
