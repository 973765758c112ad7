"""Boundary conditions and the absorbing layer."""

from msys.boundary._boundary import Boundary

__all__ = ["Boundary"]
