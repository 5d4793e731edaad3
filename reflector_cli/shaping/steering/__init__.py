"""Where a feed must stand, and how it must point, to move the beam of a given surface to another direction."""
