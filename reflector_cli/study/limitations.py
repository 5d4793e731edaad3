"""Where a scene is not the real antenna, or its method is not reliable."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from reflector_cli.common.findings import Finding, Note
from reflector_cli.design.beam import Beam
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.solvers.full_wave.limits import full_wave_advice
from reflector_cli.study.study import Study

# In a smaller mirror, the edge changes the currents over most of the surface.
MIN_RELIABLE_WAVELENGTHS = 5
# For a subreflector in the beam. This limit, and the errors that its warning states, are from docs/accuracy.md.
_MIN_SHADOW_WAVELENGTHS = 8


def limitations(study: Study, beam: Beam, frequencies_ghz: Sequence[float]) -> list[Note]:
    """What is not reliable at these frequencies in physical optics."""
    return [*_small_mirrors(study, beam, frequencies_ghz)] if frequencies_ghz and study.method == "po" else []


def _small_mirrors(study: Study, beam: Beam, frequencies_ghz: Sequence[float]) -> Iterator[Finding]:
    sizes_m, lowest_ghz = beam.geometry.sizes_m(), min(frequencies_ghz)
    for frequency, (part, size_m) in product(frequencies_ghz, sizes_m.items()):
        if (size := size_m * frequency / SPEED_OF_LIGHT) < (least := MIN_RELIABLE_WAVELENGTHS):
            name = "dish" if part == "main" else part
            yield Finding("small_mirror", mirror=name, frequency_ghz=frequency, wavelengths=size, least=least)
    size = sizes_m.get("subreflector", np.inf) * lowest_ghz / SPEED_OF_LIGHT
    if round(size, 1) < (least := _MIN_SHADOW_WAVELENGTHS) and study.obstacles(beam, lowest_ghz).has_subreflector:
        remedy = full_wave_advice(study.scene(beam, lowest_ghz))
        yield Finding("small_subreflector", frequency_ghz=lowest_ghz, wavelengths=size, least=least, remedy=remedy)


def omissions(study: Study, beam: Beam, frequency_ghz: float, limits_sidelobes: bool) -> Iterator[Finding]:
    """Metal that a real antenna has, and that a goal's margin does not include."""
    found, is_symmetric = study.obstacles(beam, frequency_ghz), study.antenna.geometry.to_clear_feed is None
    if is_symmetric and beam.spec.struts is None:
        yield Finding("struts_not_given")
    if found.struts and limits_sidelobes:
        yield Finding("strut_waves_not_followed")
