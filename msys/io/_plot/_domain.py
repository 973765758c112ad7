"""The picture of `msys check --plot`: the domain's place, terrain, cover and levels."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import colormaps, colors, ticker
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from msys._variables import Array
from msys.io._plot._obstacles import Scenery
from msys.io._plot._request import STILLS, checked_destination
from msys.io._plot._style import INK, STYLE, add_heading, frame_map, length_unit

_GROUND = colors.LinearSegmentedColormap.from_list(
    "ground", ["#6f9e6b", "#c9cf94", "#d9b77e", "#9c7156", "#f4f0ea"]
)
_COVER_COLOURS = {
    "land": "#c8c39a",
    "urban": "#c8372d",
    "cropland": "#f0d264",
    "irrigated_cropland": "#d9e04e",
    "mixed_cropland": "#e6b84f",
    "cropland_grassland": "#e3e39a",
    "cropland_woodland": "#a9b85a",
    "grassland": "#b5dc86",
    "shrubland": "#c9a873",
    "deciduous_broadleaf_forest": "#5fae54",
    "evergreen_broadleaf_forest": "#1b8a4a",
    "evergreen_needleleaf_forest": "#1f5c38",
    "mixed_forest": "#3f8746",
    "water": "#6ea6d6",
    "wetland": "#7cc4b8",
    "wooded_wetland": "#3d8f86",
    "barren": "#ddd5cc",
    "snow_ice": "#f2f8ff",
}
_MOST_NAMED = 14


def plot_domain(
    path: Path, title: str, grid: Any, cover: Mapping[str, Array], damping: Array, scenery: Scenery
) -> None:
    """`cover` holds the classes' shares on (y, x); `damping` is positive on the absorbing levels."""
    checked_destination(path, STILLS, "--plot")
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(13, 9.5), layout="constrained")
        rows = figure.add_gridspec(2, 1, height_ratios=(1.45, 1))
        maps, below = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
        terrain, classes = maps.subplots(1, 2)
        section, layers = below.subplots(1, 2, width_ratios=(3, 1))
        _terrain(terrain, grid)
        _cover(classes, grid, cover)
        _section(section, grid, damping, scenery)
        _, metres = length_unit(grid.x_face, grid.y_face)
        for axes in (terrain, classes):
            scenery.on_map(axes, grid.x_face, grid.y_face, metres, np.zeros(len(scenery.turbines)))
        layers.plot(grid.dz, grid.z, ".-", color=INK, linewidth=0.7)
        layers.set(xlabel="dz (m)", ylabel="z (m)", xlim=(0, 1.1 * grid.dz.max()), ylim=(0, grid.top))
        layers.set_title(f"{grid.nx3} layers, the first {grid.dz[0]:.3g} m thick", loc="left")
        place = grid._placement
        heading = (
            f"{title}   ·   {grid.nx1} x {grid.nx2} x {grid.nx3} cells at latitude {place.latitude:.4f}, "
            f"longitude {place.longitude:.4f}"
            + (f", turned by {place.rotation:g}°" if place.rotation else "")
        )
        add_heading(figure, heading)
        figure.savefig(path, dpi=110)


def _terrain(axes: Any, grid: Any) -> None:
    x, y = frame_map(axes, grid.x_face, grid.y_face, "Terrain; the inner ticks mark the cells")
    ground = grid.surface_altitude
    highest = max(ground.max(), ground.min() + 1)
    shading = axes.pcolormesh(x, y, ground, cmap=_GROUND, vmin=ground.min(), vmax=highest, rasterized=True)
    axes.figure.colorbar(shading, cax=axes.inset_axes((1.03, 0, 0.035, 1)), label="altitude (m)")
    for axis, faces in ((axes.xaxis, x), (axes.yaxis, y)):
        axis.set_minor_locator(ticker.FixedLocator(list(faces[:: -(-faces.size // 150)])))
        axis.remove_overlapping_locs = False
    axes.tick_params(which="minor", direction="in", length=4, width=0.4)
    if min(grid.nx1, grid.nx2) == 1:
        return
    lattice = [np.linspace(faces[0], faces[-1], 40) for faces in (grid.x_face, grid.y_face)]
    longitude, latitude = grid._placement.geographic(*np.meshgrid(*lattice))
    centre = grid._placement.longitude
    longitude = centre + (longitude - centre + 180) % 360 - 180
    for degrees, label in (
        (longitude, lambda value: _degrees((value + 180) % 360 - 180, "EW")),
        (latitude, lambda value: _degrees(value, "NS")),
    ):
        lines = axes.contour(
            *(points / length_unit(grid.x_face, grid.y_face)[1] for points in lattice),
            degrees,
            ticker.MaxNLocator(4).tick_values(degrees.min(), degrees.max()),
            colors=INK,
            linewidths=0.5,
            linestyles="dotted",
        )
        axes.clabel(lines, fmt=label, fontsize=8)


def _degrees(value: float, sides: str) -> str:
    return f"{abs(value):.7g}°{sides[int(value < 0)]}"


def _cover(axes: Any, grid: Any, cover: Mapping[str, Array]) -> None:
    x, y = frame_map(axes, grid.x_face, grid.y_face, "Cover, mixed by its shares")
    others = colormaps["tab20b"]
    tints = {
        name: colors.to_rgb(_COVER_COLOURS.get(name, others(7 * n % 20))) for n, name in enumerate(cover)
    }
    mixed = np.einsum("cyx,cr->yxr", list(cover.values()), list(tints.values()))
    axes.pcolormesh(x, y, mixed.clip(0, 1), rasterized=True)
    if min(grid.nx1, grid.nx2) > 1 and np.ptp(grid.surface_altitude) > 0:
        centres = (x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2
        heights = np.linspace(grid.surface_altitude.min(), grid.surface_altitude.max(), 9)[1:-1]
        axes.contour(*centres, grid.surface_altitude, heights, colors=INK, linewidths=0.35, alpha=0.6)
    means = {name: np.average(share, weights=np.outer(grid.dy, grid.dx)) for name, share in cover.items()}
    handles = [
        Patch(facecolor=tints[name], edgecolor=INK, linewidth=0.3, label=f"{name} {means[name]:.1%}")
        for name in sorted(means, key=means.__getitem__, reverse=True)[:_MOST_NAMED]
    ]
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize=8)


def _section(axes: Any, grid: Any, damping: Array, scenery: Scenery) -> None:
    """Through the first turbine, else the most obstacles, else the highest ground."""
    unit, metres = length_unit(grid.x_face, grid.y_face)
    ground = grid.surface_altitude
    j = ground.argmax() // grid.nx1 if np.ptp(ground) else grid.nx2 // 2
    if (cells := scenery.leaves if scenery.solid is None else scenery.solid) is not None:
        j = cells.sum(axis=(0, 2)).argmax()
    if len(scenery.turbines):
        j = abs(grid.y - scenery.turbines[0, 1]).argmin()
    if grid.nx1 == 1 < grid.nx2:
        name, faces, centres, line, where = "y", grid.y_face, grid.y, ground[:, 0], ""
    else:
        name, faces, centres, line = "x", grid.x_face, grid.x, ground[j]
        where = f" at y = {grid.y[j] / metres:.4g} {unit}"
    if scenery:
        altitude = grid._altitude(grid.z_face, np.interp(faces, centres, line)[None])[:, 0]
        towers = [
            (number, (x if name == "x" else y) / metres)
            for number, (x, y, _, diameter) in enumerate(scenery.turbines)
            if name == "y" or abs(y - grid.y[j]) <= max(diameter, grid.dy[j]) / 2
        ]
        columns = (j, slice(None)) if name == "x" else (slice(None), 0)
        scenery.on_section(axes, columns, np.broadcast_to(faces / metres, altitude.shape), altitude, towers)
    along = np.concatenate([faces[:1], centres, faces[-1:]]) / metres
    line = np.pad(line, 1, mode="edge")
    levels = grid._altitude(grid.z_face, line[None])[:, 0]
    axes.plot(along, levels.T, color=INK, linewidth=0.4)
    bottom = min(line.min(), 0)
    axes.fill_between(along, bottom, line, color="#b9a78c", linewidth=0)
    if (damping > 0).any():
        lowest = levels[(damping > 0).argmax()]
        axes.fill_between(along, lowest, grid.top, color="#6ea6d6", alpha=0.25, label="absorbing layer")
        axes.legend(loc="upper right")
    axes.set(xlim=along[[0, -1]], ylim=(bottom, grid.top), xlabel=f"{name} ({unit})", ylabel="altitude (m)")
    axes.set_title(f"Levels{where}", loc="left")
