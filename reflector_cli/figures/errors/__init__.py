"""Bounds on the error of a solved field, in any direction."""
