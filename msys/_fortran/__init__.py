"""Loads the compiled kernels that suit this CPU, and calls them on [k, j, i] arrays."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from time import perf_counter
from typing import Any

import numpy as np

from msys._errors import Fault, InputError

#: Seconds spent in each kernel since import, by "extension.subroutine".
seconds: defaultdict[str, float] = defaultdict(float)


@cache
def instruction_set() -> str:
    """The best build of the kernels that is installed and that this CPU can run."""
    features = import_module("numpy._core._multiarray_umath").__cpu_features__
    usable = {"native": True, "avx2": features.get("AVX2") and features.get("FMA3")}
    for level, runs in usable.items():
        if runs and find_spec(f"{__name__}._grid_{level}"):
            return level
    return "baseline"


class Extension:
    """The public subroutines of one folder of fortran/, as attributes.

    Arrays must be C-contiguous and of the declared type; Fortran sees their transposes. Anything
    else raises, so a call never copies. Sizes that follow from the arrays are left out.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, subroutine: str) -> Callable[..., Any]:
        if not subroutine.startswith("_"):
            library = import_module(f"{__name__}._{self._name}_{instruction_set()}")
            for name, module in vars(library).items():
                if name.startswith("msys_") and hasattr(module, subroutine):
                    call = _timed(getattr(module, subroutine), f"{self._name}.{subroutine}")
                    setattr(self, subroutine, call)
                    return call
        raise AttributeError(f"extension {self._name} has no subroutine {subroutine}")


def _timed(subroutine: Callable[..., Any], label: str) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        start = perf_counter()
        result = subroutine(*arguments)
        seconds[label] += perf_counter() - start
        return result

    return call


_grid = Extension("grid")


def set_threads(threads: int) -> None:
    """Run the kernels on this many threads. Results do not depend on it."""
    if not isinstance(threads, int | np.integer) or not 1 <= threads <= 1024:
        raise InputError(Fault("threads", f"is {threads!r}", "give a whole number from 1 to 1024"))
    _grid.set_threads(threads)


def get_threads() -> int:
    """The number of threads that the kernels use."""
    return int(_grid.get_threads())
