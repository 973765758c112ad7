"""Buildings, trees and turbines, drawn over maps and sections."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colors
from matplotlib.collections import LineCollection
from numpy.typing import NDArray

from msys._variables import Array
from msys.io._plot._style import INK

_BUILDING, _LEAVES, _TURBINE = "#8d8f94", "#1d7a35", "#b0201c"
_FAINT_LEAVES = 0.1  # of the densest, below which no crown is outlined
_ABOVE_FIELDS = 2.8  # in the order of drawing


@dataclass(frozen=True)
class Scenery:
    """Of the whole domain, in metres. `turbines` has a row each: x, y, altitude of the hub, diameter."""

    solid: NDArray[np.bool_] | None
    leaves: Array | None  # m2/m3
    turbines: Array

    def __bool__(self) -> bool:
        return self.solid is not None or self.leaves is not None or len(self.turbines) > 0

    def on_map(self, axes: Any, x: Array, y: Array, metres: float, angles: Array, filled: Any = True) -> None:
        """`x` and `y` are the faces, and `angles` those of the rotors' axes from x, in radians.

        Buildings are outlined, and painted where `filled`.
        """
        corners = np.meshgrid(x / metres, y / metres)
        if self.leaves is not None:
            _crowns(axes, *corners, self.leaves.max(axis=0))
        if self.solid is not None:
            _buildings(axes, *corners, self.solid.max(axis=0), filled)
        for (east, north, _, diameter), angle in zip(self.turbines / metres, angles, strict=True):
            reach = np.array([-0.5, 0.5]) * diameter
            blades = east - reach * np.sin(angle), north + reach * np.cos(angle)
            axes.plot(*blades, color=_TURBINE, linewidth=2, zorder=_ABOVE_FIELDS)
            axes.plot(east, north, "o", color=_TURBINE, markersize=3.5, zorder=_ABOVE_FIELDS)

    def on_section(
        self,
        axes: Any,
        columns: tuple[Any, Any],
        distance: Array,
        altitude: Array,
        towers: list[tuple[int, float]],
    ) -> None:
        """`distance` and `altitude` are the corners of the cells in these rows and columns. `towers` gives
        the turbines that the section meets, with their distances."""
        if self.leaves is not None:
            _crowns(axes, distance, altitude, self.leaves[:, *columns])
        if self.solid is not None:
            _buildings(axes, distance, altitude, self.solid[:, *columns], True)
        for number, at in towers:
            _, _, hub, diameter = self.turbines[number]
            foot = np.interp(at, distance[0], altitude[0])
            axes.plot([at, at], [foot, hub], color=INK, linewidth=1.2, zorder=_ABOVE_FIELDS)
            axes.plot(
                [at, at], hub + np.array([-0.5, 0.5]) * diameter, color=_TURBINE, linewidth=2.5, zorder=3
            )


def _buildings(axes: Any, x: Array, y: Array, solid: NDArray[np.bool_], filled: Any) -> None:
    _paint(axes, x, y, solid & filled, _BUILDING)
    _outline(axes, x, y, solid, color=INK, linewidth=0.6)


def _crowns(axes: Any, x: Array, y: Array, density: Array) -> None:
    leafy = density > _FAINT_LEAVES * density.max()
    _paint(axes, x, y, leafy, colors.to_rgba(_LEAVES, 0.12))
    _outline(axes, x, y, leafy, color=_LEAVES, linewidth=1.1)


def _paint(axes: Any, x: Array, y: Array, cells: NDArray[np.bool_], colour: Any) -> None:
    if cells.any():
        palette = colors.ListedColormap([colour])
        axes.pcolormesh(
            x, y, np.ma.masked_equal(cells * 1, 0), cmap=palette, zorder=_ABOVE_FIELDS, rasterized=True
        )


def _outline(axes: Any, x: Array, y: Array, cells: NDArray[np.bool_], **look: Any) -> None:
    corners, padded, segments = np.stack([x, y], axis=-1), np.pad(cells, 1), []
    for down, right in ((1, 0), (0, 1)):
        differ = padded[1:-1, 1:] != padded[1:-1, :-1] if down else padded[1:, 1:-1] != padded[:-1, 1:-1]
        j, i = np.nonzero(differ)
        segments.append(np.stack([corners[j, i], corners[j + down, i + right]], axis=1))
    axes.add_collection(
        LineCollection(list(np.concatenate(segments)), zorder=_ABOVE_FIELDS, **look), autolim=False
    )
