"""Closures that find K from the resolved state alone."""

from msys.atmosphere._coupling import Air, SurfaceLayer
from msys.atmosphere._turbulence._closure import EddyClosure, kernels
from msys.config._turbulence import TurbulenceConfig
from msys.transport._transport import Transport


class Constant(EddyClosure):
    remembers = False

    def __init__(self, config: TurbulenceConfig, air: Air, layer: SurfaceLayer, transport: Transport) -> None:
        super().__init__(config, air, layer, transport)
        self.exchange.momentum[...] = self.exchange.scalar[...] = config.constant
        self._fill_halos()

    def update(self, dt: float) -> None:
        self._follow_ground()


class MixingLength(EddyClosure):
    def _renew(self, dt: float) -> None:
        exchange = self.exchange
        kernels.mixing_length(
            *self._mesh.metrics, self._face_eta, *self._state(), dt, exchange.momentum, exchange.scalar
        )


class Dunst(EddyClosure):
    def _renew(self, dt: float) -> None:
        exchange = self.exchange
        kernels.dunst(
            *self._mesh.metrics, self._face_eta, *self._state(), dt, exchange.momentum, exchange.scalar
        )


class CounterGradient(EddyClosure):
    """Troen-Mahrt and Lüpkes-Schlünzen."""

    fields = 3
    has_counter_gradient = True

    def _renew(self, dt: float) -> None:
        exchange = self.exchange
        kernels.nonlocal_exchange(
            *self._mesh.metrics,
            self._face_eta,
            *self._state(),
            self.boundary_layer_height(),
            self._config.closure == "luepkes_schluenzen",
            dt,
            exchange.momentum,
            exchange.scalar,
            exchange.counter_gradient,
        )
