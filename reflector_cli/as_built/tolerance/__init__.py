"""How exactly an antenna must be made: a seeded Monte Carlo over its surfaces and its feed."""
