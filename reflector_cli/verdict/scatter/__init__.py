"""The statistics of the field that rough mirrors scatter, in closed form."""
