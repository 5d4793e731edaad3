"""Physical optics for an antenna of revolution, with only the first harmonic round its axis.

Lengths are in radians, and a place in a plane through the axis is r + i·z. Fields and currents are (3, rings, 2):
their components along ρ̂, φ̂ and ẑ, on each ring, for two patterns. In the first pattern E and the currents go as
(cos φ, sin φ, cos φ), and ηH/k goes as (sin φ, cos φ, sin φ). The second is the same, turned by 90° about the axis.
A far field is (2, angles, 2), with its components along θ̂ and φ̂.
"""
