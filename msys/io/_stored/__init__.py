"""Reads the meteorology of off-line runs."""
