"""`optimize`: a search for the best values of some keys of a spec."""
