"""Dry deposition and washout (M-SYS sections 4.2 and 4.3)."""
