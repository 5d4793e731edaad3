"""Shaping mirrors against physical optics."""
