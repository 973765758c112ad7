"""What `msys plot` shows of an off-line run on sigma levels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colors

from msys._constants import GRAVITY
from msys._errors import Fault
from msys._variables import Array
from msys.io._coast import coastlines
from msys.io._plot._request import Request
from msys.io._plot._results import WIND_SPEED, Results
from msys.io._plot._style import INK, PLUME, Cut, Drawing

_HEIGHT = "height_above_ground"
_METEOROLOGY = ("u", "v", WIND_SPEED, "temperature", _HEIGHT, "air_mass", "sigma_dot", "k_scalar")
_OPTIONS = {
    "overview": (),
    "map": ("level", "height"),
    "section": ("section", "x", "y"),
    "profile": ("profile", "x", "y"),
}
_DECADES = 4
_ARROWS = 36  # along x


def is_on_sphere(results: Results, request: Request) -> bool:
    """Variables without a map, such as budgets, are drawn as for any run."""
    on_map = not request.variable or results.dims(request.variable)[-2:] == ("y", "x")
    return on_map and "top_pressure" in results.file.variables


class Globe:
    """Draws one record at a time, with colour scales that suit all of `records`."""

    def __init__(self, results: Results, request: Request) -> None:
        self._results, self._request, self.records = results, request, [-1]
        self._x_face, self._y_face = results.read("x_face"), results.read("y_face")
        self._styles: dict[str, dict[str, Any]] = {}
        self._name = request.variable or self._usual()
        self._layered = len(results.dims(self._name)) == 3
        self.view = "overview" if self._layered and not request.variable else "map"
        if self._layered and (request.profile or request.section):
            self.view = "profile" if request.profile else "section"
        elif request.level is not None or request.height is not None:
            self.view = "map"
        self._check()

    def drawing(self, records: Sequence[int]) -> Drawing:
        self.records = list(records)

        def draw(figure: Any, record: int) -> None:
            getattr(self, f"_{self.view}")(figure, record)
            weather = f"Meteorology: {self._results.file.meteorology}"
            figure.supxlabel(weather, x=0.01, ha="left", fontsize=9, parse_math=False)

        return draw

    def _usual(self) -> str:
        results = self._results
        cells = results.changing(lambda dims: len(dims) == 3)
        substances = [name for name in cells if name not in _METEOROLOGY]
        spread = [name for name in substances if np.ptp(v := results.read(name, -1)) > 1e-6 * v.max()]
        return (*spread, *substances, *cells, "surface_altitude")[0]

    def _check(self) -> None:
        request, results, faults = self._request, self._results, []
        options = set(_OPTIONS[self.view] if self._layered else ()) - {request.section}
        ranges = {
            "x": self._x_face[[0, -1]],
            "y": self._y_face[[0, -1]],
            "level": (1, results.read("z").size),
        }
        if request.height is not None and not results.has(_HEIGHT):
            faults.append(Fault("--height", f"needs {_HEIGHT}, which the file lacks", "use --level"))
        elif request.height is not None:
            ranges["height"] = (0, np.floor(results.read(_HEIGHT, -1)[-1].min()))
        request.check(results, self.view, options, ranges, faults)

    def _overview(self, figure: Any, record: int) -> None:
        results, name = self._results, self._name
        figure.set_size_inches(13, 7.4)
        panels = figure.subplot_mosaic("ab;cd")
        middle = int(np.abs(results.read("z") - 0.5).argmin())
        layers = -np.diff(results.read("z_face"))
        for axes, level, title in ((panels["a"], 0, "in the lowest layer"), (panels["b"], middle, "")):
            title = title or f"at sigma = {results.read('z')[level]:.3g}"
            self._shade(axes, name, lambda n, k=level: results.centred(name, n)[k], record, f"{name} {title}")  # type: ignore[misc]
            self._arrows(axes, record, level)
        column_mean = lambda n: np.tensordot(layers, results.centred(name, n), 1)  # noqa: E731
        self._shade(panels["c"], name, column_mean, record, f"{name}: mean of the column, by mass")
        self._slice(panels["d"], record, "y", None)

    def _map(self, figure: Any, record: int) -> None:
        results, name, request = self._results, self._name, self._request
        figure.set_size_inches(11, 6)
        level = (request.level or 1) - 1

        def cut(n: int) -> Array:
            if not self._layered:
                return results.read(name, n)
            values = results.centred(name, n)
            if request.height is None:
                return values[level]
            heights = results.read(_HEIGHT, n)
            passed = np.clip((request.height - heights[:-1]) / np.diff(heights, axis=0), 0, 1)
            return values[0] + (passed * np.diff(values, axis=0)).sum(axis=0)

        where = f" at sigma = {results.read('z')[level]:.3g}" if self._layered else ""
        where = where if request.height is None else f" {request.height:g} m above the ground"
        self._shade(figure.subplots(), name, cut, record, results.meaning(name) + where)

    def _section(self, figure: Any, record: int) -> None:
        figure.set_size_inches(11, 5)
        along = str(self._request.section)
        self._slice(figure.subplots(), record, along, self._request.y if along == "x" else self._request.x)

    def _profile(self, figure: Any, record: int) -> None:
        results, request, axes = self._results, self._request, figure.subplots()
        figure.set_size_inches(6, 6)
        weights, places = results.read("cell_area"), []
        for axis, position, word in ((1, request.x, "E"), (0, request.y, "N")):
            if position is not None:
                nearest = np.abs((centres := (results.y, results.x)[axis]) - position).argmin()
                weights = weights * np.expand_dims(np.arange(centres.size) == nearest, 1 - axis)
                places.append(f"{centres[nearest]:g} {word}")
        values = (results.centred(self._name, record) * weights).sum(axis=(1, 2)) / weights.sum()
        axes.plot(values, results.read("z"), color=INK, marker=".")
        axes.set(xlabel=results.label(self._name), ylabel="sigma", ylim=(1, 0))
        axes.set_title(f"{results.meaning(self._name)}, {', '.join(places) or 'mean by area'}", loc="left")

    def _slice(self, axes: Any, record: int, along: str, position: float | None) -> None:
        """At a position, or else the mean along the other axis."""
        results, name = self._results, self._name
        across, axis = (results.y, -2) if along == "x" else (results.x, -1)
        index = None if position is None else int(np.abs(across - position).argmin())

        def reduced(values: Array) -> Array:
            return np.asarray(values.mean(axis=axis) if index is None else values.take(index, axis))

        top = float(results.read("top_pressure"))
        if results.has("surface_pressure"):
            ground = results.read("surface_pressure", record)
        else:
            ground = 101325 * np.exp(-GRAVITY * results.ground / 8e4)
        edges = np.pad(reduced(ground), 1, mode="edge")
        pressure = (top + results.read("z_face")[:, None] * ((edges[1:] + edges[:-1]) / 2 - top)) / 100
        faces = self._x_face if along == "x" else self._y_face
        cut = lambda n: reduced(results.centred(name, n))  # noqa: E731
        style = self._style(name, cut, "section")
        shading = axes.pcolormesh(faces + 0 * pressure, pressure, cut(record), rasterized=True, **style)
        axes.fill_between(faces, pressure[0], pressure.max() + 15, color="#6d6a5e", linewidth=0)
        axes.set(ylim=(pressure.max() + 15, top / 100), ylabel="pressure (hPa)")
        axes.set_xlabel("degrees east" if along == "x" else "degrees north")
        other = "latitude" if along == "x" else "longitude"
        where = f"mean over {other}" if index is None else f"at {other} {across[index]:g}"
        axes.set_title(f"{name}: {where}", loc="left")
        axes.figure.colorbar(shading, ax=axes, label=results.label(name), pad=0.015, aspect=30)

    def _shade(self, axes: Any, name: str, cut: Cut, record: int, title: str) -> None:
        x, y = self._x_face, self._y_face
        shading = axes.pcolormesh(x, y, cut(record), rasterized=True, **self._style(name, cut, title))
        if not self._results.file.meteorology.startswith("the idealized"):
            rings = np.concatenate([np.vstack([ring, [np.nan, np.nan]]) for ring in coastlines()])
            rings[np.abs(rings[:, 0]) == 180] = np.nan
            for shift in (-360, 0, 360):
                axes.plot(rings[:, 0] + shift, rings[:, 1], color=INK, linewidth=0.4)
        elif self._results.sloping:
            ground = self._results.ground
            axes.contour(self._results.x, self._results.y, ground, [500, 1500], colors=INK, linewidths=0.4)
        axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]], xlabel="degrees east", ylabel="degrees north")
        axes.set_title(title, loc="left")
        axes.figure.colorbar(shading, ax=axes, label=self._results.label(name), pad=0.015, aspect=30)

    def _arrows(self, axes: Any, record: int, level: int) -> None:
        results = self._results
        if results.has("u", "v"):
            step = max(results.x.size // _ARROWS, 1)
            some = slice(step // 2, None, step)
            u, v = (results.read(name, record)[level, some, some] for name in ("u", "v"))
            if (fast := float(f"{np.percentile(np.hypot(u, v), 95):.1g}")) > 0:
                look = {"scale": 32 * fast, "color": "#44607c", "width": 0.0016, "pivot": "middle"}
                arrows = axes.quiver(results.x[some], results.y[some], u, v, **look)
                axes.quiverkey(arrows, 0.97, 1.03, fast, f"{fast:g} m/s", labelpos="W")

    def _style(self, name: str, cut: Cut, where: str) -> dict[str, Any]:
        if where not in self._styles:
            ranges = np.array([(np.nanmin(v := cut(n)), np.nanmax(v)) for n in self.records])
            least, most = ranges[:, 0].min(), ranges[:, 1].max()
            if 0 <= least < most / 1e3 and name not in (*_METEOROLOGY, "surface_altitude"):
                style = {"cmap": PLUME, "norm": colors.LogNorm(most / 10**_DECADES, most, clip=True)}
            elif least < 0 < most and name != "surface_altitude":
                style = {"cmap": "RdBu_r", "norm": colors.CenteredNorm(0, max(-least, most))}
            else:
                margin = (0.05 * abs(most) or 0.5) * (most - least <= 1e-9 * abs(most))
                style = {"cmap": "YlGnBu", "norm": colors.Normalize(least - margin, most + margin)}
            self._styles[where] = style
        return self._styles[where]
