"""What `msys plot` shows of a box when nothing is asked for."""

from typing import Any

import numpy as np

from msys.io._plot._results import Results
from msys.io._plot._style import time_unit

_FAMILIES = {
    "Ozone": ("O3",),
    "Nitrogen oxides": ("NO2", "NO"),
    "Products": ("HNO3", "PAN", "HCHO", "H2O2", "HONO", "SO2", "NH3", "NH4NO3", "AMSU", "SULF", "SO4"),
    "Radicals": ("OH", "HO2", "MO2", "NO3", "N2O5"),
}
_MOST_OTHERS = 8
_DECADES = 5  # of a logarithmic axis


def substances(results: Results) -> list[str]:
    """Empty unless the file is a box's."""
    if "x" in results.file.dimensions or "z" in results.file.dimensions or results.kind == "masts":
        return []
    units = {name: getattr(results.file.variables[name], "units", "") for name in results.names}
    return [name for name in units if units[name] == "ppb"] or [n for n in units if units[n] == "kg kg-1"]


def box_overview(figure: Any, results: Results) -> None:
    values = {name: results.read(name) for name in substances(results)}
    values = {name: line for name, line in values.items() if line.any()} or values
    panels = {title: [name for name in family if name in values] for title, family in _FAMILIES.items()}
    others = values.keys() - {name for family in panels.values() for name in family}
    title = "Others that change most" if any(panels.values()) else "Substances that change most"
    panels[title] = sorted(others, key=lambda name: (-np.ptp(values[name]), name))[:_MOST_OTHERS]
    panels = {title: names for title, names in panels.items() if names}

    figure.set_size_inches(10, 2.0 * len(panels) + 1.2)
    unit, seconds = time_unit(results.times)
    column = figure.subplots(len(panels), sharex=True, squeeze=False).ravel()
    for axes, (title, names) in zip(column, panels.items(), strict=True):
        for name in names:
            axes.plot(
                results.times / seconds, values[name], "-" if results.times.size > 1 else ".", label=name
            )
        peaks = [values[name].max() for name in names]
        if max(peaks) > 30 * min(peaks) > 0:
            lowest = min(values[name].min() for name in names)
            axes.set(yscale="log", ylim=(max(0.7 * lowest, max(peaks) / 10**_DECADES), 2 * max(peaks)))
        axes.set_title(title, loc="left")
        axes.set_ylabel(results.file.variables[names[0]].units)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="small")
        axes.grid(alpha=0.25)
    column[-1].set_xlabel(f"time since the start ({unit})")
