"""The metal: mirrors, the geometry that places them, and feeds."""
