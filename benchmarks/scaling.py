"""How the time of a step and the memory grow with cells, threads and ranks."""

import math
import subprocess
import sys
from pathlib import Path

import psutil
from timing import against, best_in_turns, dry_les, mpiexec, row, seconds_of, table

import msys
from msys._fortran import seconds

SIZE = (128, 128, 64)


def _in_new_process(call: str, *launcher: str) -> float:
    command = [*launcher, sys.executable, "-c", f"import scaling; scaling.{call}"]
    return float(subprocess.check_output(command, cwd=Path(__file__).parent))


def print_step_time(threads: int) -> None:
    msys.set_threads(threads)
    air = dry_les(*SIZE)
    (time,) = best_in_turns(air.step, rounds=15)
    if air._mesh.ranks.rank == 0:
        print(time)


def print_bytes_per_cell(case: str) -> None:
    """Resident memory beyond that of the same run on a tiny grid, which has loaded all libraries."""

    def started(tiny: bool) -> msys.Simulation:
        if case == "les":
            return msys.Simulation(dry_les(*((8, 8, 64) if tiny else SIZE)))
        small = {"grid.nx1": 8, "grid.nx2": 8, "chemistry.source_x": 0, "chemistry.source_y": 0}
        simulation = msys.Simulation.from_namelist(case, {"atmosphere.diastrophism_steps": 2, **(small if tiny else {})})
        simulation.atmosphere.step()
        simulation.chemistry.step(1.0)
        return simulation

    kept = [started(tiny=True)]
    before = psutil.Process().memory_info().rss
    kept.append(started(tiny=False))
    print((psutil.Process().memory_info().rss - before) / math.prod(kept[-1].grid.shape))


def _python_share() -> float:
    simulation = msys.Simulation.from_namelist("demo", {"atmosphere.diastrophism_steps": 20})
    simulation.step()
    seconds.clear()
    total = seconds_of(lambda: [simulation.step() for _ in range(30)])
    return 100 * (1 - sum(seconds.values()) / total)


def measure() -> None:
    table("Figure", "Measured")
    msys.set_threads(1)
    small, large = best_in_turns(dry_les(64, 64, 64).step, dry_les(256, 160, 64).step)
    row("Time of a step with ten times the cells", against(large / small, high=13))
    runs = {"one": (1,), "threads": (2,)} | ({"ranks": (1, launcher, "-n", "2")} if (launcher := mpiexec()) else {})
    times = [[_in_new_process(f"print_step_time({run[0]})", *run[1:]) for run in runs.values()] for _ in range(3)]
    best = dict(zip(runs, map(min, zip(*times, strict=True)), strict=True))
    row("Step on one thread, ns a cell", f"{best['one'] / math.prod(SIZE) * 1e9:.0f}")
    for name in list(runs)[1:]:
        row(f"Speed-up of two {name}", against(best["one"] / best[name], 1.6))
    row("Bytes a cell, dry LES", against(_in_new_process("print_bytes_per_cell('les')"), high=300))
    row("Bytes a cell, demo", against(_in_new_process("print_bytes_per_cell('demo')"), high=500))
    msys.set_threads(2)
    row("Per cent of a demo step in Python, two threads", against(_python_share(), high=5))
