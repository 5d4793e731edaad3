"""Outlines from files."""
