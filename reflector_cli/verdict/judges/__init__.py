"""How each kind of demand is judged at one frequency."""
