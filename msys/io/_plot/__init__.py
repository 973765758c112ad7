"""Pictures of a run's files, for `msys plot`."""

from msys.io._plot._picture import plot
from msys.io._plot._results import Request

__all__ = ["Request", "plot"]
