"""How obstacles feed and drain turbulence where a closure solves its budgets implicitly."""

from typing import NamedTuple

from msys._variables import Array


class Budget(NamedTuple):
    """Two fields, and terms to add to: d/dt = gain - loss x value, with neither negative."""

    tke: Array
    dissipation: Array
    tke_loss: Array  # 1/s
    tke_gain: Array
    dissipation_loss: Array
    dissipation_gain: Array
