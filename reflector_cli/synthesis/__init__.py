"""Making surfaces: the Monge-Ampère solver, and refinement by physical optics."""
