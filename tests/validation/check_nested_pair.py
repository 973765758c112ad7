"""The shipped parent, with a child on its own grid and with the shipped, finer child."""

import matplotlib.pyplot as plt
import numpy as np
from figures import Figure, save_plot
from nested_runs import cells_from_side, folder_of, output_of, rms_by_ring


def misfit(child, parent):
    """Beyond five cells from the sides: each level's rms error and mean speed, and the largest error."""
    child, inner = child.isel(time=-1), cells_from_side(child) >= 5
    parent = parent.sel(time=child.time).sel(x=child.x, y=child.y, method="nearest")
    error = np.hypot(child.u.values - parent.u.values, child.v.values - parent.v.values)[:, inner]
    return (
        np.sqrt((error**2).mean(axis=1)),
        np.hypot(parent.u, parent.v).values[:, inner].mean(axis=1),
        error.max(),
    )


def check():
    parent = output_of("parent", "parent", {}, 13)
    forced = {"nesting.forcing_files": folder_of("parent")}
    coarse = forced | {"grid.dx": 750.0, "run.start": "2020-06-21T11:00", "run.duration": 3600.0}
    for name, cells, what in (
        ("twin", 36, "Child on the parent's grid"),
        ("cutout", 24, "The same, on its central 24 x 24 cells"),
    ):
        child = output_of(name, "child", coarse | {"grid.nx1": cells, "grid.nx2": cells}, 7)
        rms, speed, largest = misfit(child, parent)
        for measure, share in (
            ("rms wind error, share of the mean speed", np.sqrt((rms**2).mean()) / speed.mean()),
            ("rms on the worst level, share of that level's speed", (rms / speed).max()),
            ("largest error of any cell, share of the mean speed", largest / speed.mean()),
        ):
            yield Figure(f"{what}: {measure}", share, "0", 0, 0.05)

    child = output_of("child", "child", forced, 4).isel(time=-1)
    end = parent.isel(time=-1)
    aloft = child.z > 1000  # lower down, slopes make most of w
    rings = rms_by_ring(child.w.sel(z=aloft), 21)
    yield Figure(
        "Finer child: rms w above 1 km in the worst of the outer 8 rings, share of the interior's",
        rings[:8].max() / np.sqrt((rings[8:] ** 2).mean()),
        "no rim: about 1 or less",
        0,
        1.2,
    )
    draw(end, child)


def draw(parent, child):
    figure, axes = plt.subplots(2, 3, figsize=(14, 8.4), layout="constrained", sharex=True, sharey=True)
    for row, (name, data) in zip(axes, (("parent", parent), ("child", child)), strict=True):
        panels = (
            (data.w, 300, "w, m/s", 1.5),
            (data.w, 1800, "w, m/s", 0.6),
            (1e9 * data.plume, 100, "plume, µg/kg", 0),
        )
        for axis, (field, height, label, most) in zip(row, panels, strict=True):
            level = field.sel(z=height, method="nearest")
            style = (
                {"cmap": "RdBu_r", "vmin": -most, "vmax": most}
                if most
                else {"cmap": "YlOrBr", "vmin": 0, "vmax": 200}
            )
            figure.colorbar(axis.pcolormesh(data.x / 1e3, data.y / 1e3, level, **style), label=label)
            axis.contour(
                data.x / 1e3, data.y / 1e3, data.surface_altitude, [500, 750], colors="k", linewidths=0.4
            )
            axis.set(title=f"{name}, level at {float(level.z):.0f} m", aspect=1, xlim=(-7, 7), ylim=(-7, 7))
    figure.supxlabel("x, km")
    figure.supylabel("y, km")
    save_plot(figure, "nested_pair")
