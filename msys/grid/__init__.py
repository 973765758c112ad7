"""The grid: cells, terrain, this rank's tile, halo exchange and global sums."""

from msys.grid._grid import Grid

__all__ = ["Grid"]
