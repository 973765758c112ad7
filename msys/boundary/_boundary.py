"""The Boundary class."""

from typing import Any, Self

import numpy as np

from msys._errors import InputError
from msys._variables import Array
from msys.config._boundary import (
    CYCLIC,
    DRY_DEPOSITION,
    FORCED,
    GEOSTROPHIC_LID,
    HELD,
    LARGE_SCALE_INFLOW,
    OUTFLOW,
    SCALAR_KINDS,
    BoundaryConfig,
)
from msys.config._case import Overrides, Source, keywords_from
from msys.grid import Grid

NO_GRADIENT = 1
_DEFAULT_SPONGE_TIME = 100.0  # s
_METRAS_DAMPING = 0.2  # 1/s, the delta of eq. 7.23


class Boundary:
    """The conditions at the six faces of the domain. Keywords are the keys of &boundary.

    `nuvwx1`, `nuvwx2` and `nuvwx3` hold the wind's codes, defaults filled in.
    """

    def __init__(self, **keys: Any) -> None:
        self._config = BoundaryConfig.from_keywords(**keys)
        self.nuvwx1, self.nuvwx2, self.nuvwx3 = (self._config.wind(axis) for axis in range(3))

    @classmethod
    def from_namelist(cls, source: Source, overrides: Overrides = None) -> Self:
        """From the &boundary group of a namelist file or shipped case."""
        return cls(**keywords_from(source, overrides, "boundary"))

    def __repr__(self) -> str:
        return f"<Boundary nuvwx1={self.nuvwx1} nuvwx2={self.nuvwx2} nuvwx3={self.nuvwx3}>"

    @property
    def _cyclic(self) -> tuple[bool, bool]:
        return self.nuvwx1[0] == CYCLIC, self.nuvwx2[0] == CYCLIC

    @property
    def _cyclic_lid(self) -> bool:
        return self.nuvwx3[0] == CYCLIC

    def _forced(self) -> Self:
        """With the forcing at those open sides for which nothing else was chosen."""
        keys = dict(vars(self._config))
        for axis in (0, 1):
            for name in () if self._cyclic[axis] else (f"nuvwx{axis + 1}", f"nphi{axis + 1}"):
                keys[name] = tuple(FORCED if code is None else code for code in keys[name])
        return type(self)(**keys)

    def _held(self, wind: tuple[float, float], lid: bool) -> Self:
        """Where nothing else was chosen: this wind held where it enters or passes by, and free to leave."""
        keys = dict(vars(self._config))
        for axis, name in enumerate(("nuvwx1", "nuvwx2")):
            usual = (OUTFLOW if wind[axis] * outward > 0 else HELD for outward in (-1, 1))
            keys[name] = tuple(
                own if code is None else code for code, own in zip(keys[name], usual, strict=True)
            )
        if lid and keys["nuvwx3"][1] is None:
            keys["nuvwx3"] = (keys["nuvwx3"][0], GEOSTROPHIC_LID)
        return type(self)(**keys)

    def _for_species(self) -> Self:
        """With the air outside flowing in at those open sides for which nothing else was chosen."""
        keys = dict(vars(self._config))
        for axis in (0, 1):
            given = (self._given_code("tracer", axis, end) for end in (0, 1))
            if not self._cyclic[axis]:
                keys[f"nphi{axis + 1}_tracer"] = tuple(LARGE_SCALE_INFLOW if c is None else c for c in given)
        return type(self)(**keys)

    def _refuse_forced_tracer(self, name: str) -> None:
        for key in ("nphi1_tracer", "nphi2_tracer"):
            if FORCED in getattr(self._config, key):
                remedy = "let the parent record a tracer of that name, or use 15"
                raise InputError(self._config.fault(key, f"is 16, and the forcing has no '{name}'", remedy))

    def _given_code(self, kind: str, axis: int, end: int) -> int | None:
        """The kind's own NPHI code, else the common one, else None."""
        names = [f"nphi{axis + 1}_{kind}"] * (kind in SCALAR_KINDS) + [f"nphi{axis + 1}"]
        code = next((code for name in names if (code := getattr(self._config, name)[end]) is not None), None)
        return None if code == DRY_DEPOSITION and kind != "tracer" else code

    def _scalar_code(self, kind: str, axis: int, end: int) -> int:
        """At a side or the lid. Turbulence has no value of its own to hold at the lid, and no forcing."""
        code = self._given_code(kind, axis, end)
        if code is None or (kind == "turbulence" and (axis == 2 or code == FORCED)):
            wind = self._config.wind(axis)[end]
            if axis < 2 and wind in (OUTFLOW, HELD):
                return LARGE_SCALE_INFLOW
            return CYCLIC if wind == CYCLIC else NO_GRADIENT
        return code

    def _damping(self, grid: Grid, stratified: bool) -> Array:
        """Relaxation rates in 1/s at the centres and on the upper faces of levels 0 to nx3 + 1."""
        config, rates = self._config, np.zeros((2, grid.nx3 + 2))
        if config.sponge_levels is not None:
            if config.sponge_levels >= grid.nx3:
                problem = f"takes all {grid.nx3} levels"
                raise InputError(config.fault("sponge_levels", problem, "give about five, and more levels"))
            below_top = np.arange(config.sponge_levels)
            rates[:, grid.nx3 - below_top] = _METRAS_DAMPING**below_top
            return rates
        depth = config.sponge_depth
        if depth is None:
            makes_waves = np.ptp(grid.surface_altitude) > 0 or not all(grid._cyclic)
            depth = grid.top / 3 if (stratified and makes_waves) or config.sponge_time else 0.0
        if depth >= grid.top:
            problem = f"is {depth:g} m, and the domain is {grid.top:g} m deep"
            raise InputError(config.fault("sponge_depth", problem, "give about a third of the domain"))
        if depth > 0:
            into_layer = np.clip((np.array([grid.z, grid.z_face[1:]]) - (grid.top - depth)) / depth, 0, 1)
            rates[:, 1:-1] = np.sin(np.pi / 2 * into_layer) ** 2 / (
                config.sponge_time or _DEFAULT_SPONGE_TIME
            )
        return rates
