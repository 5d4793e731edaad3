"""Geometrical optics by Snell's law off the stored mirrors, with none of the solver's formulas."""
