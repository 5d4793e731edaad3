"""Arrays, frames, series and sums. It knows nothing of antennas."""
