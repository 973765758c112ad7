"""A program, ready to be run on cells."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from msys._fortran import Extension
from msys._variables import Array
from msys.chemistry._kinetics._program import Program

_kernels = Extension("kinetics")
_CHUNK, _MOST_CHUNKS = 1024, 256  # cells; sums are taken by chunk, whatever the threads


@dataclass(frozen=True)
class Cells:
    """Flat arrays. `humidity`, `air_mass` and `brightness` may hold one value, and `cos_zenith` repeats."""

    numbers: np.ndarray  # int32, from 1: the points that react
    temperature: Array  # K
    density: Array  # kg/m3
    humidity: Array  # kg/kg
    air_mass: Array  # kg
    cos_zenith: Array
    brightness: Array  # factor on photolysis


@dataclass(frozen=True)
class Outcome:
    tallies: Array  # mol
    failed: int | None  # a point, from 0, where the solver gave up


class Solver:
    """`species` are the program's rows of the array of all. `changes` has each reaction's net yields."""

    def __init__(
        self, program: Program, species: Sequence[int], changes: Sequence[Mapping[int, float]] = ()
    ) -> None:
        lists: list[dict[int, float]] = [{} for _ in species]
        for number, reaction in enumerate(changes):
            for s, change in reaction.items():
                lists[s][number] = change
        lists += map(dict, changes)
        first = np.cumsum([1, *map(len, lists)], dtype=np.int32)
        links = np.array([*(link + 1 for entries in lists for link in entries), 1], dtype=np.int32)
        yields = np.array([*(change for entries in lists for change in entries.values()), 0.0])
        self._arguments = (*program.arrays(), first, links, yields, np.array(species, dtype=np.int32) + 1)
        self._tallies = len(program.tallies)

    def advance(
        self, ratios: Array, cells: Cells, dt: float, steps: int, tolerance: tuple[float, float] = (1.0, 1.0)
    ) -> Outcome:
        """`ratios` on (species, point), in place. 0 `steps` follows the relative and absolute `tolerance`."""
        chunks = min(-(-cells.numbers.size // _CHUNK), _MOST_CHUNKS)
        tallies, failures = np.zeros((chunks, self._tallies)), np.zeros(chunks, dtype=np.int32)
        if chunks:
            state = vars(cells).values()
            _kernels.advance_cells(*self._arguments, ratios, *state, dt, steps, tolerance, tallies, failures)
        failed = int(failures.max(initial=0))
        return Outcome(tallies.sum(axis=0), failed - 1 if failed else None)
