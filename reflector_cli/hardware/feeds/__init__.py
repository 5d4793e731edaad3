"""Feeds: by formula or from a table, and how they face a mirror."""
