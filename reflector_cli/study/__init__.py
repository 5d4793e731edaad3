"""The `Study`, which solves each scene once, and the figures that need several of its fields."""
