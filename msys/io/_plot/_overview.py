"""What `msys plot` shows of a 3-D run or a slice when nothing is asked for."""

from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from msys._variables import Array
from msys.io._plot._fields import Painter
from msys.io._plot._results import WIND_SPEED, Results, Track
from msys.io._plot._style import Cut


def volume_overview(figure: Any, painter: Painter, top: float | None) -> None:
    """Two maps above a section along the plume, or else along x."""
    results = painter.results
    figure.set_size_inches(12, 8.4)
    panels = figure.subplot_mosaic("ab;cc", height_ratios=(1.9, 1))
    plume = _plume(painter)
    track = _plume_track(results, plume, painter.records[-1]) if plume else _central_track(results)
    height = float(np.ceil(results.read("z")[0] * (1 - results.ground.min() / results.top)))

    def near_ground(name: str) -> Cut:
        return lambda record: results.at_height(results.read(name, record), height)

    if results.sloping or plume:
        painter.relief(panels["a"])
        painter.streamlines(panels["a"], near_ground("u")(painter.record), near_ground("v")(painter.record))
        if plume:
            painter.plume_map(panels["a"], plume)
        painter.frame_map(
            panels["a"], f"Wind {height:g} m above the ground" + (", and the plume" if plume else "")
        )
        painter.shade_map(panels["b"], WIND_SPEED, near_ground(WIND_SPEED), "map", smooth=True)
        painter.frame_map(panels["b"], f"Wind speed {height:g} m above the ground")
    else:
        painter.shade_map(panels["a"], "theta", near_ground("theta"), "map")
        painter.arrows(panels["a"], near_ground("u"), near_ground("v"))
        painter.frame_map(panels["a"], f"Potential temperature and wind at {height:g} m")
        level = int(results.read("w", painter.records[-1]).var(axis=(1, 2)).argmax())
        painter.shade_map(panels["b"], "w", lambda record: results.read("w", record)[level], "map")
        painter.frame_map(panels["b"], f"Upward wind at {results.read('z')[level]:.0f} m")
    painter.mark(panels["a"], track)

    title = "From A to B: upward wind" + (" and the plume" if plume else "")
    painter.section(panels["c"], "w", track, top or _top_of_interest(painter, plume), title, pale=bool(plume))
    if plume:
        painter.plume_section(panels["c"], plume, track)
    if results.has("cloud_water"):
        painter.cloud_outline(panels["c"], track)


def slice_overview(figure: Any, painter: Painter, top: float | None) -> None:
    results = painter.results
    axis = results.long_axis
    track, top = results.straight_track(axis, 0.0), top or results.top
    last = painter.records[-1]
    others = [name for name in ("cloud_water", "rain_water", *results.tracers) if results.has(name)]
    names = [
        "u" if axis == "x" else "v",
        "w",
        *[name for name in others if results.read(name, last).any()][:2],
    ]
    figure.set_size_inches(11, 2.5 * len(names) + 3)
    first, *panels = figure.subplots(len(names) + 1, sharex=True)

    altitude = results.altitudes(results.ground.ravel())
    edge = np.argmin(results.ground) if results.sloping else 0
    initial = results.along(results.read("theta", 0), track)[:, edge]
    # Extrapolated, since the top cells over a hill lie above this column's.
    background = make_interp_spline(altitude[:, edge], initial, k=1, check_finite=False)(altitude)

    def departure(record: int) -> Array:
        return results.along(results.read("theta", record), track) - background

    title = "Potential temperature less the initial profile"
    painter.section(first, "theta departure (K)", track, top, title, departure)
    for axes, name in zip(panels, names, strict=True):
        painter.section(axes, name, track, top, results.meaning(name))
    for axes in (first, *panels):
        axes.label_outer()


def _plume(painter: Painter) -> str | None:
    results = painter.results
    return next((name for name in results.tracers if results.read(name, painter.records[-1]).max() > 0), None)


def _central_track(results: Results) -> Track:
    return results.straight_track("x", float(results.y[results.y.size // 2]))


def _plume_track(results: Results, name: str, record: int) -> Track:
    """The long axis of the plume, heading away from its highest value."""
    values = np.maximum(results.read(name, record).max(axis=0), 0).ravel()
    places = np.reshape(np.meshgrid(results.x, results.y), (2, -1))
    weights = np.sqrt(values / values.max()) + 1e-12
    centre = np.average(places, axis=1, weights=weights)
    heading = np.linalg.eigh(np.cov(places, aweights=weights, bias=True))[1][:, -1]
    if heading @ (centre - places[:, values.argmax()]) < 0:
        heading = -heading
    return results.slanted_track(centre[0], centre[1], float(np.arctan2(heading[1], heading[0])))


def _top_of_interest(painter: Painter, plume: str | None) -> float:
    results = painter.results
    if not plume:
        return results.top
    values = results.read(plume, painter.records[-1])
    reach = results.altitudes(results.ground)[values >= 1e-3 * values.max()].max()
    lowest = results.ground.min()
    return float(min(results.top, lowest + 1.7 * (max(reach, results.ground.max()) - lowest)))
