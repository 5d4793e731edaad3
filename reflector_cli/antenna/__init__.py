"""The nouns: spec, frames, feed, coverage, grid, surface, result. No files, no printing."""
