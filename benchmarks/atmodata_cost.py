"""CPU seconds for the ozone deposition velocities of a million cells, on one thread."""

from time import process_time

import numpy as np

import msys
from msys import atmodata as ad

CELLS = 1_000_000


def main():
    msys.set_threads(1)
    rng = np.random.default_rng(0)
    weather = [rng.uniform(*span, CELLS) for span in ((275, 305), (0, 800), (1, 10), (-0.5, 0.5))]
    daylight = {"zenith_angle": rng.uniform(0, 85, CELLS), "relative_humidity": rng.uniform(0.3, 1, CELLS)}
    print("| Rc | Classes in each cell | Seconds |\n|---|---|---|")
    for rc, classes, keys in (("wesely", 11, {"season": 1}), ("zhang", 26, {"month": 7, **daylight})):
        for count in (1, 4, classes):
            cover = rng.integers(1, classes + 1, CELLS)
            if count > 1:
                cover = {number + 1: np.full(CELLS, 1 / count) for number in rng.permutation(classes)[:count]}
            seconds = []
            for _ in range(2):
                start = process_time()
                ad.deposition_velocity("O3", cover, *weather, 25.0, rc=rc, **keys)
                seconds.append(process_time() - start)
            print(f"| {rc} | {count} | {min(seconds):.2f} |", flush=True)


if __name__ == "__main__":
    main()
