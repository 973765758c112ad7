"""From the options of `msys plot` to a picture file."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from msys._errors import Fault, InputError
from msys._variables import Array
from msys.io._plot import _lines
from msys.io._plot._box import box_overview, substances
from msys.io._plot._fields import INK, Painter
from msys.io._plot._globe import Globe, is_on_sphere
from msys.io._plot._ice import ice_drawing, ice_view, shows_ice
from msys.io._plot._overview import slice_overview, volume_overview
from msys.io._plot._polar import is_polar, polar_drawing, polar_view
from msys.io._plot._results import WIND_SPEED, Request, Results
from msys.io._plot._species import species, species_overview
from msys.io._plot._street import obstacle_overview, top_of_obstacles

STYLE: Any = {
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 6),
    **dict.fromkeys(("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"), INK),
}
STILLS = (".png", ".pdf", ".svg", ".jpg")
_FRAME_MILLISECONDS = 200

# The options that each view can follow
_OPTIONS = {
    "overview": ("time", "top", "animate"),
    "map": ("time", "height", "level", "animate"),
    "section": ("time", "section", "x", "y", "top", "animate"),
    "profile": ("time", "profile", "x", "y", "top", "animate"),
    "series": (),
}


def plot(request: Request) -> Path:
    """Returns the picture's path."""
    results = Results(request.file)
    with results.file, matplotlib.rc_context(STYLE):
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
    if request.variable:
        results.require(request.variable)
    elif substances(results) or _lines.has_obstacle_series(results):
        return "series"
    dims = results.dims(request.variable) if request.variable else ("z", "y", "x")
    layered = dims[:1] in (("z",), ("z_face",))
    if results.kind == "masts" or not (layered or (results.kind == "volume" and dims == ("y", "x"))):
        return "map" if results.kind == "slice" and dims == ("y", "x") else "series"
    if request.profile or results.kind in ("profiles", "column") or (dims[1:] != ("y", "x") and layered):
        return "profile"
    if not layered or request.height is not None or request.level is not None:
        return "map"
    if request.section:
        return "section"
    if not request.variable and results.has("u", "v", "w", "theta"):
        return "overview"
    return "section" if results.kind == "slice" else "map"


def _usual_variable(results: Results, view: str) -> str:
    layered = [name for name in results.names if results.changes(name) and len(results.dims(name)) == 3]
    usual = [name for name in (WIND_SPEED if view == "map" else "w", "theta") if name in layered]
    return (*usual, *layered, "surface_altitude")[0]


def _check(results: Results, request: Request, view: str) -> None:
    if not results.times.size:
        raise results.refusal("has no record yet", "wait for the run")
    usable = {"file", "output", "variable", *_OPTIONS[view]}
    if view == "map" and len(results.dims(str(request.variable))) == 2:
        usable -= {"height", "level"}
    usable -= (
        {"x", "y"}
        if results.kind == "profiles"
        else {_axis(results, request)}
        if view == "section"
        else set()
    )
    usable -= {"time"} if request.animate else set()
    faults = [
        Fault(f"--{item.name}", f"has no meaning for this {view} of {results.path.name}", "drop it")
        for item in fields(request)
        if item.name not in usable and getattr(request, item.name) is not item.default
    ]
    if view == "series" and request.variable and not results.changes(request.variable):
        faults.append(Fault("--variable", f"{request.variable} does not change with time", "choose another"))
    if view == "section" and getattr(results, _axis(results, request)).size == 1:
        faults.append(
            Fault("--section", f"the domain is one cell wide along {request.section}", "use the other axis")
        )
    for name, (lowest, highest) in ({} if faults or view == "series" else _ranges(results, request)).items():
        if (value := getattr(request, name)) is not None and not lowest <= value <= highest:
            faults.append(Fault(f"--{name}", f"is {value:g}", f"give {lowest:g} to {highest:g}"))
    if faults:
        raise InputError(*faults)


def _ranges(results: Results, request: Request) -> dict[str, tuple[float, float]]:
    if results.kind == "masts":
        return {}
    z = results.read("z")
    ranges = {"time": (0.0, results.times[-1]), "top": (z[0], np.inf)}
    if results.kind != "profiles":
        squeeze = 1 - results.ground / results.top
        ranges["top"] = (z[0] + results.ground.min(), np.inf)
        ranges["level"] = (1, z.size)
        ranges["height"] = (np.floor(z[0] * squeeze.min()), np.ceil(z[-1] * squeeze.min()))
        ranges |= {axis: tuple(results.read(f"{axis}_face")[[0, -1]]) for axis in "xy"}
    return ranges


def _axis(results: Results, request: Request) -> str:
    return request.section or ("x" if results.x.size > 1 else "y")


def _destination(results: Results, request: Request, view: str) -> Path:
    kinds = (".gif",) if request.animate else STILLS
    parts = [results.path.stem if results.path.stem != "output" else "", view, request.variable]
    path = request.output or results.path.with_name("_".join(filter(None, parts)) + kinds[0])
    return checked_destination(path, kinds, "--output")


def checked_destination(path: Path, kinds: tuple[str, ...], option: str) -> Path:
    if path.suffix.lower() not in kinds:
        raise InputError(Fault(option, f"is {path}", f"end it in {' or '.join(kinds)}"))
    if not path.parent.is_dir():
        raise InputError(Fault(option, f"the folder {path.parent} does not exist", "create it first"))
    return path


def _records(results: Results, request: Request, view: str) -> list[int]:
    if request.time is not None:
        return [int(np.abs(results.times - request.time).argmin())]
    everything = list(range(results.times.size))
    return everything if request.animate or view in ("profile", "series") else everything[-1:]


def _drawing(results: Results, request: Request, view: str, records: list[int]) -> Callable[[Any, int], None]:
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
        axis = _axis(results, request)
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
    axis = _axis(results, request)
    across = "y" if axis == "x" else "x"
    position = getattr(request, across) or 0.0
    title = results.meaning(name) + (f" at {across} = {position:g} m" if results.kind == "volume" else "")
    figure.set_size_inches(11, 4.8)
    track = results.straight_track(axis, position)
    top = request.top or (top_of_obstacles(results) if results.scenery else results.top)
    painter.section(figure.subplots(), name, track, top, title)


def _figure(results: Results, draw: Callable[[Any, int], None], record: int, dated: int | None) -> Figure:
    figure = Figure(layout="constrained", dpi=90)
    draw(figure, record)
    figure.suptitle(results.heading(dated), x=0.01, ha="left", fontsize=12.5, weight="bold", parse_math=False)
    return figure


def _frame(figure: Figure) -> Image.Image:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").quantize()
