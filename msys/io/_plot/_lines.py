"""Profiles and time series."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
from matplotlib import colormaps

from msys.io._plot._request import Request
from msys.io._plot._results import WIND_SPEED, Results, duration_text
from msys.io._plot._style import INK, time_unit

_USUAL_PROFILES = (
    *("theta", "u", "v", "specific_humidity", "cloud_water"),
    *("theta_flux", "u_flux", "w_variance", "u_variance", "tke", "k_momentum"),
)
_USUAL_SERIES = (
    *(WIND_SPEED, "wind_direction", "theta", "specific_humidity"),
    *("turbine_wind_speed", "turbine_thrust", "turbine_power", "side_temperature", "side_shortwave"),
)
_MEMBERS = (("turbine",), ("facade_side",))
_SIDES = ("facing +x", "facing -x", "facing +y", "facing -y", "roofs", "undersides")
_MOST_LINES = 7


def profiles(figure: Any, results: Results, request: Request, records: Sequence[int]) -> None:
    """One panel a variable and one line a record; the last is the darkest."""
    names = _names(results, request, _USUAL_PROFILES, lambda dims: dims[:1] in (("z",), ("z_face",)))
    columns = ceil(len(names) / ceil(len(names) / 5))
    rows = ceil(len(names) / columns)
    figure.set_size_inches(max(2.7 * columns + 1, 6.5), 4.4 * rows + 0.5)
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    picked = np.unique(np.linspace(0, len(records) - 1, _MOST_LINES).round().astype(int))
    shades = colormaps["viridis"](np.linspace(0, 0.85, picked.size))[::-1]
    for axes, name in zip(panels, names, strict=False):
        for record, shade in zip(np.take(records, picked), shades, strict=True):
            values, heights = _profile(results, request, name, record)
            shown = slice(np.searchsorted(heights, request.top or np.inf) + 1)
            axes.plot(values[shown], heights[shown], color=shade, label=duration_text(results.times[record]))
        if results.has(f"{name}_subgrid"):
            values, _ = _profile(results, request, f"{name}_subgrid", records[-1])
            axes.plot(
                values[shown], heights[shown], color=INK, dashes=(3, 2), linewidth=1, label="subgrid part"
            )
        axes.set_xlabel(results.label(name))
        axes.ticklabel_format(axis="x", useOffset=False, scilimits=(-3, 4))
        axes.locator_params(axis="x", nbins=4)
        axes.grid(alpha=0.25)
    for axes in panels[len(names) :]:
        axes.remove()
    for axes in panels[::columns]:
        axes.set_ylabel("z (m)" if request.x is None and request.y is None else "altitude (m)")
    panels[0].set_ylim(None if request.x is not None or request.y is not None else 0, request.top)
    max(panels[: len(names)], key=lambda axes: len(axes.lines)).legend(frameon=False, fontsize="small")


def series(figure: Any, results: Results, request: Request) -> None:
    """Of the masts, or of one value a record."""
    names = _names(results, request, _USUAL_SERIES, lambda dims: dims[:1] in (("mast",), *_MEMBERS))
    figure.set_size_inches(10, 2.2 * len(names) + 1.5)
    panels = figure.subplots(len(names), sharex=True, squeeze=False).ravel()
    unit, seconds = time_unit(results.times)
    for axes, name in zip(panels, names, strict=True):
        values = results.read(name).reshape(results.times.size, -1)
        labels = None
        if results.kind == "masts":
            heights = (
                [f", {h:.4g} m" for h in results.read("height")] if "height" in results.dims(name) else [""]
            )
            labels = [f"{mast}{height}" for mast in results.file["mast_name"][:] for height in heights]
        elif results.dims(name) in _MEMBERS:
            numbered = [f"turbine {number + 1}" for number in range(values.shape[1])]
            labels = numbered if results.dims(name) == ("turbine",) else list(_SIDES)
        style = "." if name == "wind_direction" or results.times.size == 1 else "-"
        for number, line in enumerate(values.T):
            axes.plot(results.times / seconds, line, style, markersize=3, label=labels and labels[number])
        if labels and results.kind != "masts" and len(labels) <= _MOST_LINES:
            axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small")
        axes.set_ylabel(results.label(name))
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.grid(alpha=0.25)
    panels[-1].set_xlabel(f"time since the start ({unit})")
    if results.kind == "masts":
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)


def has_obstacle_series(results: Results) -> bool:
    """Whether this is the series.nc of a run with turbines or façades."""
    return results.kind == "profiles" and bool(results.changing(lambda dims: dims in _MEMBERS))


def _names(results: Results, request: Request, usual: Sequence[str], fits: Any) -> list[str]:
    if request.variable:
        return [request.variable]
    if not (fitting := results.changing(fits)):
        raise results.nothing_to_draw()
    return [name for name in (*usual, *results.tracers[:2]) if name in fitting] or fitting[:5]


def _profile(results: Results, request: Request, name: str, record: int) -> tuple[Any, Any]:
    values, dim = results.read(name, record), results.dims(name)[0]
    if values.ndim == 1:
        return values, results.read(dim)
    if request.x is None and request.y is None:
        return results.area_mean(values), results.read(dim)
    row, column = np.abs(results.y - (request.y or 0)).argmin(), np.abs(results.x - (request.x or 0)).argmin()
    return values[:, row, column], results.altitudes(results.ground[row, column], dim)
