"""Long-range transport of sulphur on isentropic surfaces (Iversen 1987)."""

from msys.isentropic._isentropic import Isentropic

__all__ = ["Isentropic"]
