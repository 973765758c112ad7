"""What all pictures share: colours, units of the axes, frames and headings."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import colormaps, colors

from msys._variables import Array

Cut = Callable[[int], Array]  # the values to show of a record
Drawing = Callable[[Any, int], None]  # of a record, on a figure

INK = "#26303a"
STYLE: Any = {
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 6),
    **dict.fromkeys(("text.color", "axes.labelcolor", "axes.edgecolor", "xtick.color", "ytick.color"), INK),
}
_PLUME_SHADES = colormaps["inferno_r"](np.linspace(0.1, 0.85, 256))
_PLUME_SHADES[:, 3] = np.interp(np.arange(256), [0, 60, 255], [0.0, 0.8, 0.95])
PLUME = colors.ListedColormap(_PLUME_SHADES)
PLUME_ON_WHITE = colors.ListedColormap(1 - _PLUME_SHADES[:, 3:] * (1 - _PLUME_SHADES[:, :3]))


def length_unit(x_face: Array, y_face: Array) -> tuple[str, float]:
    """Its name, and its metres."""
    return ("km", 1e3) if max(x_face[-1], y_face[-1]) >= 1e3 else ("m", 1.0)


def time_unit(times: Array) -> tuple[str, float]:
    """Its name, and its seconds."""
    return ("h", 3600) if times[-1] > 7200 else ("s", 1)


def frame_map(axes: Any, x_face: Array, y_face: Array, title: str) -> tuple[Array, Array]:
    """Returns the faces, in the unit of the axes."""
    unit, metres = length_unit(x_face, y_face)
    x, y = x_face / metres, y_face / metres
    axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]], xlabel=f"x ({unit})", ylabel=f"y ({unit})")
    axes.set_aspect("equal" if 0.2 < x[-1] / y[-1] < 5 else "auto")
    axes.set_title(title, loc="left")
    return x, y


def add_heading(figure: Any, text: str) -> None:
    figure.suptitle(text, x=0.01, ha="left", fontsize=12.5, weight="bold", parse_math=False)
