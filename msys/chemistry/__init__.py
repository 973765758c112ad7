"""Trace substances: their transport and sources."""

from msys.chemistry._chemistry import Chemistry

__all__ = ["Chemistry"]
