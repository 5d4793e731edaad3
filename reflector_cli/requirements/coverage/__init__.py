"""Where the beam should go, and how its power should be spread."""
