"""One dish over a given aperture."""
