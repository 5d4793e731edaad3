"""What is measured on a solved field: its peak, widths, sidelobes, gain and noise."""
