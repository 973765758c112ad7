"""Pictures of sea ice: maps of a region, a line across a slice, the history of a column."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, colors
from matplotlib.figure import Figure

from msys._sun import DAY
from msys._variables import Array
from msys.io._plot._fields import Painter
from msys.io._plot._request import STILLS, Request, checked_destination
from msys.io._plot._results import Results
from msys.io._plot._style import INK, Drawing, add_heading

_LAND = "#b9b29f"
_YEAR = 365.2425 * DAY
_PALETTES = {"ice_concentration": "Blues_r", "ice_thickness": "viridis", "ice_shear": "magma"}
_MAPS: tuple[str, ...] = ("ice_concentration", "ice_thickness", "ice_shear", "ice_surface_temperature")
_LINES = ("ice_concentration", "ice_thickness", "sensible_heat_flux", "ice_u", "ice_surface_temperature")
_HISTORY: tuple[str, ...] = (
    "ice_thickness",
    "snow_thickness",
    "ice_surface_temperature",
    "ice_concentration",
)
_TOTALS = ("ice_area", "ice_volume", "snow_volume", "ice_residual")
_OF_THE_AIR = ("height", "level", "section", "profile", "x", "y")
_SHEAR_DECADES = 2
_ARROWS = 16


def shows_ice(results: Results, request: Request) -> bool:
    """Beside an atmosphere, the ice draws the overview and its own fields."""
    if "sea_mask" not in results.file.variables:
        return _holds_totals(results) and not request.variable
    if not _has_air(results):
        return True
    if request.variable:
        return request.variable.startswith(("ice_", "snow_", "floe_", "sea_"))
    asked = not set(request.given).isdisjoint(_OF_THE_AIR)
    return not asked and results.kind != "column" and results.has("ice_concentration")


def ice_view(results: Results, request: Request) -> str:
    is_map = (
        results.dims(request.variable)[-2:] == ("y", "x") if request.variable else not _holds_totals(results)
    )
    view = "series" if results.kind == "column" or not is_map else "map" if request.variable else "overview"
    ranges = {"top": (results.read("z")[0], np.inf)} if view == "overview" and _has_air(results) else {}
    request.check(results, view, ranges.keys(), ranges)
    return view


def ice_drawing(results: Results, request: Request, view: str, records: list[int]) -> Drawing:
    usual = _HISTORY if view == "series" else _MAPS if results.kind == "volume" else _LINES
    usual = _TOTALS if _holds_totals(results) else usual
    maps = results.changing(lambda dims: dims == ("y", "x"))
    names = (
        [request.variable] if request.variable else [name for name in usual if results.has(name)] or maps[:4]
    )
    if not names:
        raise results.nothing_to_draw()
    if view == "series":
        return lambda figure, record: _history(figure, results, names)
    painter = Painter(results, records)
    with_air = view == "overview" and results.has("theta")

    def draw(figure: Any, record: int) -> None:
        painter.record = record
        below = (_maps if results.kind == "volume" else _lines)(figure, painter, names, with_air)
        if with_air:
            _air_section(below, painter, request.top)

    return draw


def plot_first_ice(path: Path, title: str, grid: Any, shares: Array, thickness: Array, sea: Array) -> None:
    """For `msys check --plot`; the kinds of ice lie along the first axis."""
    figure, suffix = Figure(figsize=(12, 5.2), layout="constrained"), path.suffix.lower()
    drawable = suffix[1:] in ("", *figure.canvas.get_supported_filetypes())
    checked_destination(path, (suffix,) if drawable else STILLS, "--plot")
    cover = shares.sum(axis=0)
    shown = {
        "ice_concentration": cover,
        "ice_thickness": (shares * thickness).sum(axis=0) / cover.clip(1e-12),
    }
    for axes, (name, values) in zip(figure.subplots(1, 2), shown.items(), strict=True):
        style = {"cmap": _palette(name), "vmin": 0, "vmax": 1 if values is cover else None}
        shading = axes.pcolormesh(
            grid.x_face / 1e3, grid.y_face / 1e3, np.where(sea, values, np.nan), **style
        )
        figure.colorbar(shading, label="concentration" if values is cover else "thickness (m)")
        axes.set(xlabel="x (km)", ylabel="y (km)")
    add_heading(figure, f"{title}: the ice at the start")
    figure.savefig(path, dpi=140)


def _holds_totals(results: Results) -> bool:
    """As series.nc does."""
    return results.kind == "profiles" and results.has("ice_volume") and not _has_air(results)


def _has_air(results: Results) -> bool:
    return "z" in results.file.variables


def _palette(name: str) -> Any:
    usual = "RdYlBu_r" if "temperature" in name else "viridis"
    return colormaps[_PALETTES.get(name, usual)].with_extremes(bad=_LAND)


def _by_class(results: Results, name: str, record: int | slice) -> dict[str, Array]:
    """By label; of layers, the top one."""
    values, dims = results.read(name, record), results.dims(name)
    if dims[:1] != ("ice_class",) or len(dims) == 1:
        return {"": values}
    values, layer = (values[..., 0, :, :], ", top layer") if len(dims) == 4 else (values, "")
    return {f"class {number + 1}{layer}": values[..., number, :, :] for number in range(values.shape[-3])}


def _maps(figure: Any, painter: Painter, names: list[str], with_air: bool) -> Any:
    results = painter.results
    panels = [
        (name, label) for name in names[: 2 if with_air else 4] for label in _by_class(results, name, 0)
    ]
    columns = len(panels) if len(panels) < 4 else 2
    rows = len(panels) // columns + with_air
    figure.set_size_inches(6.2 * columns + 0.5, 5.1 * rows + 0.4)
    layout = figure.add_gridspec(rows, columns)
    for place, (name, label) in zip(layout, panels, strict=False):
        axes = figure.add_subplot(place)
        _map(axes, painter, name, label)
        if name == "ice_concentration" and results.has("ice_u", "ice_v"):
            _drift(axes, painter)
    return figure.add_subplot(layout[-1, :]) if with_air else None


def _map(axes: Any, painter: Painter, name: str, label: str) -> None:
    results = painter.results
    sea = results.read("sea_mask") > 0

    def cut(record: int) -> Array:
        values = _by_class(results, name, record)[label]
        if name in ("ice_shear", "ice_divergence", "ice_thickness") and results.has("ice_concentration"):
            return np.where(results.read("ice_concentration", record) > 1e-3, values, np.nan)
        return values

    known = np.concatenate([values[np.isfinite(values)] for values in map(cut, painter.records)])
    low, high = np.percentile(known, [0.2, 99.8]) if known.size else (0.0, 1.0)
    norm, palette = colors.Normalize(low, high), _palette(name)
    if name == "ice_shear" and high > 0:
        high = max(np.percentile(known, 97), high / 10)  # the slip along coasts would dim the fractures
        norm = colors.LogNorm(high / 10**_SHEAR_DECADES, high, clip=True)
    elif low < 0 < high:
        norm, palette = colors.CenteredNorm(halfrange=max(-low, high)), colormaps["RdBu_r"]
    elif name == "ice_concentration":
        norm = colors.Normalize(min(low, 0.99) if low > 0.5 else 0.0, 1.0)
    edges = [results.read(f"{axis}_face") / painter._metres for axis in "xy"]
    axes.pcolormesh(
        *edges, sea, cmap=colors.ListedColormap([_LAND, "#dfe9f2"]), vmin=0, vmax=1, rasterized=True
    )
    shading = axes.pcolormesh(
        *edges, cut(painter.record), cmap=palette.with_extremes(bad="none"), norm=norm, rasterized=True
    )
    painter._bar(axes, shading, results.label(name))
    painter.frame_map(axes, ", ".join(filter(None, (results.meaning(name), label))))


def _drift(axes: Any, painter: Painter) -> None:
    results = painter.results
    rows, columns = (slice(n // _ARROWS // 2, None, max(n // _ARROWS, 1)) for n in results.ground.shape)
    drift = [
        results.read("ice_u", r) + 1j * results.read("ice_v", r) for r in (painter.record, *painter.records)
    ]
    if (fastest := np.nanmax(np.abs(drift))) > 0:
        shown = np.ma.masked_equal(np.nan_to_num(drift[0][rows, columns]), 0)
        x, y = results.x[columns] / painter._metres, results.y[rows] / painter._metres
        look = {"scale": _ARROWS * fastest, "color": "#c8442c", "width": 0.003, "pivot": "middle"}
        speed = float(f"{fastest:.1g}")
        arrows = axes.quiver(x, y, shown.real, shown.imag, **look)
        axes.quiverkey(arrows, 0.97, 1.025, speed, f"drift of {speed:g} m/s", labelpos="W")


def _lines(figure: Any, painter: Painter, names: list[str], with_air: bool) -> Any:
    results, names = painter.results, names[:4]
    axis = results.long_axis
    figure.set_size_inches(11, 1.6 * len(names) + (4.5 if with_air else 2))
    ratios = [2.4] * with_air + [1] * len(names)
    panels = figure.subplots(len(ratios), sharex=True, squeeze=False, height_ratios=ratios).ravel()
    distance = getattr(results, axis) / painter._metres
    for axes, name in zip(panels[with_air:], names, strict=True):
        for label, values in _by_class(results, name, painter.record).items():
            axes.plot(distance, values.ravel(), label=label or "now")
        if name in _MAPS[:2] and painter.record:
            axes.plot(
                distance, results.read(name, 0).ravel(), color=INK, lw=0.8, dashes=(3, 2), label="at first"
            )
        if len(axes.lines) > 1:
            axes.legend(frameon=False, fontsize="small")
        axes.set_ylabel(results.label(name).replace(" (", "\n("))
        axes.grid(alpha=0.25)
    panels[-1].set_xlabel(f"{axis} ({painter._unit})")
    return panels[0]


def _air_section(axes: Any, painter: Painter, top: float | None) -> None:
    """Across the ice edge."""
    results = painter.results
    cover = np.nan_to_num(results.read("ice_concentration", 0))
    along_x = results.y.size == 1 or (results.x.size > 1 and np.ptp(cover.mean(0)) >= np.ptp(cover.mean(1)))
    track = results.straight_track("x" if along_x else "y", 0.0)
    painter.section(axes, "theta", track, top or 0.6 * results.top, "Potential temperature")
    if results.has("cloud_water"):
        painter.cloud_outline(axes, track)
    if results.kind == "slice":
        axes.set_xlabel("")


def _history(figure: Any, results: Results, names: list[str]) -> None:
    """Over more than three years, the last is also shown on its own."""
    times = results.times
    spans = [times >= 0] + ([times >= times[-1] - _YEAR] if times[-1] > 3 * _YEAR else [])
    figure.set_size_inches(11, 2 * len(names) + 1.5)
    layout = {"sharex": "col", "squeeze": False, "width_ratios": (2, 1)[: len(spans)]}
    for column, shown in zip(figure.subplots(len(names), len(spans), **layout).T, spans, strict=True):
        clock = times[shown] - times[shown][0]
        unit, seconds = next(
            scale for scale in (("years", _YEAR), ("days", DAY), ("h", 3600), ("s", 1))
            if clock[-1] > 3 * scale[1] or scale[0] == "s"
        )  # fmt: skip
        for axes, name in zip(column, names, strict=True):
            for label, values in _by_class(results, name, slice(None)).items():
                axes.plot(
                    clock / seconds, values[shown].ravel(), "-" if clock.size > 1 else ".", lw=1, label=label
                )
            if len(axes.lines) > 1:
                axes.legend(frameon=False, fontsize="small")
            axes.set_ylabel(results.label(name).replace(" (", "\n(") if shown is spans[0] else "")
            axes.grid(alpha=0.25)
        column[-1].set_xlabel(
            f"time {'since the start' if shown is spans[0] else 'in the last year'} ({unit})"
        )
