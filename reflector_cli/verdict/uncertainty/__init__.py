"""The sources of a margin's uncertainty."""
