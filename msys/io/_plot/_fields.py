"""Maps and vertical sections."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps, colors, patheffects, ticker
from scipy.interpolate import RectBivariateSpline
from scipy.ndimage import distance_transform_edt

from msys._variables import Array
from msys.io._plot._results import WIND_SPEED, Results, Track
from msys.io._plot._style import INK, PLUME, PLUME_ON_WHITE, Cut, frame_map, length_unit

_LAND = colors.LinearSegmentedColormap.from_list("land", ["#b4cdaa", "#cdd8b0", "#e4dab8", "#f1e9dc"])
_UNDER_STREAMLINES = colors.ListedColormap(colormaps["YlGnBu"](np.linspace(0, 0.68, 256)))
_BACKDROP = colors.LinearSegmentedColormap.from_list("backdrop", ["#5b93c4", "#fbfbf9", "#6fae7d"])
_OF_ROOFS = ("roof_temperature", "building_height")
_PLUME_DECADES = 3
_FINE_POINTS = 700
_OUTLINE = [patheffects.withStroke(linewidth=2.5, foreground="white")]


class Painter:
    """Draws one `record` at a time, with colour scales that suit all of `records`."""

    def __init__(self, results: Results, records: Sequence[int]) -> None:
        self.results, self.records, self.record = results, records, records[-1]
        self._x_face, self._y_face = results.read("x_face"), results.read("y_face")
        self._unit, self._metres = length_unit(self._x_face, self._y_face)
        self._ranges: dict[str, Array] = {}

    def frame_map(self, axes: Any, title: str) -> None:
        frame_map(axes, self._x_face, self._y_face, title)

    def relief(self, axes: Any) -> None:
        tint = _LAND(colors.Normalize()(self._refined(self.results.ground)))[..., :3]
        self._image(axes, tint)
        self._sunlight(axes, 0.5)

    def shade_map(self, axes: Any, name: str, cut: Cut, where: str, smooth: bool = False) -> None:
        """Cell by cell with contours of the ground, or `smooth` with its relief."""
        values, style = cut(self.record), self._style(name, cut, where)
        if smooth:
            shading = self._image(axes, self._refined(values), **style)
            self._sunlight(axes, 0.25)
        else:
            edges = self._x_face / self._metres, self._y_face / self._metres
            shading = axes.pcolormesh(*edges, values, rasterized=True, **style)
            if self.results.sloping:
                centres = self.results.x / self._metres, self.results.y / self._metres
                axes.contour(*centres, self.results.ground, 6, colors=INK, linewidths=0.35, alpha=0.45)
        if scenery := self.results.scenery:
            angles = self.results.rotor_angles(self.record)
            hidden = np.isnan(values)
            if scenery.solid is not None and len(self.results.dims(name)) == 2 and name not in _OF_ROOFS:
                hidden |= scenery.solid[0]
            scenery.on_map(axes, self._x_face, self._y_face, self._metres, angles, hidden)
        self._bar(axes, shading, self.results.label(name))

    def _sunlight(self, axes: Any, strength: float) -> None:
        """Lightens the slopes that face north-west and darkens the others."""
        if self.results.sloping:
            north, east = np.gradient(self._refined(self.results.ground))
            lit = np.tanh((east - north) / (np.percentile(np.hypot(east, north), 97) or 1.0))
            veil = np.where(lit[..., None] > 0, (1.0, 1.0, 0.96, 0.0), (0.1, 0.14, 0.2, 0.0))
            veil[..., 3] = strength * np.abs(lit)
            self._image(axes, veil)

    def plume_map(self, axes: Any, name: str) -> None:
        def cut(record: int) -> Array:
            return np.fmax.reduce(self.results.read(name, record))

        norm = self._plume_norm(name)
        values = np.exp(self._refined(np.log(np.maximum(cut(self.record), norm.vmin / 10)), order=1))
        image = self._image(axes, np.ma.masked_less(values, norm.vmin), cmap=PLUME, norm=norm, zorder=2.5)
        self._bar(axes, image, f"{self.results.label(name)}, highest in the column")

    def streamlines(self, axes: Any, u: Array, v: Array) -> None:
        if (fastest := np.nan_to_num(np.hypot(u, v)).max()) > 0:
            u, v = self._sampled(u, 160), self._sampled(v, 160)
            x, y = (axis / self._metres for axis in self._even_axes(160))
            width = 0.25 + 1.1 * np.nan_to_num(np.hypot(u, v)) / fastest
            axes.streamplot(
                x, y, u, v, density=1.25, color=(0.1, 0.2, 0.33, 0.75), linewidth=width, arrowsize=0.7
            )

    def section_streamlines(self, axes: Any, track: Track, top: float) -> None:
        """Of the wind's part in the plane of the section."""
        results = self.results
        u, v, w = (results.along(results.centred(name, self.record), track) for name in "uvw")
        heading = np.arctan2(track.y[-1] - track.y[0], track.x[-1] - track.x[0])
        altitude = self._section_points(track)[1]
        along, up = (
            np.linspace(track.distance[0], track.distance[-1], 200),
            np.linspace(altitude.min(), top, 80),
        )

        def even(values: Array) -> Array:
            columns = zip(altitude.T, _to_walls(values, False).T, strict=True)
            rows = np.transpose([np.interp(up, z, column, left=np.nan) for z, column in columns])
            return np.array([np.interp(along, track.distance, row) for row in rows])

        forward, upward = even(u * np.cos(heading) + v * np.sin(heading)), even(w)
        if np.nan_to_num(forward).any():
            look = {"density": (1.0, 0.8), "color": (0.1, 0.2, 0.33, 0.7), "linewidth": 0.5, "arrowsize": 0.6}
            axes.streamplot(along / self._metres, up, forward / self._metres, upward, **look)

    def arrows(self, axes: Any, u: Cut, v: Cut) -> None:
        fastest = self._range("arrows", lambda record: np.hypot(u(record), v(record)))[-1]
        if fastest > 0:
            x, y = (self._refined(a, 20, 1) for a in np.meshgrid(self.results.x, self.results.y))
            parts = (self._sampled(part(self.record), 20) for part in (u, v))
            look = {"scale": 22 * fastest, "color": INK, "width": 0.003, "pivot": "middle"}
            arrows = axes.quiver(x / self._metres, y / self._metres, *parts, **look)
            speed = float(f"{fastest:.1g}")
            axes.quiverkey(arrows, 0.97, -0.1, speed, f"{speed:g} m/s", labelpos="W")

    def mark(self, axes: Any, track: Track) -> None:
        x, y = track.x[[0, -1]] / self._metres, track.y[[0, -1]] / self._metres
        axes.plot(x, y, color=INK, linewidth=0.8, dashes=(5, 4), zorder=3)
        for letter, share in (("A", 0.03), ("B", 0.97)):
            place = (1 - share) * x[0] + share * x[1], (1 - share) * y[0] + share * y[1]
            axes.text(
                *place, letter, ha="center", va="center", weight="bold", path_effects=_OUTLINE, zorder=4
            )

    def section(
        self,
        axes: Any,
        name: str,
        track: Track,
        top: float,
        title: str,
        cut: Cut | None = None,
        pale: bool = False,
    ) -> None:
        """`name` in colour, or `cut` under that label, with isentropes and the ground."""
        results = self.results
        distance, altitude = self._section_points(track)
        shown = altitude <= max(top, altitude[1].max())
        values = cut or (lambda record: results.along(results.centred(name, record), track))
        style = self._style(name, lambda record: values(record)[shown[1:-1] | shown[:-2]], "section")
        if pale:
            style["cmap"] = _BACKDROP
        elif style["cmap"] is PLUME:  # the edges of translucent triangles would show
            style["cmap"] = PLUME_ON_WHITE
        present = values(self.record)
        if results.scenery and np.isnan(present).mean() > 0.5:  # as of façades
            shading = axes.pcolormesh(*self._section_corners(track), present, rasterized=True, **style)
        else:
            shading = axes.pcolormesh(
                distance, altitude, _to_walls(present), shading="gouraud", rasterized=True, **style
            )
        if results.scenery:
            self._scenery_section(axes, track)
        self._bar(axes, shading, self._label(name), width=0.012)
        if results.has("theta"):

            def theta(record: int) -> Array:
                return _to_walls(results.along(results.read("theta", record), track))

            lowest, *_, highest = self._range("isentropes", lambda record: theta(record)[shown])
            if highest - lowest > (0.05 if results.scenery else 1e-6):
                steps = ticker.MaxNLocator(16, steps=[1, 2, 5, 10]).tick_values(lowest, highest)
                # Off the round values, at which a neutral layer would draw its round-off.
                lines = steps + np.diff(steps)[0] / 2
                axes.contour(
                    distance, altitude, theta(self.record), lines, colors=INK, linewidths=0.45, alpha=0.7
                )
                title += f", with isentropes every {np.diff(steps)[0]:.3g} K"
        bottom = altitude[0].min() - (0.04 * (top - altitude[0].min()) if np.ptp(altitude[0]) else 0)
        axes.fill_between(distance[0], bottom, altitude[0], color="#6d6a5e", linewidth=0, zorder=3)
        axes.set(xlim=distance[0, [0, -1]], ylim=(bottom, top), xlabel=f"{track.label} ({self._unit})")
        axes.set_ylabel("altitude (m)")
        axes.set_title(title, loc="left")

    def plume_section(self, axes: Any, name: str, track: Track) -> None:
        norm = self._plume_norm(name)
        values = _to_walls(self.results.along(self.results.read(name, self.record), track))
        steps = np.geomspace(norm.vmin, norm.vmax, 4 * _PLUME_DECADES + 1)
        if values.max() > norm.vmin:
            values = np.maximum(values, norm.vmin / 10)
            axes.contourf(
                *self._section_points(track), values, steps, cmap=PLUME, norm=norm, extend="max", zorder=1.5
            )

    def cloud_outline(self, axes: Any, track: Track) -> None:
        values = _to_walls(self.results.along(self.results.read("cloud_water", self.record), track))
        if values.max() > 1e-5:
            axes.contourf(*self._section_points(track), values, [1e-5, 1.0], colors="#7b8794", alpha=0.4)

    def _section_points(self, track: Track) -> tuple[Array, Array]:
        """The cell centres, with the ground and the lid added."""
        ground = self.results.along(self.results.ground, track)
        altitude = np.vstack([ground, self.results.altitudes(ground), np.full_like(ground, self.results.top)])
        return np.broadcast_to(track.distance / self._metres, altitude.shape), altitude

    def _section_corners(self, track: Track) -> tuple[Array, Array]:
        ground = self.results.along(self.results.ground, track)
        distance, ground = (
            np.concatenate([line[:1], (line[1:] + line[:-1]) / 2, line[-1:]])
            for line in (track.distance, ground)
        )
        altitude = self.results.altitudes(ground, "z_face")
        return np.broadcast_to(distance / self._metres, altitude.shape), altitude

    def _scenery_section(self, axes: Any, track: Track) -> None:
        towers, scenery = [], self.results.scenery
        for number, (x, y, _, diameter) in enumerate(scenery.turbines):
            if (gaps := np.hypot(track.x - x, track.y - y)).min() <= diameter / 2:
                towers.append((number, track.distance[gaps.argmin()] / self._metres))
        scenery.on_section(
            axes, self.results.cell_of(track.y, track.x), *self._section_corners(track), towers
        )

    def _range(self, key: str, cut: Cut) -> Array:
        """The least value, two quantiles that leave out stray cells, and the greatest."""
        if key not in self._ranges:
            known = (values[np.isfinite(values)] for values in map(cut, self.records))
            found = np.array(
                [np.percentile(v, [0, 0.2, 99.8, 100]) for v in known if v.size] or [np.zeros(4)]
            )
            self._ranges[key] = np.concatenate([found[:, :2].min(axis=0), found[:, 2:].max(axis=0)])
        return self._ranges[key]

    def _plume_norm(self, name: str) -> Any:
        highest = self._range(name, lambda record: self.results.read(name, record))[-1]
        highest = highest if highest > 1e-200 else 1.0
        return colors.LogNorm(highest / 10**_PLUME_DECADES, highest)

    def _style(self, name: str, cut: Cut, where: str) -> dict[str, Any]:
        least, low, high, most = self._range(f"{name} {where}", cut)
        if name in self.results.tracers and most > 1e-200 and least < most / 100:
            return {"cmap": PLUME, "norm": colors.LogNorm(most / 10**_PLUME_DECADES, most, clip=True)}
        if name == "w" or (least < 0 < most and name not in ("surface_altitude", "altitude")):
            reach = max(-low, high, 0.3 * max(-least, most)) or 1.0
            return {"cmap": "RdBu_r", "norm": colors.Normalize(-reach, reach)}
        if least >= 0 and low == 0 and name != WIND_SPEED:
            return {"cmap": "Blues", "norm": colors.Normalize(0, most or 1.0)}
        margin = 0.5 if most - least <= 1e-9 * max(abs(most), 1e-20) else 0.0
        palette = (
            "YlGnBu"
            if name in (WIND_SPEED, "u", "v")
            else "RdYlBu_r"
            if "(K)" in self._label(name)
            else "viridis"
        )
        if name == WIND_SPEED and self.results.scenery:
            return {"cmap": _UNDER_STREAMLINES, "norm": colors.Normalize(least - margin, most + margin)}
        return {"cmap": palette, "norm": colors.Normalize(least - margin, most + margin)}

    def _label(self, name: str) -> str:
        return self.results.label(name) if self.results.has(name) else name

    def _even_axes(self, points: int) -> list[Array]:
        extents = [2 * self._x_face[-1], 2 * self._y_face[-1]]
        counts = [max(round(points * extent / max(extents)), 4) for extent in extents]
        return [((np.arange(n) + 0.5) / n - 0.5) * extent for n, extent in zip(counts, extents, strict=True)]

    def _refined(self, values: Array, points: int = _FINE_POINTS, order: int = 3) -> Array:
        """On evenly spaced points."""
        x, y = self._even_axes(points)
        order = min(order, min(values.shape) - 1)
        return RectBivariateSpline(self.results.y, self.results.x, _filled(values), kx=order, ky=order)(y, x)

    def _sampled(self, values: Array, points: int) -> Array:
        """Linearly on evenly spaced points, and missing where their cells are."""
        x, y = self._even_axes(points)
        missing = np.isnan(values[self.results.cell_of(y[:, None], x)])
        return np.where(missing, np.nan, self._refined(values, points, 1))

    def _image(self, axes: Any, values: Array, **style: Any) -> Any:
        extent = np.concatenate([self._x_face[[0, -1]], self._y_face[[0, -1]]]) / self._metres
        return axes.imshow(values, origin="lower", extent=extent, interpolation="bilinear", **style)

    @staticmethod
    def _bar(axes: Any, shading: Any, label: str, width: float = 0.03) -> None:
        bar = axes.figure.colorbar(shading, cax=axes.inset_axes((1 + width * 0.6, 0, width, 1)), label=label)
        bar.outline.set_linewidth(0.4)


def _to_walls(values: Array, into_buildings: bool = True) -> Array:
    return np.pad(_filled(values) if into_buildings else values, ((1, 1), (0, 0)), mode="edge")


def _filled(values: Array) -> Array:
    """Each missing value takes the nearest known one."""
    if not (missing := np.isnan(values)).any():
        return values
    return np.nan_to_num(
        values[tuple(distance_transform_edt(missing, return_distances=False, return_indices=True))]
    )
