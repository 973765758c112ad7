"""The atmosphere: dynamics, pressure, turbulence, surface, clouds and radiation."""

from msys.atmosphere._atmosphere import Atmosphere

__all__ = ["Atmosphere"]
