"""What is asked of an antenna: coverages, goals, and the sky that it looks at."""
