"""The two long sea ice cases through `msys run`, from launch to the last file."""

import subprocess
import sys
import tempfile
from functools import partial

from timing import against, row, seconds_of, table

_MOST_SECONDS = {"ice_column": 60, "ice_cyclone": 120}


def measure() -> None:
    table("Case", "Seconds on two threads")
    for case, limit in _MOST_SECONDS.items():
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "msys", "run", case, "--output", folder, "--threads", "2"]
            seconds = seconds_of(partial(subprocess.run, command, check=True, capture_output=True))
        row(case, against(seconds, high=limit))


if __name__ == "__main__":
    measure()
