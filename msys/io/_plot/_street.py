"""What `msys plot` shows of a run with buildings, trees or turbines when nothing is asked for."""

from typing import Any

import numpy as np

from msys.io._plot._fields import Painter
from msys.io._plot._results import WIND_SPEED, Results, Track
from msys.io._plot._species import species
from msys.io._plot._style import Cut

_PEDESTRIAN = 1.5  # m
_HEADROOM = 2.5  # heights of the tallest obstacle that a section shows


def obstacle_overview(figure: Any, painter: Painter, top: float | None) -> None:
    """The wind and one more field, each as a map and as a section along the wind."""
    results, last = painter.results, painter.records[-1]
    others = [name for name in (*species(results), *results.tracers, "tke") if results.has(name)]
    second = next((name for name in others if np.nanmax(results.read(name, last)) > 0), "w")
    track, top = _track(results, last), top or top_of_obstacles(results)
    if results.kind == "slice":
        figure.set_size_inches(11, 8.5)
        names = dict.fromkeys((WIND_SPEED, "w", second))
        sections = dict(zip(names, figure.subplots(len(names), sharex=True), strict=True))
    else:
        wide = results.x[-1] > 1.6 * results.y[-1]
        figure.set_size_inches(13, 7.5 if wide else 9)
        maps, below = figure.subplots(2, 2, height_ratios=(1.2 if wide else 2, 1))
        sections = dict(zip((WIND_SPEED, second), below, strict=True))
        _maps(painter, dict(zip(sections, maps, strict=True)), track)
    for name, axes in sections.items():
        title = "Horizontal wind speed" if name == WIND_SPEED else results.meaning(name)
        title += " from A to B" if results.kind == "volume" else ""
        painter.section(axes, name, track, top, title)
    painter.section_streamlines(sections[WIND_SPEED], track, top)


def top_of_obstacles(results: Results) -> float:
    lowest = results.ground.min()
    return float(
        min(results.top, lowest + _HEADROOM * (max(_tallest(results)[2], results.ground.max()) - lowest))
    )


def _maps(painter: Painter, panels: dict[str, Any], track: Track) -> None:
    results, scenery = painter.results, painter.results.scenery
    if len(scenery.turbines):
        x, y, hub, _ = scenery.turbines[0]
        height, place = round(hub - results.ground[results.cell_of(y, x)]), "at hub height"
    else:
        lowest = results.read("z")[0] * (1 - results.ground.min() / results.top)
        height = _PEDESTRIAN if lowest <= _PEDESTRIAN else float(f"{lowest:.2g}")
        place = "at pedestrian level" if height <= 2 else "on the lowest level"

    def cut(name: str) -> Cut:
        return lambda record: results.at_height(results.centred(name, record), height)

    for name, axes in panels.items():
        painter.shade_map(axes, name, cut(name), "map")
        painter.frame_map(axes, f"{results.meaning(name)} {place}, {height:g} m")
    painter.streamlines(panels[WIND_SPEED], cut("u")(painter.record), cut("v")(painter.record))
    painter.mark(panels[WIND_SPEED], track)


def _tallest(results: Results) -> tuple[float, float, float]:
    """x, y and the altitude of its top; of equal ones, the middle one in line with the most leaves."""
    scenery = results.scenery
    if len(scenery.turbines):
        x, y, hub, diameter = scenery.turbines[(scenery.turbines[:, 2] + scenery.turbines[:, 3] / 2).argmax()]
        return x, y, hub + diameter / 2
    cells = scenery.solid if scenery.solid is not None else results.read("leaf_area_density") > 0
    tops = np.where(cells, results.altitudes(results.ground, "z_face")[1:], -np.inf).max(axis=0)
    j, i = np.nonzero(tops >= tops.max())
    if scenery.leaves is not None:
        leaves = scenery.leaves.sum(axis=(0, 2))[j]
        j, i = j[leaves >= 0.999 * leaves.max()], i[leaves >= 0.999 * leaves.max()]
    x, y = results.x[i], results.y[j]
    nearest = np.hypot(x - x.mean(), y - y.mean()).argmin()
    return x[nearest], y[nearest], tops.max() if cells.any() else results.top


def _track(results: Results, record: int) -> Track:
    if results.kind == "slice":
        return results.straight_track(results.long_axis, 0.0)
    x, y, _ = _tallest(results)
    u, v = (np.nanmean(results.read(name, record)) for name in "uv")
    angle = float(np.arctan2(v, u))
    if abs(np.sin(2 * angle)) < 0.1:
        return results.straight_track(*(("x", y) if abs(np.cos(angle)) > 0.5 else ("y", x)))
    return results.slanted_track(x, y, angle)
