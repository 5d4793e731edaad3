"""Judging goals: their margins, the notes that go with them, and the causes of misses."""
