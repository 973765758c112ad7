"""What `msys plot` shows of a run with chemical species when nothing is asked for."""

from functools import partial
from typing import Any

import numpy as np

from msys._variables import Array
from msys.io._plot._fields import Painter
from msys.io._plot._results import Results
from msys.io._plot._style import INK

_FAVOURITES = ("O3", "NO2", "SO2", "NO")
_GAINS, _LOSSES = ("emitted", "chemistry", "nudged"), ("dry", "wet", "sides", "stored")
_NOTABLE = 0.2  # of a species' largest departure, above which a level is worth showing


def species(results: Results) -> list[str]:
    """The three of most interest."""
    stored = results.file.variables
    found = [n for n in stored if getattr(stored[n], "units", "") == "ppb" and len(results.dims(n)) == 3]
    emitted = [
        n for n in found if results.has(f"{n}_budget_emitted") and results.read(f"{n}_budget_emitted").any()
    ]
    favourites = [name for name in _FAVOURITES if name in (emitted if name == "SO2" else found)]
    return list(dict.fromkeys([*favourites, *emitted, *found]))[:3]


def species_overview(figure: Any, painter: Painter, top: float | None) -> None:
    """A map, a section and the budget of each."""
    results, names = painter.results, species(painter.results)
    volume = results.kind == "volume"
    figure.set_size_inches(14 if volume else 12, 3.1 * len(names) + 0.5)
    panels = figure.subplots(len(names), 2 + volume, squeeze=False, width_ratios=(2, 2, 1)[1 - volume :])
    last = results.read(names[0], painter.records[-1])
    excess = np.nan_to_num(abs(last - np.nanmedian(last, axis=(1, 2), keepdims=True)))
    across = float(results.y[excess.sum(axis=(0, 2)).argmax()]) if volume else 0.0
    track = results.straight_track(results.long_axis, across)
    notable = excess >= _NOTABLE * excess.max()
    reach = results.altitudes(results.ground)[notable].max()
    top = top or min(results.top, 1.7 * reach - 0.7 * results.ground.min())
    for name, row in zip(names, panels, strict=True):
        painter.section(row[-2], name, track, top, name + (f" at y = {across:g} m" if volume else ""))
        if results.scenery and results.x.size > 1:  # a street is narrow beside the room that the wind needs
            near = results.x[notable.any(axis=(0, 1))][[0, -1]] + (-2 * top, 2 * top)
            row[-2].set_xlim(np.interp(near, results.x[[0, -1]], row[-2].get_xlim()))
        _budget(row[-1], results, name, painter.record)
        if volume:
            painter.shade_map(row[0], name, partial(_lowest, results, name), "map")
            if name == names[0] and results.has("u", "v"):
                painter.arrows(row[0], partial(_lowest, results, "u"), partial(_lowest, results, "v"))
            painter.frame_map(row[0], f"{name} on the lowest level")


def _lowest(results: Results, name: str, record: int) -> Array:
    return results.read(name, record)[0]


def _budget(axes: Any, results: Results, name: str, record: int) -> None:
    stored = [term for term in (*_GAINS, *_LOSSES, "produced", "lost") if term != "chemistry"]
    if not results.has(*(f"{name}_budget_{term}" for term in stored)):
        axes.set_axis_off()
        return
    terms = {term: float(results.read(f"{name}_budget_{term}", record)) for term in stored}
    terms["chemistry"] = terms["produced"] - terms["lost"]
    bars = {term: terms[term] * (1 if term in (*_GAINS, "stored") else -1) for term in (*_GAINS, *_LOSSES)}
    shades = [
        "#7b8794" if term == "stored" else "#c8553d" if gain > 0 else "#3f7cac" for term, gain in bars.items()
    ]
    power = 3 * int(np.log10(max(map(abs, bars.values())) or 1.0) // 3)
    axes.barh(list(bars), [gain / 10.0**power for gain in bars.values()], color=shades)
    axes.axvline(0, color=INK, linewidth=0.6)
    axes.invert_yaxis()
    axes.set_xlabel("gain (" + (f"$10^{{{power}}}$ " if power else "") + "mol)")
    axes.set_title(f"Budget of {name}", loc="left")
