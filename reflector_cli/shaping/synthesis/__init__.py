"""Geometrical optics: one Newton solver, one stencil, and a folder for each problem."""
