"""Where each substance has come from and gone to."""

from dataclasses import dataclass

import numpy as np

from msys._variables import Array
from msys.chemistry._substances import Substance
from msys.grid._ranks import Ranks

TERMS = {
    "emitted": "emitted",
    "produced": "produced by reactions",
    "lost": "lost to reactions",
    "dry": "deposited dry",
    "wet": "washed out",
    "sides": "carried out through the sides and the lid, less what came in,",
    "nudged": "added by nudging",
    "stored": "gained by the domain's air",
}
_COUNTED = ("initial", "produced", "lost", "emitted", "sides", "nudged")


@dataclass(frozen=True)
class Budget:
    """Sums since the start, in `units`: mol of a species, kg of a tracer. Each is counted on its own."""

    units: str
    initial: float  # in the domain at the start
    emitted: float
    produced: float
    lost: float
    dry: float
    wet: float
    sides: float  # out through the sides and the lid, less what came in
    nudged: float
    stored: float  # in the domain now, less `initial`

    @property
    def residual(self) -> float:
        """What the terms leave unexplained: round-off, unless the fields were changed from outside."""
        gains = self.emitted + self.produced + self.nudged
        return gains - (self.lost + self.dry + self.wet + self.sides) - self.stored


class Ledger:
    """The processes add this rank's amounts to `emitted`, `sides` and `nudged`; deposition keeps maps."""

    def __init__(self, count: int, ranks: Ranks) -> None:
        self._ranks = ranks
        #: Amounts in the whole domain, on (substance, term), the same on all ranks
        self.totals = np.zeros((count, len(_COUNTED)))
        self._fresh = np.zeros((3, count))
        self.emitted, self.sides, self.nudged = self._fresh

    def open(self, ratios: Array, mass: Array) -> None:
        self.totals[...] = 0.0
        self.totals[:, 0] = self._ranks.sum(np.array([content(values, mass) for values in ratios]))

    def add_reactions(self, produced: Array, lost: Array) -> None:
        """Amounts of the whole domain, for the first substances."""
        self.totals[: produced.size, 1] += produced
        self.totals[: lost.size, 2] += lost

    def close_step(self) -> None:
        self.totals[:, 3:] += self._ranks.sum(self._fresh).T
        self._fresh[...] = 0.0

    def term(self, one: Substance, name: str) -> float:
        """One of those that are counted here, as an amount."""
        return float(self.totals[one.row, _COUNTED.index(name)])


def content(ratios: Array, mass: Array) -> float:
    """The amount on this rank."""
    return float(sum((level * air).sum() for level, air in zip(ratios, mass, strict=True)))
