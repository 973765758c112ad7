"""The cost of a step with full physics, as a multiple of the dry step on the same grid."""

from collections import Counter
from datetime import datetime
from statistics import median
from time import perf_counter

import msys
from msys._fortran import seconds

_DT = 5.0  # s
_STEPS = 12  # one radiation interval
_DRY = {"heat_flux": 0.1}
# Surface budget, Kessler and two-stream radiation by day; the cold bubble turns into a raining cloud.
_FULL = {"microphysics": "kessler", "relative_humidity": 0.9, "autoconversion_threshold": 1e-4}


def _atmosphere(terrain: str, **keys: object) -> msys.Atmosphere:
    grid = msys.Grid(nx1=64, nx2=64, nx3=40, dx=250.0, dz=40.0, top=6000.0, terrain_shape=terrain)
    return msys.Atmosphere(
        grid,
        msys.Boundary(nuvwx1=(0, 0), nuvwx2=(0, 0)),
        start=datetime(2020, 6, 21, 11),
        ug=5.0,
        spin_up=False,
        diastrophism_steps=10,
        perturbation=0.1,
        bubble_amplitude=-4.0,
        bubble_centre=(0.0, 0.0, 1500.0),
        bubble_radius=(5000.0, 5000.0, 1000.0),
        **keys,
    )


def _time_per_step(air: msys.Atmosphere) -> float:
    start = perf_counter()
    for _ in range(_STEPS):
        air.step(min(_DT, air.stable_step()))
    return (perf_counter() - start) / _STEPS


def measure(rounds: int = 5) -> None:
    """The two runs take turns, so that a busy machine slows both alike."""
    print("| Terrain | Dry step, ms | Full physics, ms | Ratio | Clouds | Radiation |\n" + "|---" * 6 + "|")
    for terrain in ("flat", "gaussian_hill"):
        runs = _atmosphere(terrain, **_DRY), _atmosphere(terrain, **_FULL)
        for air in runs:
            _time_per_step(air)
        before = Counter(seconds)
        dry, full = zip(*([_time_per_step(air) for air in runs] for _ in range(rounds)), strict=True)
        spent = Counter(seconds) - before
        shares = (
            sum(time for kernel, time in spent.items() if kernel.startswith(family)) / (_STEPS * sum(full))
            for family in ("clouds.", "radiation.")
        )
        ratio = median(slow / quick for quick, slow in zip(dry, full, strict=True))
        times = f"{1e3 * median(dry):.1f} | {1e3 * median(full):.1f}"
        print(
            f"| {terrain} | {times} | {ratio:.2f} | " + " | ".join(f"{share:.0%}" for share in shares) + " |"
        )


if __name__ == "__main__":
    measure()
