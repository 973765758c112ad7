"""The two ways to find the radiation: at the ground alone, or through the whole column."""

from abc import ABC, abstractmethod
from datetime import datetime

import numpy as np

from msys._constants import CP_DRY
from msys._fortran import Extension
from msys._variables import CELLS, SURFACE, Array, Variable
from msys.atmosphere._coupling import Air, Ground, Sky
from msys.atmosphere._radiation._air_above import air_above
from msys.atmosphere._radiation._sunlight import Sunlight
from msys.config._radiation import RadiationConfig
from msys.grid._mesh import inside
from msys.obstacles._shade import Shade

_kernels = Extension("radiation")


def _given(value: float | None, default: float) -> float:
    return default if value is None else value


class Radiation(ABC):
    """Renews the Sky that the surface sees. `time` counts from the start to the end of the step."""

    def __init__(self, config: RadiationConfig, air: Air, ground: Ground, sky: Sky, start: datetime) -> None:
        self._air, self._ground, self._sky = air, ground, sky
        self._sunlight = Sunlight(config, air.mesh, start)
        self._beam = air.mesh.surface_field()  # W/m2 of direct light, facing the sun
        self.shade: Shade | None = None
        #: The sky's long-wave flux over sigma T^4, of a scheme that ties it to the surface below
        self.sky_share: float | None = None

    def start(self) -> None:
        self.restore()
        self.step(0.0, 0.0)

    def restore(self) -> None:
        self._sunlight.survey()

    @abstractmethod
    def step(self, time: float, dt: float) -> None: ...

    @abstractmethod
    def _shine(self, time: float, shortwave: Array, longwave: Array) -> None:
        """The beam, and those fluxes on open level ground that are renewed in every step."""

    def relight(self, time: float) -> None:
        """Renew the shade's open sunlight, which no checkpoint holds, and change no state."""
        assert self.shade
        spare = self._air.mesh.surface_field(), self._air.mesh.surface_field()
        self._shine(time, *spare)
        self.shade.darken(time, self._sky.cos_zenith, self._beam, *spare)

    def variables(self) -> list[Variable]:
        sky = self._sky
        listed = [
            Variable("shortwave_down", SURFACE, inside(sky.shortwave, SURFACE), "W m-2",
                     "sunlight on the ground", "surface_downwelling_shortwave_flux_in_air", True, True),
            Variable("longwave_down", SURFACE, inside(sky.longwave, SURFACE), "W m-2",
                     "long-wave from the sky", "surface_downwelling_longwave_flux_in_air", True, True),
            Variable("cos_zenith", SURFACE, inside(sky.cos_zenith, SURFACE), "1",
                     "cosine of the sun's zenith angle, 0 at night", output=True, restart=True),
        ]  # fmt: skip
        if self._air.mesh.sloping:
            view, meaning = self._sunlight.sky_view, "share of the diffuse sunlight that reaches the ground"
            listed.append(
                Variable("sky_view_factor", SURFACE, view, "1", meaning, output=True, constant=True)
            )
        return listed

    @property
    def _open_longwave(self) -> Array:
        return self.shade.open_longwave if self.shade else self._sky.longwave

    def _reach_ground(self, time: float) -> None:
        """From open level ground to the true one."""
        sky = self._sky
        if self.shade:
            self.shade.darken(time, sky.cos_zenith, self._beam, sky.shortwave, sky.longwave)
        self._sunlight.onto_slopes(sky.cos_zenith, self._beam, sky.shortwave)


class SurfaceBalance(Radiation):
    """A fixed share of the sunlight, and a fixed share of sigma T^4 lost (M-SYS section 7.1.2)."""

    def __init__(self, config: RadiationConfig, air: Air, ground: Ground, sky: Sky, start: datetime) -> None:
        super().__init__(config, air, ground, sky, start)
        self._transmissivity = _given(config.transmissivity, 0.75)
        self._shares = (_given(config.diffuse_fraction, 0.1), _given(config.longwave_loss, 0.22))
        self.sky_share = 1 - self._shares[1]

    def step(self, time: float, dt: float) -> None:
        self._shine(time, self._sky.shortwave, self._open_longwave)
        self._reach_ground(time)

    def _shine(self, time: float, shortwave: Array, longwave: Array) -> None:
        sky, ground = self._sky, self._ground
        sunlight = self._transmissivity * self._sunlight.move(time, sky.cos_zenith)
        _kernels.surface_balance(
            sunlight, *self._shares, sky.cos_zenith, ground.temperature, ground.emissivity,
            self._beam, shortwave, longwave,
        )  # fmt: skip


class TwoStream(Radiation):
    """Heating rates and water paths last for an interval; sunlight at the ground is renewed every step."""

    def __init__(self, config: RadiationConfig, air: Air, ground: Ground, sky: Sky, start: datetime) -> None:
        super().__init__(config, air, ground, sky, start)
        mesh, profile = air.mesh, air.basic.profile
        self._interval = _given(config.radiation_interval, 60.0)
        self._calculated = np.array(-self._interval)  # s, when the heating was last found
        self._heating = np.zeros((mesh.nz, mesh.ny, mesh.nx))  # K/s
        self._column_heating, self._heat = np.zeros((2, mesh.ny, mesh.nx))  # W/m2, J/m2
        self._paths = np.zeros((2, mesh.ny, mesh.nx))
        self._surface_pressure = profile.at(profile.pressure, mesh.cut(mesh.grid.surface_altitude))
        lid = np.array([mesh.grid.top])
        self._above = air_above(
            *(profile.at(table, lid) for table in (profile.temperature, profile.pressure, profile.vapour))
        )

    def start(self) -> None:
        super().start()
        self._calculated[...] = -self._interval  # the fields may be changed before the first step

    def step(self, time: float, dt: float) -> None:
        # The margin keeps rounding in the clock from putting a calculation off by a whole step.
        if time - self._calculated >= self._interval - 1e-6:
            self._calculate(time)
        _kernels.apply_heating(dt, self._heating, self._column_heating, self._air.theta, self._heat)
        self._shine(time, self._sky.shortwave, self._open_longwave)
        self._reach_ground(time)

    def _shine(self, time: float, shortwave: Array, longwave: Array) -> None:
        sunlight = self._sunlight.move(time, self._sky.cos_zenith)
        _kernels.transmit_sunlight(
            sunlight, self._sky.cos_zenith, self._surface_pressure, self._paths, self._beam, shortwave
        )

    def variables(self) -> list[Variable]:
        return [
            *super().variables(),
            Variable("radiative_heating", CELLS, self._heating, "K s-1", "change of theta by radiation",
                     output=True, restart=True),
            Variable("heat_from_radiation", SURFACE, self._heat, "J m-2",
                     "cp theta that radiation has given to the column since the start",
                     output=True, restart=True),
            Variable("radiation_time", (), self._calculated, "s", restart=True),
            Variable("radiation_column_heating", SURFACE, self._column_heating, "W m-2", restart=True),
            Variable("radiation_vapour_path", SURFACE, self._paths[0], "kg m-2", restart=True),
            Variable("radiation_liquid_path", SURFACE, self._paths[1], "kg m-2", restart=True),
        ]  # fmt: skip

    def _calculate(self, time: float) -> None:
        air, basic, ground, sky = self._air, self._air.basic, self._ground, self._sky
        sunlight = self._sunlight.move(time + self._interval / 2, sky.cos_zenith)
        liquids = (False, air.vapour, air.vapour) if air.cloud is None else (True, air.cloud, air.rain)
        _kernels.radiative_heating(
            *air.mesh.metrics, basic.rho, basic.exner, basic.pressure, air.theta, air.vapour, *liquids,
            ground.temperature, ground.emissivity, self._above.longwave[:, 0], self._above.vapour_path[0],
            sunlight, sky.cos_zenith, self._heating, self._column_heating, self._open_longwave, self._paths,
        )  # fmt: skip
        if air.mesh.mask:
            self._heating *= inside(air.mesh.air)
            self._column_heating[...] = CP_DRY * basic.column_sum(self._heating)
        self._calculated[...] = time
