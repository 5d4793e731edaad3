"""Making the mirrors: by geometrical optics, by physical optics, and the places of steered feeds."""
