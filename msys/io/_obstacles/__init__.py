"""Readers of building footprints and of height rasters."""
