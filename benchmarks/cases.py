"""Where each shipped case spends the steps of its first seconds, on one thread."""

import os
from collections import Counter
from tempfile import TemporaryDirectory
from time import perf_counter

from timing import row, table

import msys
from msys._fortran import seconds
from msys.config._case import shipped_cases

WATCHED = 3.0  # s of each case


def profile(name: str, **overrides: object) -> tuple[float, Counter[str]]:
    """The time of a step, and each kernel's share of it. Start-up and output are left out."""
    simulation = msys.Simulation.from_namelist(name, overrides)
    simulation.step()
    seconds.clear()
    start, end = perf_counter(), simulation._run.duration
    while perf_counter() - start < WATCHED and simulation.time < end:
        simulation.step()
    total = perf_counter() - start
    shares = Counter({kernel.split(".")[1]: time / total for kernel, time in seconds.items()})
    shares["Python and NumPy"] = 1 - shares.total()
    return total / (simulation.steps - 1), shares


def _largest(shares: Counter[str], count: int, cases: int = 1) -> str:
    return ", ".join(f"{name} {100 * share / cases:.0f} %" for name, share in shares.most_common(count))


def measure() -> None:
    msys.set_threads(1)
    table("Case", "Step, ms", "Largest costs")
    all_shares: Counter[str] = Counter()
    with TemporaryDirectory() as folder:
        os.chdir(folder)
        late = {"run.start": "2020-06-21T11:30", "run.duration": 1800.0}
        msys.Simulation.from_namelist("parent", late, output="parent_output").run()  # for `child`
        for name in (names := sorted(shipped_cases())):
            step, shares = profile(name)
            all_shares += shares
            row(name, f"{1e3 * step:.3g}", _largest(shares, 3))
    row("Mean", "", _largest(all_shares, 8, len(names)))
