"""Constants of physics, and of the decibel."""

import math

# In metres × GHz, so the wavelength in metres is this over the frequency in GHz. Exact by the definition of the metre.
SPEED_OF_LIGHT = 0.299792458
# 10·log₁₀ x = DB_PER_LOG · ln x
DB_PER_LOG = 10 / math.log(10)
