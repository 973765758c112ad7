"""The shipped month of the isentropic model, and the cost of a cell's step on a grid three times finer."""

from tempfile import TemporaryDirectory
from time import process_time

from timing import against, row, table

import msys

STEPS = 15


def month():
    """CPU seconds, with the preprocessor and daily output."""
    with TemporaryDirectory() as folder:
        start = process_time()
        msys.Simulation.from_namelist("arctic_sulphur", output=folder).run()
        return process_time() - start


def cell_steps():
    """The least nanoseconds on each grid. Steps of a minute stay between two analyses."""
    models = [
        msys.Isentropic(start="1987-01-31", nx1=45 * fine, nx2=41 * fine, spacing=300.9e3 / fine)
        for fine in (1, 3)
    ]
    best = [float("inf")] * 2
    for model in models:
        model.set_concentration("SO2", 1e-9)
    for _ in range(STEPS):
        for index, model in enumerate(models):
            start = process_time()
            model.step(60.0)
            cells = model.latitude.size * (model.surfaces.size + 1)
            best[index] = min(best[index], (process_time() - start) * 1e9 / cells)
    return best


def measure():
    msys.set_threads(1)
    coarse, fine = cell_steps()
    table("30 days (s)", "A cell's step at 300 km (ns)", "At 100 km (ns)", "Ratio")
    row(against(month(), high=20), f"{coarse:.0f}", f"{fine:.0f}", against(fine / coarse, high=1.3))


if __name__ == "__main__":
    measure()
