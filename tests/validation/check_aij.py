"""A 2:1:1 block in a wind tunnel (Meng and Hibi 1998; case A of the AIJ), scored as in VDI 3783/9."""

import matplotlib.pyplot as plt
import numpy as np
from figures import Figure, reference_data, save_plot
from scipy.interpolate import RegularGridInterpolator

import msys

B, ROOF_SPEED = 0.08, 4.49  # m, m/s
FLOOR_Z0 = 1.8e-4  # m
SMOOTH_Z0 = 1e-5  # m: 0.11 nu / u* of a smooth wall
RELATIVE, ABSOLUTE = 0.25, 0.06
REATTACHMENT = 1.42  # b


def growing(first, growth, reach):
    """Widths that grow from `first` and end just beyond `reach`."""
    widths = first * growth ** np.arange(1, 200)
    return widths[: np.searchsorted(np.cumsum(widths), reach) + 1]


def simulate(cells=10, **keys):
    """`cells` across the block."""
    inflow = np.genfromtxt(reference_data() / "aij_case_a" / "inflow.csv", delimiter=",", names=True)
    fine = B / cells
    upwind = np.append(growing(fine, 1.2, 4.5 * B)[::-1], np.full(cells // 2, fine))
    dx = np.concatenate([upwind, np.full(cells, fine), growing(fine, 1.08, 12 * B)])
    dy = np.append(growing(fine, 1.2, 5.5 * B)[::-1], np.full(cells, fine))
    dz = np.append(np.full(5 * cells // 2, fine), growing(fine, 1.2, 7.5 * B))
    centre = upwind.sum() + B / 2 - dx.sum() / 2
    dy = np.append(dy, dy[::-1])
    grid = msys.Grid(
        nx1=dx.size, nx2=dy.size, nx3=dz.size, dx=dx, dy=dy, dz=dz,
        building_x=centre, building_length=B, building_width=B, building_height=2 * B,
    )  # fmt: skip
    run = {name: keys.pop(name) for name in list(keys) if name.startswith("steady_")}
    air = msys.Atmosphere(
        grid, model="mitras", z0=FLOOR_Z0, wall_z0=SMOOTH_Z0,
        inflow_height=inflow["z_b"] * B, inflow_speed=inflow["U"], inflow_tke=inflow["k"], **keys,
    )  # fmt: skip
    simulation = msys.Simulation(air, until_steady=True, duration=0.3, **run)
    simulation.run()
    state = simulation.to_xarray().isel(time=0)
    return simulation, state.assign_coords(x=(state.x - centre) / B, y=state.y / B, z=state.z / B)


def measured():
    path = reference_data() / "aij_case_a" / "points.csv"
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


def at_points(state, name, points):
    field = RegularGridInterpolator((state.z.values, state.y.values, state.x.values), state[name].values)
    return field(np.column_stack([points["z_b"], points["y_b"], points["x_b"]]))


def hit_rate(computed, observed):
    error = abs(computed - observed)
    return np.mean((error <= RELATIVE * abs(observed)) | (error <= ABSOLUTE * ROOF_SPEED))


def reattachment(state):
    """In b behind the lee wall: where the lowest wind on the centre line turns forward again."""
    wind = state.u.isel(z=0).interp(y=0.0).sel(x=slice(0.5, None))
    last = np.flatnonzero(wind.values < 0)[-1]
    return np.interp(0.0, wind.values[last : last + 2], wind.x.values[last : last + 2]) - 0.5


def plot(state, points):
    figure, axes = plt.subplots(2, 3, figsize=(14, 8), layout="constrained")
    cuts = (
        (state.interp(y=0.0), "z", "w", points["plane"] == "vertical", "y = 0", (0, 4)),
        (state.interp(z=0.125), "y", "v", points["z_b"] == 0.125, "z = 0.125 b", (-2.2, 2.2)),
        (state.interp(z=1.25), "y", "v", points["z_b"] == 1.25, "z = 1.25 b", (-2.2, 2.2)),
    )
    for axis, (cut, up, wind, chosen, title, limits) in zip(axes[0], cuts, strict=True):
        shown = axis.pcolormesh(cut.x, cut[up], cut.u, cmap="RdBu_r", vmin=-6, vmax=6)
        own, arrows = points[chosen], {"angles": "xy", "scale": 70, "width": 0.004}
        place = own["x_b"], own[f"{up}_b"]
        axis.quiver(*place, own["U"], own[wind.upper()], color="k", **arrows)
        axis.quiver(*place, at_points(state, "u", own), at_points(state, wind, own), color="lime", **arrows)
        axis.set(xlim=(-1.5, 4), ylim=limits, aspect=1, facecolor="0.4", xlabel="x / b", ylabel=f"{up} / b")
        axis.set_title(f"{title}: measured (black) and msys (green)")
    figure.colorbar(shown, ax=axes[0], label="u (m/s)")
    for axis, name in zip(axes[1], "uvw", strict=True):
        observed = points[name.upper()]
        line = np.linspace(observed.min() - 0.3, observed.max() + 0.3, 200)
        allowed = np.maximum(RELATIVE * abs(line), ABSOLUTE * ROOF_SPEED)
        axis.fill_between(line, line - allowed, line + allowed, color="0.85")
        axis.plot(observed, at_points(state, name, points), ".")
        axis.set(xlabel=f"measured {name} (m/s)", ylabel="msys")
    save_plot(figure, "aij")


def check():
    points = measured()
    variants = {"default": {}, "standard production": {"production": "strain"}, "tke": {"closure": "tke"}}
    for label, keys in variants.items():
        simulation, state = simulate(**keys)
        yield Figure(f"{label}: steady", simulation.steady, f"after {simulation.steps} steps", 1, 1)
        for name in "uvw":
            rate = hit_rate(at_points(state, name, points), points[name.upper()])
            yield Figure(f"{label}: hit rate of {name}", rate, "VDI 3783/9; the aim is 0.85", 0.66, 1)
        low, high = REATTACHMENT * (1 - RELATIVE), REATTACHMENT * (1 + RELATIVE)
        yield Figure(f"{label}: reattachment (b)", reattachment(state), "1.42, measured", low, high)
        if not keys:
            mirrored = np.nanmax(abs(state.u.values - state.u.values[:, ::-1]))
            yield Figure("u against its mirror image (m/s)", mirrored, "0", 0, 1e-6)
            plot(state, points)
