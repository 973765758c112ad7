"""POLLU against its published solution, and RADM2 in a box against SciPy's Radau."""

from datetime import datetime

import numpy as np
from figures import Figure, save_plot
from matplotlib.figure import Figure as Picture
from radau_reference import URBAN, Radm2, largest_error, pollu

import msys
from msys._sun import DAY, epoch_days, local_axes, sun_direction
from msys.kernels import Mechanism

START = datetime(2020, 6, 21, 4)
TIMES = 600.0 * np.arange(1, 289)
AIR = {"temperature": 295.0, "pressure": 101325.0, "relative_humidity": 0.6}


def check():
    start, published = pollu()
    runs = [("Rosenbrock at 1e-6 and 1e-18", {"relative_tolerance": 1e-6, "absolute_tolerance": 1e-18}, 1e-4)]
    runs += [("Rosenbrock by default", {}, 1e-2)]
    runs += [(f"QSSA at {h:g} s", {"solver": "qssa", "qssa_step": h}, 0.1 * h) for h in (1, 0.1, 0.01)]
    for name, keys, limit in runs:
        result = Mechanism("pollu", **keys).react(start, 3600)
        error = max(abs(result[species] / value - 1) for species, value in published.items())
        yield Figure(f"POLLU, {name}: largest relative error", error, "0 (Verwer 1994)", 0, limit)

    up, first_day = local_axes(53.5, 10.0)[2], epoch_days(START)
    exact = Radm2(**AIR).integrate(URBAN, TIMES, lambda time: up @ sun_direction(first_day + time / DAY))
    result = two_days()
    error, species = largest_error(result, exact)
    yield Figure(f"RADM2, two days: largest relative error ({species})", error, "0 (Radau)", 0, 0.01)
    for element in "NS":
        atoms = Mechanism("radm2").atoms(element)
        before, after = (sum(n * ppb.get(s, 0) for s, n in atoms.items()) for ppb in (URBAN, result))
        yield Figure(
            f"RADM2: largest relative change of {element}", np.abs(after / before - 1).max(), "0", 0, 1e-8
        )
    yield Figure("RADM2: lowest value, ppb", np.min(list(result.values())), "not negative", 0, np.inf)
    draw(result, exact)


def two_days(**keys):
    state = {"background_species": list(URBAN), "background_ppb": list(URBAN.values())}
    box, records = msys.Chemistry(mechanism="radm2", start=START, **AIR, **state, **keys), []
    for _ in TIMES:
        box.step(TIMES[0])
        records.append([1e9 * ratio.item() for ratio in box.species.values()])
    return dict(zip(box.species, np.transpose(records), strict=True))


def draw(result, exact):
    picture = Picture(figsize=(11, 5), layout="constrained")
    for axes, name in zip(
        picture.subplots(2, 3, sharex=True).flat, ("O3", "NO2", "NO", "PAN", "HO2", "NO3"), strict=True
    ):
        axes.plot(TIMES / 3600, result[name], label="msys")
        axes.plot(TIMES[::6] / 3600, exact[name][::6], "k.", markersize=4, label="Radau")
        axes.set(ylabel=f"{name} (ppb)", xlabel="hours since 04 UTC")
    picture.axes[0].legend(frameon=False)
    save_plot(picture, "kinetics")
