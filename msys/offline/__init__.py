"""Stored meteorology, which carries Chemistry off line."""

from msys.offline._stored import StoredMeteorology

__all__ = ["StoredMeteorology"]
