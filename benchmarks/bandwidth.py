"""Each main kernel of the dry LES as a share of the machine's memory bandwidth, on one thread."""

import math

import numpy as np
from timing import best_in_turns, dry_les, row, table

import msys
from msys._fortran import seconds

# The fields that each must read and write in a step, all its calls together
FIELDS = {
    "dynamics.advect_wind": 13 + 6,
    "dynamics.add_stress": 8 + 4,
    "dynamics.add_buoyancy": 4 + 2,
    "dynamics.update_explicitly": 6 + 3,
    "pressure.convergence": 4 + 1,
    "pressure.fast_transform": 4 + 4,
    "pressure.solve_modes": 1 + 1,
    "pressure.add_gradient": 4 + 3,
    "pressure.mass_fluxes": 4 + 3,
    "transport.advect_corrected": 5 + 1,
    "transport.advect_upstream": 5 + 1,
    "transport.diffuse_horizontally": 8 + 2,
    "turbulence.deardorff_sources": 4 + 1,
    "turbulence.deardorff_exchange": 2 + 2,
}


def measure() -> None:
    msys.set_threads(1)
    a, b = np.ones(2**25), np.ones(2**25)
    (time,) = best_in_turns(lambda: np.add(a, b, out=a))
    bandwidth = 3 * a.nbytes / time
    print(f"a += b on 2 x 256 MB moves {bandwidth / 1e9:.1f} GB/s\n")

    air, steps = dry_les(128, 128, 64), []
    for _ in range(10):
        seconds.clear()
        air.step()
        steps.append(dict(seconds))
    cells = math.prod(air.grid.shape)
    table("Kernel", "ns a cell", "Bytes a cell", "Share of the bandwidth")
    for kernel, fields in FIELDS.items():
        time = min(step[kernel] for step in steps) / cells
        row(f"`{kernel}`", f"{time * 1e9:.1f}", 8 * fields, f"{8 * fields / time / bandwidth:.0%}")
