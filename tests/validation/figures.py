"""What the comparisons share.

Each check_NAME.py has a function `check()` that yields Figures, and may save plots with `save_plot`.
"""

import os
from dataclasses import dataclass
from pathlib import Path

PLOTS = Path(__file__).parents[2] / "docs" / "figures"


class MissingData(Exception):
    pass


@dataclass(frozen=True)
class Figure:
    what: str
    value: float
    reference: str  # the expected value and its source
    low: float
    high: float

    @property
    def met(self):
        return self.low <= self.value <= self.high

    def __str__(self):
        verdict = "met" if self.met else "**missed**"
        accepted = f"{self.low:.4g} to {self.high:.4g}"
        return f"| {self.what} | {self.value:.4g} | {self.reference} | {accepted} | {verdict} |"


def reference_data():
    folder = os.environ.get("MSYS_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        raise MissingData("MSYS_REFERENCE_DATA does not name the folder of third-party data")
    return Path(folder)


def save_plot(figure, name):
    PLOTS.mkdir(exist_ok=True)
    figure.savefig(PLOTS / f"{name}.png", dpi=80, bbox_inches="tight")
