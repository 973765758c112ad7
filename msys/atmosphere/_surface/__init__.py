"""The lower boundary: cover classes, the surface layer and the soil."""

from msys.atmosphere._surface._mode import surface_mode
from msys.atmosphere._surface._surface import Surface, check_surface

__all__ = ["Surface", "check_surface", "surface_mode"]
