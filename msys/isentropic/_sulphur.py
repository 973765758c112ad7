"""The two tracers, their budget, and the order of a step (Iversen 1987, section 3.5)."""

from datetime import timedelta
from math import cos, pi

import numpy as np

from msys._constants import WATER_DENSITY
from msys._errors import InputError
from msys._fortran import Extension
from msys._variables import SURFACE, Array, Variable
from msys.config._isentropic import IsentropicConfig, SulphurConfig
from msys.isentropic._advection import Advection
from msys.isentropic._emissions import Emissions
from msys.isentropic._layers import CLEARANCE, Layers, cells_of, choose_surfaces, in_line, remap
from msys.isentropic._map import PolarMap
from msys.isentropic._weather import Survey, Weather

SPECIES = ("SO2", "sulphate")
#: Planes of the ledger, as in sulphur.f90
LEDGER = (
    *("emitted", "local_deposition", "oxidised"),
    *(f"{name}_{term}" for term in ("dry_deposition", "wet_deposition", "exposure") for name in SPECIES),
)
TRANSFERS = ("side_outflow", "top_outflow", "created", "added")
_SOLSTICE, _YEAR = 355.5, 365.25  # days
_MIXING_TIME = 3600.0  # s; eq. 3.29 has the time step here, so a shorter step would mix faster

_kernels = Extension("isentropic")


class Sulphur:
    """`burden` is kg of sulphur per m2 on (species, part, cell, j, i). Part 0 is the whole; several source
    regions have a part each."""

    def __init__(
        self,
        config: IsentropicConfig,
        keys: SulphurConfig,
        grid: PolarMap,
        weather: Weather,
        sources: Emissions,
    ) -> None:
        self._config, self._keys, self._weather = config, keys, weather
        self.grid, self.sources = grid, sources
        self.printed = config.equations == "printed"
        self.surfaces = np.zeros(len(config.surface_theta or ()) or config.surface_count or 10)
        shape, parts = (self.surfaces.size + 1, *grid.shape), sources.parts
        self.burden = np.zeros((2, parts, *shape))
        self._tracers = self.burden.reshape(-1, *shape)
        self.ledger = np.zeros((len(LEDGER), *grid.shape))
        self.deposited = np.zeros((parts, *grid.shape))
        self.transfers = np.zeros(len(TRANSFERS))  # kg
        #: Dry and wet deposition: from the start to the end of the last whole day, and within that day
        self.days = np.zeros((2, 2, *grid.shape))
        self.layers, self._next = (Layers(shape, self.printed) for _ in range(2))
        self.advection = Advection(config, grid, shape[0], parts > 1)
        per_ratio = 1 / (keys.scavenging_depth * WATER_DENSITY)
        self._scavenging = [
            per_ratio * np.array(ratio) for ratio in (keys.rain_out_ratio, keys.wash_out_ratio)
        ]

    def state(self) -> list[Variable]:
        arrays = {
            "surfaces": (("surface",), self.surfaces),
            "burden": (("species", "part", "cell", *SURFACE), self.burden),
            "ledger": (("term", *SURFACE), self.ledger),
            "deposited": (("part", *SURFACE), self.deposited),
            "transfers": (("transfer",), self.transfers),
            "days": (("period", "process", *SURFACE), self.days),
        }
        return [Variable(f"sulphur.{name}", *array, restart=True) for name, array in arrays.items()]

    def suits(self, survey: Survey) -> bool:
        fixed = self._config.surface_theta
        return self.surfaces[-2] >= survey.warmest + CLEARANCE and fixed in (None, tuple(self.surfaces))

    def surfaces_for(self, survey: Survey) -> Array:
        fixed = self._config.surface_theta
        if fixed and fixed[-2] < survey.warmest + CLEARANCE:
            problem = (
                f"has its second highest at {fixed[-2]:g} K, and the ground reaches {survey.warmest:.1f} K"
            )
            remedy = f"give two surfaces at least {CLEARANCE:g} K above that"
            raise InputError(self._config.fault("surface_theta", problem, remedy))
        return np.array(fixed or choose_surfaces(survey.warmest, survey.coldest, self.surfaces.size))

    def renew(self, surfaces: Array, time: float) -> None:
        """Each column's sulphur is carried over to the new surfaces."""
        self.surfaces[:] = surfaces
        old, self.layers, self._next = self.layers, self._next, self.layers
        self.settle(time)
        remap(old.air, self.layers.air, np.ones_like(old.air), self.burden)

    def settle(self, time: float) -> None:
        """All that follows from the surfaces, the ground's cover and the time."""
        self._levels, self._faces, span = cells_of(self.surfaces)
        self.advection.take_spans(span)
        self.layers.place(*self._weather.around(time), self._levels, self._faces)
        self.advection.take_flow(self.layers)
        pairs = np.array([self._keys.dry_velocity_frozen, self._keys.dry_velocity])[..., None, None]
        self._at_one_metre = np.where(self._weather.cover.frozen, *pairs)

    def step(self, time: float, until: float) -> None:
        keys, end, dt = self._keys, self._next, until - time
        end.place(*self._weather.around(until), self._levels, self._faces)
        self.transfers[:3] += self.advection.carry(self.burden, end, dt)
        self.layers, self._next = end, self.layers
        _kernels.emit_and_remove(
            *in_line(end.depth, end.height, end.rain, end.ground_rain, end.mixing_height),
            *in_line(self._at_one_metre * self.ground_share(), self.sources.at(time)),
            self._oxidation(time + dt / 2).ravel(),
            (keys.local_deposition, keys.primary_sulphate),
            *self._scavenging,
            self.printed,
            dt,
            *in_line(self.burden, self.ledger, self.deposited),
        )
        capacity, repeats = (end.depth, 1.0) if self.printed else (end.air, dt / _MIXING_TIME)
        _kernels.mix_columns(*in_line(capacity, end.mixing), repeats, *in_line(self._tracers))
        self.advection.take_flow(end)

    def ground_share(self) -> Array:
        """Each species' concentration at 1 m by that atop the surface layer (eqs. 2.20, 4.107)."""
        return self.layers.conductance / (self.layers.conductance + self._at_one_metre)

    def deposition(self) -> Array:
        """Dry, with the local part, and wet: kg/m2 since the start."""
        return np.array([self.ledger[1] + self.ledger[3] + self.ledger[4], self.ledger[5] + self.ledger[6]])

    def close_day(self) -> None:
        total = self.deposition()
        self.days[:] = total, total - self.days[0]

    def _oxidation(self, time: float) -> Array:
        """Eq. 2.10."""
        date = self._weather.source.start + timedelta(seconds=time)
        day = (date - date.replace(month=1, day=1, hour=0, minute=0, second=0)) / timedelta(days=1) + 1
        winter, summer = self._keys.oxidation_pole
        pole = winter + (summer - winter) * (1 - cos(2 * pi * (day - _SOLSTICE) / _YEAR)) / 2
        return pole + (self._keys.oxidation_equator - pole) * self.grid.southing
