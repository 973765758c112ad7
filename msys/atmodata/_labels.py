"""Takes the labels off DataArrays, so that plain arrays broadcast as the labels say, and puts them back."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from msys.atmodata._quantities import refuse

_VERTICAL_NAMES = {
    *("z", "k", "level", "levels", "lev", "plev", "pressure", "pressure_level", "isobaricInhPa", "hybrid"),
    *("model_level", "sigma", "height", "altitude", "layer", "interface", "bottom_top", "bottom_top_stag"),
}


class Labels:
    """One order of dimensions for all arguments. In `dims`, None stands for the vertical.

    `staggering` says of each profile among the `fields` whether it is on "level"s or "interface"s.
    """

    def __init__(self, fields: Mapping[str, Any], staggering: Mapping[str, str], axis: Any) -> None:
        labelled = {name: field for name, field in fields.items() if isinstance(field, xr.DataArray)}
        self._labelled = dict(sorted(labelled.items(), key=lambda item: -item[1].ndim))
        self._staggering = staggering
        self._vertical = self._find_vertical(axis)
        self._unnamed_vertical = axis if isinstance(axis, str) else None

        self.dims: list[Hashable] = []
        for name, field in self._labelled.items():
            self.dims += [dim for dim in self._dims_of(name, field) if dim not in self.dims]
        if staggering and all(self._labelled[name].ndim == 1 for name in self._vertical):
            self.dims = [dim for dim in self.dims if dim is not None]
            self.dims.insert(axis % (len(self.dims) + 1) if isinstance(axis, int) else 0, None)
        self._check_alignment()
        for name, field in fields.items():
            room = len(self.dims) - (bool(staggering) and name not in staggering)
            if name not in labelled and field.ndim > room:
                refuse(name, "has more axes than the DataArrays beside it", "make it a DataArray too")

    @property
    def axis(self) -> int | None:
        return self.dims.index(None) if self._staggering else None

    def strip(self, name: str, field: Any) -> Any:
        if name not in self._labelled:
            return field
        own = self._dims_of(name, field)
        if not own or own == [None]:
            return field.values
        layout = [dim for dim in self.dims if dim is not None or name in self._staggering]
        ordered = field.values.transpose([own.index(dim) for dim in layout if dim in own])
        return ordered[tuple(slice(None) if dim in own else np.newaxis for dim in layout)]

    def attach(self, data: Any, name: str, units: str | None, staggering: str | None) -> xr.DataArray:
        alike = [source for source in self._vertical if self._staggering[source] == staggering]
        vertical: Hashable = staggering
        if alike:
            vertical = self._vertical[alike[0]]
        elif not self._vertical and self._unnamed_vertical:
            vertical = self._unnamed_vertical
        dims = [vertical if dim is None else dim for dim in self.dims if dim is not None or staggering]
        coords: dict[Hashable, xr.Variable] = {}
        for source, field in self._labelled.items():
            for key, coordinate in field.coords.items():
                elsewhere = self._vertical.get(source) in coordinate.dims and source not in alike
                if not elsewhere and (coordinate.ndim or key not in dims):
                    coords.setdefault(key, coordinate.variable)
        attrs = {} if units is None else {"units": units}
        return xr.DataArray(data, dims=dims, coords=coords, name=name, attrs=attrs)

    def _dims_of(self, name: str, field: xr.DataArray) -> list[Hashable]:
        return [None if dim == self._vertical.get(name) else dim for dim in field.dims]

    def _find_vertical(self, axis: Any) -> dict[str, Hashable]:
        profiles = {name: f for name, f in self._labelled.items() if name in self._staggering and f.ndim}
        if not profiles:
            return {}
        dim = axis if isinstance(axis, str) else _vertical_dimension(profiles, axis)
        leaders = [name for name, field in profiles.items() if dim in field.dims]
        if not leaders:
            refuse("axis", f"is {axis!r}", f"name one of the dimensions {next(iter(profiles.values())).dims}")
        known = {d for name in leaders for d in profiles[name].dims}
        vertical = dict.fromkeys(leaders, dim)
        for name in profiles.keys() - vertical.keys():
            # Levels and interfaces may go by different names.
            others = [d for d in profiles[name].dims if d not in known]
            if len(others) != 1 or self._staggering[name] == self._staggering[leaders[0]]:
                refuse(name, f"lacks the vertical dimension {dim!r}", "give it on the levels of the others")
            vertical[name] = others[0]
        for name, field in self._labelled.items():
            if name not in profiles and set(field.dims) & set(vertical.values()):
                refuse(name, "has a vertical dimension", "give one value for each column")
        return {name: vertical[name] for name in profiles}

    def _check_alignment(self) -> None:
        sizes: dict[Hashable, tuple[str, int]] = {}
        indexes: dict[Hashable, tuple[str, Any]] = {}
        for name, field in self._labelled.items():
            for dim, size in field.sizes.items():
                key = (dim, self._staggering[name]) if dim == self._vertical.get(name) else dim
                other, expected = sizes.setdefault(key, (name, size))
                if size != expected:
                    refuse(
                        name, f"has {size} values along {dim!r}, but {other} has {expected}", "use one grid"
                    )
                if dim in field.indexes:
                    other, index = indexes.setdefault(key, (name, field.indexes[dim]))
                    if not index.equals(field.indexes[dim]):
                        refuse(name, f"has other {dim!r} coordinates than {other}", "align them first")


def _vertical_dimension(profiles: Mapping[str, xr.DataArray], axis: int | None) -> Hashable:
    name, largest = next(iter(profiles.items()))
    if largest.ndim == 1:
        return largest.dims[0]
    if axis is not None and -largest.ndim <= axis < largest.ndim:
        return largest.dims[axis]
    for field in profiles.values() if axis is None else ():
        marked = [dim for dim in field.dims if dim in _VERTICAL_NAMES or field[dim].attrs.get("axis") == "Z"]
        if len(marked) == 1 or field.ndim == 1:
            return (marked or field.dims)[0]
    refuse("axis", f"does not tell which dimension of {name} is vertical", f"name one of {largest.dims}")
