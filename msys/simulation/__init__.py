"""A run: the components, their clock, and what is recorded of them."""

from msys.simulation._simulation import Simulation

__all__ = ["Simulation"]
