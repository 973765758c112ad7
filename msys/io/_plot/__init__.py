"""Pictures of a run's files, for `msys plot`."""

from msys.io._plot._picture import plot
from msys.io._plot._request import Request

__all__ = ["Request", "plot"]
