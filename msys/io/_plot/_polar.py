"""Polar maps with coasts, and the sulphur budget, of the isentropic model."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyproj
from matplotlib import colormaps, colors
from matplotlib.collections import LineCollection

from msys._errors import Fault, InputError
from msys._sun import DAY
from msys._variables import Array
from msys.io._coast import coastlines
from msys.io._plot._request import Request
from msys.io._plot._results import WIND_SPEED, Results
from msys.io._plot._style import INK, Drawing

_DECADES = 3
_HAZE = colormaps["inferno_r"](np.linspace(0.0, 0.9, 256))
_HAZE[:40] = np.linspace((1, 1, 1, 1), _HAZE[40], 40)
_SHOWN_AS = {  # by the file's units: factor, units, and whether the scale is logarithmic
    "kg m-3": (1e9, "µg m$^{-3}$", True),
    "kg m-2": (1e6, "mg m$^{-2}$", True),
    "K s-1": (DAY, "K/day", False),
}
_SULPHUR = (("SO2", 1), ("sulphate", 1), ("sulphate", 5), ("wet_deposition", None))
_WEATHER = (
    *(("theta_surface", None), (WIND_SPEED, 4), ("precipitation", None)),
    *(("surface_type", None), ("mixing_height", None), ("heating", 3)),
)
_FATES = {
    "airborne": ("SO2_airborne", "sulphate_airborne"),
    "local deposition": ("local_deposition",),
    "dry deposition": ("SO2_dry_deposition", "sulphate_dry_deposition"),
    "wet deposition": ("SO2_wet_deposition", "sulphate_wet_deposition"),
    "outflow": ("side_outflow", "top_outflow"),
}
_ARCTIC = "arctic_column_share_"


def is_polar(results: Results) -> bool:
    return "isentropic_weather" in results.file.ncattrs()


def polar_view(results: Results, request: Request) -> str:
    """Checks the request, and returns "overview", "map" or "series"."""
    dims = results.dims(request.variable) if request.variable else ()
    view = "map" if "x" in dims else "overview" if "x" in results.file.dimensions else "series"
    view = "series" if request.variable and "x" not in dims else view
    ranges = {"level": (1, len(results.file.dimensions[dims[0]]))} if len(dims) == 3 else {}
    request.check(results, view, [*ranges, *["height"] * (dims[:1] == ("height",))], ranges)
    if request.height is not None and request.height not in (heights := results.read("height")):
        remedy = f"choose from {', '.join(f'{height:g}' for height in heights)}"
        raise InputError(Fault("--height", f"is {request.height:g}", remedy))
    return view


def polar_drawing(results: Results, request: Request, view: str, records: Sequence[int]) -> Drawing:
    def draw(figure: Any, record: int) -> None:
        if view == "series":
            _series(figure, results, request.variable)
        elif view == "overview":
            _overview(figure, _Maps(results, records, record))
        else:
            level = request.level
            if request.height is not None:
                level = results.read("height").tolist().index(request.height) + 1
            figure.set_size_inches(8.4, 7.2)
            _Maps(results, records, record).draw(figure.subplots(), str(request.variable), level)
        origins = {"Weather": "isentropic_weather", "Sources": "sulphur_sources"}
        known = results.file.ncattrs()
        note = "   ".join(
            f"{what}: {getattr(results.file, key)}." for what, key in origins.items() if key in known
        )
        figure.supxlabel(
            f"{note}   Coasts: Natural Earth." if view != "series" else note, size=9, parse_math=False
        )

    return draw


class _Maps:
    """Of one record, with colour scales that suit all of `records`."""

    def __init__(self, results: Results, records: Sequence[int], record: int) -> None:
        self.results, self._records, self.record = results, records, record
        project = pyproj.Proj(results.file["crs"].crs_wkt)
        self._coasts = []
        for ring in coastlines():
            line = np.column_stack(project(*ring.T))
            seam = np.flatnonzero((np.abs(ring[1:, 0]) == 180) & (np.abs(ring[:-1, 0]) == 180))
            self._coasts += np.split(line, seam + 1)
        around, along = np.linspace(-180, 180, 181), np.array([-40.0, 80.0])
        self._net = [np.column_stack(project(around, 0 * around + lat)) for lat in range(0, 90, 20)]
        self._net += [np.column_stack(project(0 * along + lon, along)) for lon in range(0, 360, 30)]

    def draw(self, axes: Any, name: str, level: int | None) -> None:
        results = self.results
        dims, units = results.dims(name), results.file[name if name != WIND_SPEED else "u"].units
        factor, label, logarithmic = _SHOWN_AS.get(units, (1.0, "", False))
        if "precipitation" in name:
            factor, label = DAY, "mm/day"
        index = (level or 1) - 1 if len(dims) == 3 else ()
        values = {record: factor * results.read(name, record)[index] for record in self._records}
        style = _style(name, np.array(list(values.values())), logarithmic or name == "emission")
        shown = values[self.record]
        if isinstance(norm := style.get("norm"), colors.LogNorm):
            shown = np.maximum(shown, norm.vmin or 0.0)  # 0 is clean air, not a missing value
        shading = axes.pcolormesh(results.x, results.y, shown, rasterized=True, **style)
        limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
        axes.add_collection(LineCollection(self._net, colors=INK, linewidths=0.3, alpha=0.35))
        axes.add_collection(LineCollection(self._coasts, colors=INK, linewidths=0.55))
        if dims[0] == "pressure" and results.has("u", "v") and name in ("u", "v", WIND_SPEED):
            skip = slice(None, None, max(results.x.size // 22, 1))
            u, v = (results.read(part, self.record)[index][skip, skip] for part in "uv")
            axes.quiver(results.x[skip], results.y[skip], u, v, color=INK, width=0.003)
        axes.set(**limits, xticks=[], yticks=[], aspect="equal", facecolor="#d9d9d6")
        bar = axes.figure.colorbar(shading, cax=axes.inset_axes((1.02, 0, 0.035, 1)))
        bar.set_label(label or results.label(name).partition("(")[2][:-1])
        title = results.meaning(name)
        if name == "surface_type":
            title, _, kinds = title.partition(": ")
            bar.set_ticks(range(1, 7), labels=[kind[2:] for kind in kinds.split(", ")])
        axes.set_title(title + (self._place(dims[0], index) if isinstance(index, int) else ""), loc="left")

    def _place(self, dim: str, index: int) -> str:
        value = self.results.read(dim)[index]
        if dim != "surface":
            return f" at {value:g} m" if dim == "height" else f" at {value / 100:g} hPa"
        if self.results.has("surface_theta"):
            return f" on {self.results.read('surface_theta', self.record)[index]:.4g} K"
        return f" on surface {index + 1}"


def _style(name: str, values: Array, logarithmic: bool) -> dict[str, Any]:
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if known.size else (0.0, 1.0)
    if name == "surface_type":
        shades = ["#9cc3e0", "#e4f1f7", "#ffffff", "#b9cfc2", "#e4dab8", "#7fa66f"]
        return {"cmap": colors.ListedColormap(shades), "vmin": 0.5, "vmax": 6.5}
    if logarithmic:
        high = high or 1.0
        return {"cmap": colors.ListedColormap(_HAZE), "norm": colors.LogNorm(high / 10**_DECADES, high)}
    if low < 0 < high and name not in ("geopotential_height", "lat", "lon"):
        reach = np.percentile(np.abs(known), 99.5) or high
        return {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}
    if "precipitation" in name:
        return {"cmap": "Blues", "norm": colors.PowerNorm(0.5, 0.0, high or 1.0)}
    return {
        "cmap": "RdYlBu_r" if "theta" in name or "temperature" in name else "YlGnBu",
        "vmin": low,
        "vmax": high,
    }


def _overview(figure: Any, maps: _Maps) -> None:
    results = maps.results
    usual = _SULPHUR if results.has("SO2") or results.has("sulphate") else _WEATHER
    shown: list[Any] = [(name, level) for name, level in usual if results.has(name)]
    others = results.changing(lambda dims: "x" in dims)
    shown = shown or [(name, None) for name in others[:6]]
    lines = _line_panels(results) if usual is _SULPHUR or not shown else []
    if len(lines) == 1 and len(shown) == 4 and results.has("dry_deposition"):
        shown.append(("dry_deposition", None))
    if not (count := len(shown) + len(lines)):
        raise results.nothing_to_draw()
    columns, rows = min(count, 3), (count + 2) // 3
    figure.set_size_inches(max(5 * columns, 8), 4.1 * rows + 0.7)
    panels = iter(figure.subplots(rows, columns, squeeze=False).ravel())
    for name, level in shown:
        maps.draw(next(panels), name, level)
    for panel in lines:
        panel(axes := next(panels), results)
        axes.axvline(results.times[maps.record] / DAY, color=INK, linewidth=0.6)
    for axes in panels:
        axes.remove()


def _series(figure: Any, results: Results, name: str | None) -> None:
    figure.set_size_inches(11, 4.6)
    if name:
        axes = figure.subplots()
        axes.plot(results.times / DAY, results.read(name), ".-", markersize=3)
        _frame(axes, results.meaning(name), results.label(name))
    elif panels := _line_panels(results):
        for panel, axes in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
            panel(axes, results)
    else:
        raise results.nothing_to_draw()


def _line_panels(results: Results) -> list[Callable[[Any, Results], None]]:
    has_budget = results.has(*(f"budget_{term}" for terms in _FATES.values() for term in terms))
    has_shares = any(name.startswith(_ARCTIC) for name in results.names)
    return [panel for panel, drawn in ((_budget, has_budget), (_shares, has_shares)) if drawn]


def _budget(axes: Any, results: Results) -> None:
    amounts = [sum(results.read(f"budget_{term}") for term in terms) / 1e9 for terms in _FATES.values()]
    shades = ["#d9822b", "#b9a583", "#e4dab8", "#5b93c4", "#9aa3ab"]
    axes.stackplot(results.times / DAY, amounts, labels=list(_FATES), colors=shades)
    _frame(axes, "Where the sulphur has gone", "Tg")
    axes.legend(loc="upper left", frameon=False, reverse=True)


def _shares(axes: Any, results: Results) -> None:
    for name in results.names:
        if name.startswith(_ARCTIC):
            axes.plot(
                results.times / DAY, 100 * results.read(name), label=name[len(_ARCTIC) :].replace("_", " ")
            )
    _frame(axes, "Origin of the sulphur over the Arctic", "%")
    axes.set_ylim(0, 100)
    axes.legend(frameon=False, ncols=2)


def _frame(axes: Any, title: str, label: str) -> None:
    axes.set(xlabel="days since the start", ylabel=label)
    axes.set_title(title, loc="left")
    axes.margins(x=0)
    axes.grid(alpha=0.25)
