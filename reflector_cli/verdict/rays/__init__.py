"""Checks of the stored mirrors by tracing rays."""
