"""Namelist text to frozen, validated dataclasses, one file a group."""
