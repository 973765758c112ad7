"""What all array functions share: checks, broadcasting, the vertical axis, labels and NaN.

Under `array_function`, a formula sees float arrays alone. Profiles have one common shape, with the
vertical axis first and the ground first; all other arguments broadcast against one of their levels.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from msys._variables import Array
from msys.atmodata._labels import Labels
from msys.atmodata._quantities import FRACTION, QUANTITIES, checked, refuse

#: The vertical axis: its number, or the name of its dimension.
Axis = int | str | None

_P = ParamSpec("_P")
_R = TypeVar("_R")

_MAY_BE_NAMES = {"land_class", "land_cover", "time_zone"}
_RISES = {"height": True, "interface_height": True, "pressure": False, "interface_pressure": False}
_BLOCK = 4000  # cells; the work arrays of so many stay in cache
_BATCH = 16  # as in fortran/common/batches.f90


def array_function(
    units: str | None,
    *,
    levels: Sequence[str] = (),
    interfaces: Sequence[str] = (),
    returns: str | None = None,
    pointwise: bool = False,
    fewest: int = 1,
) -> Callable[[Callable[_P, _R]], Callable[_P, _R]]:
    """Make a formula public. Its arguments that QUANTITIES lists are checked and broadcast.

    `levels` and `interfaces` name the profiles, which need `fewest` levels. The result is on "level"s or
    "interface"s, as `returns` says, or has no vertical axis. A `pointwise` formula treats its profiles as
    such only when the caller gives an `axis`. It gets NaN wherever an argument has it; other formulae
    must pass on the NaN of their profiles themselves.
    """

    def decorate(formula: Callable[_P, _R]) -> Callable[_P, _R]:
        signature = inspect.signature(formula)
        declared = {**dict.fromkeys(levels, "level"), **dict.fromkeys(interfaces, "interface")}

        @wraps(formula)
        def call(*args: Any, **kwargs: Any) -> Any:
            bound = signature.bind(*args, **kwargs)
            bound.apply_defaults()
            arguments, axis = bound.arguments, _checked_axis(bound.arguments.get("axis"))
            fields, places = _fields(arguments, signature)
            staggering = {name: where for name, where in declared.items() if name in fields}
            if pointwise and axis is None:
                staggering = {}
            labels = None
            if any(isinstance(field, xr.DataArray) for field in fields.values()):
                labels = Labels(fields, staggering, axis)
                fields, axis = (
                    {name: labels.strip(name, field) for name, field in fields.items()},
                    labels.axis,
                )
            elif isinstance(axis, str):
                refuse("axis", f"is {axis!r}, but no argument is a DataArray", "give the number of the axis")

            columns = _Columns(fields, staggering, axis or 0, fewest, ordered=not pointwise)
            for name, (argument, key) in places.items():
                if key is None:
                    arguments[argument] = columns.fields[name]
                else:
                    arguments[argument][key] = columns.fields[name]
            with np.errstate(all="ignore"):
                result: Any = formula(*bound.args, **bound.kwargs)

            where = returns if staggering else None
            passed = [field for name, field in columns.fields.items() if pointwise or name not in staggering]
            gaps = [np.isnan(field) for field in passed if field.size and np.isnan(field.min())]

            def finish(values: Any, name: str) -> Any:
                values = columns.restore(values, gaps, vertical=where is not None)
                return labels.attach(values, name, units, where) if labels else values[()]

            if isinstance(result, tuple):
                return type(result)(*map(finish, result, result._fields))  # type: ignore[attr-defined]
            return finish(result, formula.__name__)

        return call

    return decorate


def _checked_axis(axis: Any) -> Any:
    if axis is not None and not isinstance(axis, str | int | np.integer):
        refuse("axis", f"is {axis!r}", "give the number of the vertical axis, or the name of its dimension")
    return int(axis) if isinstance(axis, np.integer) else axis


def _fields(
    arguments: dict[str, Any], signature: inspect.Signature
) -> tuple[dict[str, Any], dict[str, tuple[str, Any]]]:
    """The checked arrays among the arguments, and for each its argument and its key in there, if any."""
    fields, places = {}, dict[str, tuple[str, Any]]()
    for name, value in arguments.items():
        left_out = value is None and signature.parameters[name].default is None
        if name not in QUANTITIES or left_out or (name in _MAY_BE_NAMES and isinstance(value, str)):
            continue
        if name == "land_cover" and isinstance(value, Mapping):
            arguments[name] = {}
            for key, fraction in value.items():
                label = f"{name}[{key!r}]"
                fields[label], places[label] = checked(label, fraction, FRACTION), (name, key)
        else:
            fields[name], places[name] = (
                checked(name, _seconds(value) if name == "time" else value),
                (name, None),
            )
    return fields, places


def _seconds(time: Any) -> Any:
    """Since 1970. Times without a zone are UTC."""
    values = np.asarray(time)
    remedy = "give datetimes, datetime64 values or ISO 8601 text"
    if values.dtype.kind not in "MOU":
        refuse("time", f"is {time!r:.60}", remedy)
    try:
        stamps = pd.to_datetime(values.ravel(), utc=True, format="ISO8601")
    except (TypeError, ValueError):
        refuse("time", f"is {time!r:.60}", remedy)
    seconds = (stamps.tz_localize(None).to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    seconds = seconds.reshape(values.shape)
    return time.copy(data=seconds) if isinstance(time, xr.DataArray) else seconds


class _Columns:
    """The arguments as a formula wants them, and the way back for its results."""

    def __init__(
        self,
        fields: Mapping[str, Array],
        staggering: Mapping[str, str],
        axis: int,
        fewest: int,
        ordered: bool,
    ) -> None:
        flat = {name: field for name, field in fields.items() if name not in staggering}
        profiles = {name: fields[name] for name in staggering}
        self._axis, self._flipped, self._count = axis, False, 1
        if profiles:
            profiles = self._vertical_first(profiles, flat)
            self._count = self._count_levels(profiles, staggering, fewest)
        shapes = {name: profile.shape[1:] for name, profile in profiles.items()}
        self._shape = _common_shape(shapes | {name: field.shape for name, field in flat.items()}, fields)
        if ordered:
            self._flipped = _top_first(profiles)
        self.fields = flat
        for name, profile in profiles.items():
            shape = (self._count + (staggering[name] == "interface"), *self._shape)
            self.fields[name] = np.broadcast_to(profile[::-1] if self._flipped else profile, shape)

    def restore(self, values: Any, gaps: Iterable[Any], vertical: bool) -> Array:
        shape = (len(values), *self._shape) if vertical else self._shape
        values = np.asarray(values, dtype=float)
        if values.shape != shape:
            values = np.broadcast_to(values, shape).copy()
        for gap in gaps:
            values = np.where(gap, np.nan, values)
        return np.moveaxis(values[::-1] if self._flipped else values, 0, self._axis) if vertical else values

    def _vertical_first(self, profiles: dict[str, Array], flat: Mapping[str, Array]) -> dict[str, Array]:
        largest = max(profiles, key=lambda name: profiles[name].ndim)
        ndim = profiles[largest].ndim
        if ndim == 0:
            refuse(largest, "has no vertical axis", "give a value for each level")
        for name, field in flat.items():
            if 1 < profiles[largest].ndim <= field.ndim:
                problem = f"has shape {field.shape}, and {largest} {profiles[largest].shape}"
                refuse(name, problem, "give one value for each column, without the vertical axis")
            ndim = max(ndim, field.ndim + 1)
        if not -ndim <= self._axis < ndim:
            refuse("axis", f"is {self._axis}", f"give a number from {-ndim} to {ndim - 1}")
        axis, moved = self._axis % ndim, {}
        for name, profile in profiles.items():
            if profile.ndim <= 1:
                moved[name] = profile.reshape(profile.size, *[1] * (ndim - 1))
            elif axis < ndim - profile.ndim:
                refuse(
                    name, f"has shape {profile.shape}, which lacks the vertical axis", "give it on all levels"
                )
            else:
                moved[name] = np.moveaxis(profile[(np.newaxis,) * (ndim - profile.ndim)], axis, 0)
        return moved

    @staticmethod
    def _count_levels(profiles: Mapping[str, Array], staggering: Mapping[str, str], fewest: int) -> int:
        counts = {
            name: len(profile) - (staggering[name] == "interface") for name, profile in profiles.items()
        }
        # A single value holds on all levels.
        counts = {
            name: n for name, n in counts.items() if n != 1 or staggering[name] == "interface"
        } or counts
        first, count = next(iter(counts.items()))
        for name, own in counts.items():
            if own != count:
                wanted = (
                    f"give {count + (staggering[name] == 'interface')} {staggering[name]}s, or check `axis`"
                )
                refuse(
                    name, f"has {len(profiles[name])} {staggering[name]}s, and {first} {count} levels", wanted
                )
        if count < fewest:
            refuse(first, f"has {count} levels", f"give at least {fewest}, or check `axis`")
        return count


def _common_shape(shapes: Mapping[str, tuple[int, ...]], fields: Mapping[str, Array]) -> tuple[int, ...]:
    shape: tuple[int, ...] = ()
    for number, (name, own) in enumerate(shapes.items()):
        try:
            shape = np.broadcast_shapes(shape, own)
        except ValueError:
            others = ", ".join(
                f"{other} {fields[other].shape}" for other in list(shapes)[:number] if shapes[other]
            )
            refuse(
                name,
                f"has shape {fields[name].shape}, which does not fit {others}",
                "give shapes that broadcast",
            )
    return shape


def _top_first(profiles: Mapping[str, Array]) -> bool:
    """Whether the levels run downward, as those of most global models do."""
    found: dict[bool, str] = {}
    for name in (name for name in profiles if name in _RISES):
        lower, upper = profiles[name][:-1], profiles[name][1:]
        rises, falls = bool((upper > lower).any()), bool((upper < lower).any())
        # Soundings round their pressures, so these may repeat.
        if (rises and falls) or (_RISES[name] and (upper == lower).any()):
            refuse(
                name,
                "does not rise or fall steadily along the vertical axis",
                "sort the levels, or check `axis`",
            )
        if rises or falls:
            found[falls == _RISES[name]] = name
    if len(found) > 1:
        refuse(found[True], f"starts at the top, but {found[False]} at the ground", "give all in one order")
    return True in found


def in_blocks(kernel: Callable[[Array], Array], *fields: Any, results: int = 1) -> Array:
    """Hand `kernel` the broadcast fields as the rows of a contiguous array, a block of cells at a time.

    It returns `results` rows, which are gathered on (result, *shape). The last cell is repeated to fill
    a whole number of batches.
    """
    shape = np.broadcast_shapes(*map(np.shape, fields))
    flat = [np.ravel(f) if np.size(f) == 1 else np.broadcast_to(f, shape).reshape(-1) for f in fields]
    gathered = np.empty((results, int(np.prod(shape))))
    block = np.empty((0, 0))
    for start in range(0, gathered.shape[1], _BLOCK):
        part = gathered[:, start : start + _BLOCK]
        cells = part.shape[1]
        if block.shape[1] != cells:
            block = np.empty((len(fields), cells + -cells % _BATCH))
        for row, field in zip(block, flat, strict=True):
            row[:cells] = field if field.size == 1 else field[start : start + _BLOCK]
        block[:, cells:] = block[:, cells - 1 : cells]
        part[:] = kernel(block)[..., :cells]
    return gathered.reshape(results, *shape)


def at_level(profile: Array, level: Any) -> Array:
    """The value of each column at its own level."""
    return np.take_along_axis(profile, np.asarray(level)[np.newaxis], axis=0)[0]


def mean_above_zero(start: Array, end: Array) -> Array:
    """The mean of max(0, y) along a straight line from y = `start` to y = `end`."""
    low, high = np.minimum(start, end), np.maximum(start, end)
    crosses = (low < 0) & (high > 0)
    return np.where(crosses, high**2 / np.where(crosses, high - low, 1.0), np.maximum(low + high, 0.0)) / 2
