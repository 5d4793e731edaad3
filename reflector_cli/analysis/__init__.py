"""Ray tracing, physical optics and figures of merit. Knows nothing of the solver, so it can judge it."""
