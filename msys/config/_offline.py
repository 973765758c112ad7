"""The &offline group."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from msys._errors import Fault
from msys.config._group import Group, key
from msys.config._nesting import QUANTITIES, naming_faults

IDEALIZED = "idealized"
SURFACE_QUANTITIES = ("surface_rain", "surface_temperature", "surface_land")
#: Keys that only analyses follow; the first two are not for the idealized circulation either
OF_ANALYSES = (
    "meteorology_names",
    "humidity_over",
    "longitudes",
    "latitudes",
    "resolution",
    "sigma",
    "top_pressure",
)


@dataclass(frozen=True)
class OfflineConfig(Group):
    """Stored meteorology, which carries the chemistry in place of a running atmosphere."""

    name = "offline"
    is_switch = True

    meteorology_files: tuple[Path, ...] | None = key(
        None,
        "a run's output.nc; pressure-level analyses (netCDF or GRIB; * and ? match several); "
        f"or '{IDEALIZED}', a made-up global circulation",
    )
    frozen: bool = key(False, "hold the record of run.start, by default the last, for the whole run")
    meteorology_names: tuple[str, ...] | None = key(
        None, "variables of the analyses that are not recognised, as 'surface_rain=RR [mm/h]'"
    )
    humidity_over: str | None = key(
        None,
        "what the analyses' relative humidity refers to; default 'mixed': ice in cold air, as in ERA5",
        choices=("mixed", "water"),
    )
    longitudes: tuple[float, float] | None = key(
        None, "western and eastern edge; default: the analyses'", "degrees", at_least=-360, at_most=720
    )
    latitudes: tuple[float, float] | None = key(
        None, "southern and northern edge; default: the analyses'", "degrees", at_least=-90, at_most=90
    )
    resolution: tuple[float, ...] | None = key(
        None,
        "of the cells: one value, or longitude and latitude; default: the analyses'",
        "degrees",
        at_least=1e-3,
        at_most=90,
    )
    sigma: tuple[float, ...] | None = key(
        None, "faces between the layers, from 1 down to 0; default 15 layers", at_least=0, at_most=1
    )
    top_pressure: float | None = key(
        None, "where sigma is 0; default: the highest level, but at least 5000", "Pa", above=0, at_most=9e4
    )
    roughness_length: float | None = key(
        None, "of land, where the files give none; default 0.1", "m", at_least=1e-7, at_most=10
    )
    mixing: bool = key(True, "turbulent mixing")
    inflow: str | None = key(
        None,
        "through open sides and an open lid; default 'background', but tracers have 'no_gradient' "
        "if they had it in the stored run",
        choices=("background", "no_gradient"),
    )
    mass_correction: bool = key(
        True, "solve the vertical velocity from continuity; .false. takes the winds as stored, for comparison"
    )
    lid: str | None = key(
        None,
        "'closed' first adjusts the wind to each column's change of mass, 'open' lets the misfit pass; "
        "default 'closed', but 'open' for analyses that end below 200 hPa",
        choices=("closed", "open"),
    )
    advection: str | None = key(
        None,
        "Bott's scheme, or a stored run's own, which repeats its plumes; default 'stored_run' on a run's "
        "output unless a key of Bott's scheme departs from its default, else 'bott'",
        choices=("bott", "stored_run"),
    )
    bott_order: int = key(4, "of the polynomials along x and y; 0 is upstream", at_least=0, at_most=4)
    bott_vertical_order: int = key(2, "the same in the vertical", at_least=0, at_most=4)
    nonoscillatory: bool = key(
        True, "limit Bott's scheme so it makes no new extrema; else it is only positive"
    )
    courant: float = key(0.8, "Courant number of the adaptive step along each axis", above=0, at_most=1)
    dt_max: float | None = key(
        None, "longest adaptive step; default 60 on a run's output, 900 on analyses", "s", above=0
    )

    @property
    def idealized(self) -> bool:
        paths = self.meteorology_files or ()
        return len(paths) == 1 and paths[0].name == IDEALIZED and not paths[0].exists()

    @property
    def asks_for_bott(self) -> bool:
        return self.advection == "bott" or bool(self._bott_keys)

    @property
    def _bott_keys(self) -> list[str]:
        names = ("bott_order", "bott_vertical_order", "nonoscillatory")
        return self.changed(names) + ["lid"] * (self.lid == "open")

    def faults(self) -> Iterator[Fault]:
        if self.lid and not self.mass_correction:
            yield self.fault("lid", "has no effect without mass_correction", "drop one of them")
        for name in self._bott_keys * (self.advection == "stored_run"):
            yield self.fault(name, "has a value that needs advection = 'bott'", "drop one of them")
        if self.longitudes and not 0 < self.longitudes[1] - self.longitudes[0] <= 360:
            remedy = "give west, then east, at most 360 apart; across the date line as 170, 190"
            yield self.fault("longitudes", "span no area", remedy)
        if self.latitudes and self.latitudes[0] >= self.latitudes[1]:
            yield self.fault("latitudes", "span no area", "give south, then north")
        if len(self.resolution or ()) > 2:
            yield self.fault("resolution", "has more than two values", "give one, or longitude and latitude")
        if (faces := self.sigma) and (
            len(faces) < 3 or (faces[0], faces[-1]) != (1, 0) or any(a <= b for a, b in pairwise(faces))
        ):
            yield self.fault("sigma", "must fall from 1 to 0", "give the faces of two or more layers")
        yield from naming_faults(self, "meteorology_names", (*QUANTITIES, *SURFACE_QUANTITIES))

    def unused(self, names: tuple[str, ...], source: str) -> list[Fault]:
        given = (name for name in names if getattr(self, name) is not None)
        return [self.fault(name, f"has no effect on {source}", "drop it") for name in given]
