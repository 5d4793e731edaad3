"""The antenna as it may be built, and as it was: tolerances, and a measured surface."""
