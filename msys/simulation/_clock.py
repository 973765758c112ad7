"""Schedules and step lengths. They depend on the model time alone, so a resumed run repeats them."""

from math import ceil, floor, inf

_SHORTEST_SHARE = 0.25  # of a fixed step; a sliver would upset the Adams-Bashforth step after it
_LONGEST_STEP = 3600.0  # s, where nothing else limits the step


def slack(time: float) -> float:
    """Times closer than this differ only by the round-off of summed steps."""
    return max(1e-9, 1e-11 * time)


def has_reached(time: float, moment: float) -> bool:
    return time + slack(time) >= moment


def next_multiple(time: float, interval: float) -> float:
    """The first multiple of `interval` not yet reached; never, if that is 0."""
    return (floor((time + slack(time)) / interval) + 1) * interval if interval else inf


def even_step(remaining: float, longest: float) -> float:
    """The longest step that divides the remaining time evenly."""
    longest = _LONGEST_STEP if longest == inf else longest
    return longest if remaining == inf else remaining / max(ceil(remaining / longest - 1e-9), 1)


def fixed_step(remaining: float, dt: float) -> float:
    """`dt` wherever it fits into the remaining time."""
    if remaining <= dt * (1 + 1e-6):
        return remaining
    return remaining / 2 if remaining < dt * (1 + _SHORTEST_SHARE) else dt
