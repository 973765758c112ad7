"""What each species adds: peak memory of whole runs with output and a checkpoint, and time in transport."""

import resource
import subprocess
import sys
import tempfile
from math import prod
from pathlib import Path
from time import process_time

from timing import against, row, table

import msys

_SHAPE = (32, 64, 64)
_FEW, _MANY = 3, 59  # as 'nox' and 'radm2' have


def _run(folder: Path, kind: str, count: int) -> None:
    """Prints the peak in bytes, and the seconds of a step of the chemistry."""
    nested, cells = kind == "nested", dict(zip(("nx3", "nx2", "nx1"), _SHAPE, strict=True))
    grid = msys.Grid(dx=100.0 if nested else 500.0, dz=45.0 if nested else 50.0, **cells)
    wind = {"forcing_files": folder / f"inert{count}"} if nested else {"ug": 5.0, "spin_up": False}
    air = msys.Atmosphere(grid, heat_flux=0.1, **wind)
    names = [f"S{number}" for number in range(count)]
    keys = {"inert_species": names, "background_species": names, "background_ppb": [1.0] * count}
    if kind == "reacting":
        keys = {"mechanism": "nox" if count == _FEW else "radm2", "background_species": "O3"}
        keys |= {"background_ppb": 40.0, "dry_deposition": "metras", "washout": "emep"}
    chemistry = msys.Chemistry(air, **keys)
    msys.Simulation(air, chemistry, duration=2.0, dt=2.0, output=folder / f"{kind}{count}").run()
    start = process_time()
    if kind == "inert":
        chemistry.step(air.step(2.0))
    unit = 1 if sys.platform == "darwin" else 1024
    print(unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, process_time() - start)


def measure() -> None:
    table("Species", "Bytes a cell for each", "Processor ns a cell and step for each")
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("inert", "reacting", "nested"):
            few, many = (
                subprocess.check_output(
                    [sys.executable, __file__, folder, kind, str(count)], text=True
                ).split()
                for count in (_FEW, _MANY)
            )
            memory, seconds = (
                (float(more) - float(less)) / (_MANY - _FEW) / prod(_SHAPE)
                for less, more in zip(few, many, strict=True)
            )
            row(kind, against(memory, high=40), f"{1e9 * seconds:.0f}" if kind == "inert" else "")


if __name__ == "__main__":
    if sys.argv[1:]:
        _run(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))
    else:
        measure()
