"""From the options of `msys plot` to a picture file."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from msys._errors import Fault
from msys._variables import Array
from msys.io._plot import _lines
from msys.io._plot._box import box_overview, substances
from msys.io._plot._fields import Painter
from msys.io._plot._globe import Globe, is_on_sphere
from msys.io._plot._ice import ice_drawing, ice_view, shows_ice
from msys.io._plot._overview import slice_overview, volume_overview
from msys.io._plot._polar import is_polar, polar_drawing, polar_view
from msys.io._plot._request import STILLS, Request, checked_destination
from msys.io._plot._results import WIND_SPEED, Results
from msys.io._plot._species import species, species_overview
from msys.io._plot._street import obstacle_overview, top_of_obstacles
from msys.io._plot._style import STYLE, Drawing, add_heading

_FRAME_MILLISECONDS = 200

# The options that each view can follow
_OPTIONS = {
    "overview": ("top",),
    "map": ("height", "level"),
    "section": ("section", "x", "y", "top"),
    "profile": ("profile", "x", "y", "top"),
    "series": (),
}


def plot(request: Request) -> Path:
    """Returns the picture's path."""
    results = Results(request.file)
    with results.file, matplotlib.rc_context(STYLE):
        if request.variable:
            results.require(request.variable)
        if not results.times.size:
            raise results.refusal("has no record yet", "wait for the run")
        globe = Globe(results, request) if is_on_sphere(results, request) else None
        drawing = _drawing
        if is_polar(results):
            view, drawing = polar_view(results, request), polar_drawing
        elif shows_ice(results, request):
            view, drawing = ice_view(results, request), ice_drawing
        elif globe:
            view = globe.view
        else:
            view = _view(results, request)
            if view in ("map", "section") and not request.variable:
                request = replace(request, variable=_usual_variable(results, view))
            _check(results, request, view)
        path = _destination(results, request, view)
        records = _records(results, request, view)
        draw = globe.drawing(records) if globe else drawing(results, request, view, records)
        if request.animate:
            first, *rest = (_frame(_figure(results, draw, record, record)) for record in records)
            first.save(path, save_all=True, append_images=rest, duration=_FRAME_MILLISECONDS, loop=0)
        else:
            dated = records[0] if len(records) == 1 else None
            _figure(results, draw, records[-1], dated).savefig(path, dpi=140)
    return path


def _view(results: Results, request: Request) -> str:
    if not request.variable and (substances(results) or _lines.has_obstacle_series(results)):
        return "series"
    dims = results.dims(request.variable) if request.variable else ("z", "y", "x")
    layered = dims[:1] in (("z",), ("z_face",))
    if results.kind == "masts" or not (layered or (results.kind == "volume" and dims == ("y", "x"))):
        return "map" if results.kind == "slice" and dims == ("y", "x") else "series"
    if layered and (request.profile or results.kind in ("profiles", "column") or dims[1:] != ("y", "x")):
        return "profile"
    if not layered or request.height is not None or request.level is not None:
        return "map"
    if request.section:
        return "section"
    if not request.variable and results.has("u", "v", "w", "theta"):
        return "overview"
    return "section" if results.kind == "slice" else "map"


def _usual_variable(results: Results, view: str) -> str:
    layered = results.changing(lambda dims: len(dims) == 3)
    usual = [name for name in (WIND_SPEED if view == "map" else "w", "theta") if name in layered]
    return (*usual, *layered, "surface_altitude")[0]


def _check(results: Results, request: Request, view: str) -> None:
    options, faults = set(_OPTIONS[view]), []
    if view == "map" and len(results.dims(str(request.variable))) == 2:
        options -= {"height", "level"}
    if results.kind == "profiles" or (request.variable and len(results.dims(request.variable)) == 1):
        options -= {"x", "y"}
    if view == "section":
        options.remove(axis := request.section or results.long_axis)
        if getattr(results, axis).size == 1:
            faults.append(
                Fault("--section", f"the domain is one cell wide along {axis}", "use the other axis")
            )
    request.check(results, view, options, _ranges(results) if options else {}, faults)


def _ranges(results: Results) -> dict[str, tuple[float, float]]:
    z = results.read("z")
    ranges = {"top": (z[0], np.inf)}
    if results.kind != "profiles":
        squeeze = 1 - results.ground / results.top
        ranges["top"] = (z[0] + results.ground.min(), np.inf)
        ranges["level"] = (1, z.size)
        ranges["height"] = (np.floor(z[0] * squeeze.min()), np.ceil(z[-1] * squeeze.min()))
        ranges |= {axis: tuple(results.read(f"{axis}_face")[[0, -1]]) for axis in "xy"}
    return ranges


def _destination(results: Results, request: Request, view: str) -> Path:
    kinds = (".gif",) if request.animate else STILLS
    parts = [results.path.stem if results.path.stem != "output" else "", view, request.variable]
    path = request.output or results.path.with_name("_".join(filter(None, parts)) + kinds[0])
    return checked_destination(path, kinds, "--output")


def _records(results: Results, request: Request, view: str) -> list[int]:
    if request.time is not None:
        return [int(np.abs(results.times - request.time).argmin())]
    everything = list(range(results.times.size))
    return everything if request.animate or view in ("profile", "series") else everything[-1:]


def _drawing(results: Results, request: Request, view: str, records: list[int]) -> Drawing:
    if view == "series" and not request.variable and substances(results):
        return lambda figure, record: box_overview(figure, results)
    if view == "series":
        return lambda figure, record: _lines.series(figure, results, request)
    if view == "profile":
        return lambda figure, record: _lines.profiles(
            figure, results, request, records[: records.index(record) + 1]
        )
    painter = Painter(results, records)
    overview = volume_overview if results.kind == "volume" else slice_overview
    overview = obstacle_overview if results.scenery else overview
    overview = species_overview if species(results) else overview

    def draw(figure: Any, record: int) -> None:
        painter.record = record
        if view == "overview":
            overview(figure, painter, request.top)
        else:
            (_map if view == "map" else _section)(figure, painter, request)

    return draw


def _map(figure: Any, painter: Painter, request: Request) -> None:
    results, name = painter.results, str(request.variable)

    def cut(name: str, record: int) -> Array:
        values = results.centred(name, record)
        if values.ndim == 2:
            return values
        return (
            values[(request.level or 1) - 1]
            if request.height is None
            else results.at_height(values, request.height)
        )

    title, layered = results.meaning(name), len(results.dims(name)) == 3
    if layered:
        title += (
            f" on level {request.level or 1}"
            if request.height is None
            else f" {request.height:g} m above the ground"
        )
    axes = figure.subplots()
    if results.kind == "slice":
        figure.set_size_inches(10, 4)
        axis = results.long_axis
        axes.plot(getattr(results, axis), cut(name, painter.record).ravel())
        axes.set(xlabel=f"{axis} (m)", ylabel=results.label(name))
        axes.set_title(title, loc="left")
        return
    figure.set_size_inches(8.4, 7.2)
    painter.shade_map(axes, name, partial(cut, name), "map")
    if layered and results.has("u", "v"):
        painter.arrows(axes, partial(cut, "u"), partial(cut, "v"))
    painter.frame_map(axes, title)


def _section(figure: Any, painter: Painter, request: Request) -> None:
    results, name = painter.results, str(request.variable)
    axis = request.section or results.long_axis
    across = "y" if axis == "x" else "x"
    position = getattr(request, across) or 0.0
    title = results.meaning(name) + (f" at {across} = {position:g} m" if results.kind == "volume" else "")
    figure.set_size_inches(11, 4.8)
    track = results.straight_track(axis, position)
    top = request.top or (top_of_obstacles(results) if results.scenery else results.top)
    painter.section(figure.subplots(), name, track, top, title)


def _figure(results: Results, draw: Drawing, record: int, dated: int | None) -> Figure:
    figure = Figure(layout="constrained", dpi=90)
    draw(figure, record)
    add_heading(figure, results.heading(dated))
    return figure


def _frame(figure: Figure) -> Image.Image:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").quantize()
