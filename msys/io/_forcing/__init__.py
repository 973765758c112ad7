"""Readers of what drives a nested run: pressure-level analyses, and the output of another run."""
