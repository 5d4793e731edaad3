"""Two mirrors: both shaped for the power over the aperture, or the main one for a coverage."""
