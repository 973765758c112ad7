"""What the benchmarks share."""

import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from time import perf_counter

import msys

DRY_LES = Path(__file__).with_name("drycblles.nml")


def seconds_of(work: Callable[[], object]) -> float:
    start = perf_counter()
    work()
    return perf_counter() - start


def best_in_turns(*works: Callable[[], object], rounds: int = 7) -> list[float]:
    """The shortest time of each. They take turns, so that a busy machine slows all alike."""
    times = [[seconds_of(work) for work in works] for _ in range(rounds)]
    return [min(own) for own in zip(*times, strict=True)]


def dry_les(nx1: int, nx2: int, nx3: int) -> msys.Atmosphere:
    """The convective case on another grid, after a few steps."""
    air = msys.Atmosphere.from_namelist(DRY_LES, {"grid.nx1": nx1, "grid.nx2": nx2, "grid.nx3": nx3})
    for _ in range(3):
        air.step()
    return air


def mpiexec() -> str | None:
    return shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")


def table(*headings: str) -> None:
    row(*headings)
    print("|---" * len(headings) + "|")


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def against(value: float, low: float = 0.0, high: float = float("inf")) -> str:
    target = f"at least {low:g}" if high == float("inf") else f"{low:g} to {high:g}" if low else f"at most {high:g}"
    return f"{value:.3g} ({target}{'' if low <= value <= high else ': **missed**'})"
