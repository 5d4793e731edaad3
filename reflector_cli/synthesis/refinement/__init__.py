"""Reshaping a dish against physical optics."""
