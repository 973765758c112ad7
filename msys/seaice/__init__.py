"""MESIM: dynamic and thermodynamic sea ice (M-SYS chapter 10)."""

from msys.seaice._sea_ice import SeaIce

__all__ = ["SeaIce"]
