"""Physical optics."""
