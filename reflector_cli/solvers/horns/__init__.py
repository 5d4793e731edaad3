"""Horns as metal: their field by the full-wave solver, and their design."""
