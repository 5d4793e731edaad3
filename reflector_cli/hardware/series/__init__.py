"""Each kind of mirror as a Zernike series, whose coefficients are the unknowns of `refine`."""
