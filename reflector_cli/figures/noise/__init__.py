"""The noise temperature of an antenna, and its G/T."""
