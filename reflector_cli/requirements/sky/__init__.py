"""What a receiving antenna looks at: the sky and the ground."""
