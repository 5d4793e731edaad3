"""The term `blockage` of physical optics: the field that is added by the metal in the beam's way."""
