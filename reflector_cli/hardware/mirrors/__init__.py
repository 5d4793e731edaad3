"""Reflecting surfaces, each laid over the unit disc."""
