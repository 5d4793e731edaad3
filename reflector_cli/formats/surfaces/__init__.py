"""Rims and surfaces from files."""
