"""Comparison of measured points with a mirror's design."""
