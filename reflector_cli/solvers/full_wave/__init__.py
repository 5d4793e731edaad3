"""The method of moments for bodies of revolution. It shares no scattering formula with physical optics."""
