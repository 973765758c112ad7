"""Trace substances: their transport, sources, reactions and deposition."""

from msys.chemistry._chemistry import Chemistry

__all__ = ["Chemistry"]
