"""Advection and diffusion of scalars, for the atmosphere and the chemistry alike."""
