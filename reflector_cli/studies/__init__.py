"""Questions other than the verdict: patterns, tolerances, and a measured surface."""
