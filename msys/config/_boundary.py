"""The &boundary group, with the codes of M-SYS appendix B.2."""

from collections.abc import Iterator
from dataclasses import dataclass

from msys._errors import Fault
from msys.config._group import Group, key

Pair = tuple[int | None, int | None]

_UNSET = (None, None)
CYCLIC, OUTFLOW, HELD, GEOSTROPHIC_LID, LARGE_SCALE_INFLOW, FORCED = 0, 1, 3, 4, 15, 16
DRY_DEPOSITION = 8
SCALAR_KINDS = ("theta", "vapour", "liquid", "tracer")
DEFAULT_WIND = ((27, 27), (27, 27), (3, 23))

_SIDE_WIND = (0, 1, 3, 9, 15, 16, 25, 27)
_SIDE_SCALAR = (0, 1, 2, 3, 15, 16)
_GROUND_WIND, _LID_WIND = (0, 3, 27), (0, 4, 23, 24)
_GROUND_SCALAR = {
    "": (0, 1, 3, 5, 7, 8),
    "theta": (0, 1, 3, 5),
    "vapour": (0, 1, 5),
    "liquid": (0, 7),
    "tracer": (0, 1, 8),
}
_LID_SCALAR = (0, 1, 2, 3)
_ENDS = (("west", "east"), ("south", "north"), ("bottom", "top"))


@dataclass(frozen=True)
class BoundaryConfig(Group):
    """Conditions at the six faces of the domain. Pairs are (west, east), (south, north), (bottom, top)."""

    name = "boundary"

    nuvwx1: Pair = key(
        _UNSET,
        "wind: 0 cyclic, 9 radiation, 15 large-scale inflow, 25 radiation of the normal wind, "
        "27 direct calculation (default), 16 the forcing's (default under nudging), "
        "3 fixed and 1 no gradient (defaults at the scale of obstacles, where the wind enters and leaves)",
        choices=_SIDE_WIND,
    )
    nuvwx2: Pair = key(_UNSET, "the same along y", choices=_SIDE_WIND)
    nuvwx3: Pair = key(
        _UNSET,
        "wind: 0 cyclic; bottom 3 no slip (default), 27 free slip; "
        "top 4 geostrophic or that of &inflow (then the default), 23 no gradient (default), 24 same gradient",
    )
    nphi1: Pair = key(
        _UNSET,
        "scalars: 0 cyclic, 1 no gradient, 2 same gradient, 3 fixed, 15 large-scale inflow, "
        "16 the forcing's inflow; default 0 with cyclic wind, 16 under nudging, "
        "15 beside wind of 1 or 3, else 1",
    )
    nphi2: Pair = key(_UNSET, "the same along y")
    nphi3: Pair = key(
        _UNSET,
        "scalars: 0 cyclic, 1 no flux, 3 fixed; bottom 5 surface budgets, 7 rain falls out, "
        "8 dry deposition; top 2 same gradient; default 5, 1, but 1, 1 without a turbulent surface layer",
    )
    nphi1_theta: Pair = key(_UNSET, "nphi1 for potential temperature alone")
    nphi2_theta: Pair = key(_UNSET, "nphi2 for potential temperature alone")
    nphi3_theta: Pair = key(_UNSET, "nphi3 for potential temperature alone")
    nphi1_vapour: Pair = key(_UNSET, "nphi1 for humidity alone")
    nphi2_vapour: Pair = key(_UNSET, "nphi2 for humidity alone")
    nphi3_vapour: Pair = key(_UNSET, "nphi3 for humidity alone")
    nphi1_liquid: Pair = key(_UNSET, "nphi1 for cloud and rain alone")
    nphi2_liquid: Pair = key(_UNSET, "nphi2 for cloud and rain alone")
    nphi3_liquid: Pair = key(_UNSET, "nphi3 for cloud and rain alone")
    nphi1_tracer: Pair = key(_UNSET, "nphi1 for tracers alone")
    nphi2_tracer: Pair = key(_UNSET, "nphi2 for tracers alone")
    nphi3_tracer: Pair = key(_UNSET, "nphi3 for tracers alone")
    np2x1: Pair = key(
        _UNSET, "pressure: 0 cyclic, 1 no gradient; must be what the wind implies", choices=(0, 1)
    )
    np2x2: Pair = key(_UNSET, "the same along y", choices=(0, 1))
    np2x3: Pair = key(_UNSET, "the same along z", choices=(0, 1))
    sponge_depth: float | None = key(
        None,
        "of a smooth absorbing layer under the lid; default: the top third in stable air over terrain "
        "or between open sides, else 0",
        "m",
        at_least=0,
    )
    sponge_time: float | None = key(None, "its relaxation time at the lid; default 100", "s", above=0)
    sponge_levels: int | None = key(
        None, "levels of METRAS's own absorbing layer (eq. 7.23), instead", at_least=0
    )

    def wind(self, axis: int) -> tuple[int, int]:
        low, high = (
            default if given is None else given
            for given, default in zip(getattr(self, f"nuvwx{axis + 1}"), DEFAULT_WIND[axis], strict=True)
        )
        return low, high

    def faults(self) -> Iterator[Fault]:
        for axis in range(3):
            wind = f"nuvwx{axis + 1}"
            wind_faults = list(
                self._code_faults(wind, axis, (_GROUND_WIND, _LID_WIND) if axis == 2 else None)
            )
            if self.wind(axis).count(CYCLIC) == 1:
                wind_faults.append(self.fault(wind, "is cyclic at one end only", "give 0, 0, or no 0"))
            yield from wind_faults
            cyclic = None if wind_faults else self.wind(axis)[0] == CYCLIC
            yield from self._scalar_faults(axis, cyclic)
            pressure = f"np2x{axis + 1}"
            if cyclic is not None and int(cyclic) in getattr(self, pressure):
                implied = 1 - int(cyclic)
                yield self.fault(
                    pressure, f"does not suit {wind}", f"give {implied}, {implied}, or drop the key"
                )
        if self.sponge_levels is not None:
            for name in ("sponge_depth", "sponge_time"):
                if getattr(self, name) is not None:
                    yield self.fault(name, "and sponge_levels describe different layers", "drop one of them")
        if self.sponge_depth == 0 and self.sponge_time is not None:
            yield self.fault("sponge_time", "has no layer to act in", "drop it, or give a sponge_depth")

    def _scalar_faults(self, axis: int, cyclic_wind: bool | None) -> Iterator[Fault]:
        for kind in ("", *SCALAR_KINDS):
            name = f"nphi{axis + 1}_{kind}".rstrip("_")
            allowed = (_GROUND_SCALAR[kind], _LID_SCALAR) if axis == 2 else (_SIDE_SCALAR,) * 2
            yield from self._code_faults(name, axis, allowed)
            given = getattr(self, name)
            if cyclic_wind is None or given == _UNSET:
                continue
            if CYCLIC in given and not cyclic_wind:
                yield self.fault(
                    name, f"is cyclic, and nuvwx{axis + 1} is not", "make both cyclic, or neither"
                )
            elif cyclic_wind and given != (CYCLIC, CYCLIC):
                if axis == 2:
                    yield self.fault(name, "is not cyclic, and nuvwx3 is", "give 0, 0")
                elif CYCLIC in given or None in given:
                    yield self.fault(name, "is cyclic at one end only", "give 0, 0, or two other codes")

    def _code_faults(
        self, name: str, axis: int, allowed: tuple[tuple[int, ...], ...] | None
    ) -> Iterator[Fault]:
        for code, codes, end in zip(getattr(self, name), allowed or (), _ENDS[axis], strict=False):
            if code is not None and code not in codes:
                problem = f"{code} is no code for the {end}"
                yield self.fault(name, problem, f"choose from {', '.join(map(str, codes))}")
