"""Exporting the dish for other programs and for the machine shop."""
