"""One source out of the lists of a namelist group."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from msys._errors import Fault, InputError
from msys._variables import Array
from msys.chemistry._site import Site
from msys.config._emissions import AXES
from msys.config._group import Group


@dataclass(frozen=True)
class Listed:
    """The source `number`, from 0, among those whose keys begin with `kind`."""

    group: Group
    kind: str
    number: int

    def __call__(self, name: str, default: Any = None) -> Any:
        values = getattr(self.group, f"{self.kind}_{name}") or (default,)
        return values[self.number % len(values)]

    def key(self, name: str) -> str:
        return f"{self.group.name}.{self.kind}_{name}"

    def refusal(self, name: str, problem: str, remedy: str) -> InputError:
        return InputError(Fault(self.key(name), f"{self.kind} {self.number + 1} {problem}", remedy))

    @property
    def geographic(self) -> bool:
        return bool(getattr(self.group, f"{self.kind}_longitude"))

    @property
    def position_key(self) -> str:
        return "longitude" if self.geographic else "x"

    def pair(self, axis: str, default: tuple[float, float] = (0.0, 0.0)) -> Array:
        pairs = np.reshape(getattr(self.group, f"{self.kind}_{axis}") or default, (-1, 2))
        return pairs[self.number % len(pairs)]

    def positions(self, site: Site, given: Mapping[str, ArrayLike]) -> tuple[Array, Array]:
        """In the site's coordinates, from the `given` x and y, or longitude and latitude."""
        if self.geographic:
            return site.located(np.asarray(given["longitude"], float), np.asarray(given["latitude"], float))
        if not site.columns.placement:
            remedy = f"give {self.kind}_longitude and {self.kind}_latitude"
            raise InputError(Fault(self.key("x"), "is in metres, and this grid is in degrees", remedy))
        return np.asarray(given["x"], float), np.asarray(given["y"], float)

    def require_below(self, height: float, lid: float) -> None:
        if height > lid:
            raise self.refusal("height", f"lies outside the domain, at {height:g} m", f"give 0 to {lid:g}")

    def ends(self, site: Site) -> tuple[Array, Array]:
        """x and y of the two ends of a line."""
        x, y = self.positions(site, {axis: self.pair(axis) for axis in AXES})
        if not site.length(x, y) > 0:
            raise self.refusal(self.position_key, "has no length", "give two different ends")
        return x, y

    def window(self) -> dict[str, Any]:
        start, end = self("start", 0.0), self("end", np.inf)
        if end <= start:
            raise self.refusal("end", "ends before it starts", "give a later time")
        return {"start": start, "end": end}
