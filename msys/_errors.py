"""What msys raises: bad input (exit status 2) and numerical failure (exit status 3)."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input."""

    key: str  # "group.key", an argument's name, or "" where no key is to blame
    problem: str
    remedy: str
    place: str = ""  # "file:line", filled in by whoever knows where the key was written

    def __str__(self) -> str:
        where = "".join(f"{part}: " for part in (self.place, self.key) if part)
        return f"{where}{self.problem}; {self.remedy}"


class InputError(ValueError):
    """The input cannot be run. `faults` lists everything that was found."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class InputWarning(UserWarning):
    """The input runs, but may not give what was meant."""


class NumericalError(ArithmeticError):
    """The run has blown up, or a solver has failed."""
