"""What a user writes: the spec's keys, and the data in the files that it names."""
