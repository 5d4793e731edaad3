"""The reflection at a horn's port, as a one-port Touchstone file of version 1."""

from collections.abc import Mapping, Sequence

import numpy as np

from reflector_cli.design.beam import Beam
from reflector_cli.formats.number_rows import number_rows
from reflector_cli.requirements.goals.bands import Band

MARK = "! Written by reflector pattern"


def touchstone_file(beam: Beam, method: str, reflections: Mapping[float, complex], swept: Sequence[Band]) -> bytes:
    """`swept` are the bands in which the frequencies follow the ripple. The format allows only ASCII."""
    wall, sense = beam.feed.metal, beam.feed.polarization
    assert wall
    bands = ", ".join(f"{low:g} to {high:g}" for low, high in swept if low < high)
    comments = [
        f"S11 of the horn in its antenna: beam {beam.name!a}, feed polarisation {sense}, method {method}",
        f"The wave is TE11, in a round guide {2e3 * wall.radius_m:.6g} mm across. Time runs as exp(+jwt)",
        f"Its reference plane is the throat, at z = {1e3 * wall.throat_m:z.6g} mm in the horn's profile",
        "It is normalised to the guide's own wave impedance at each frequency. The R 50 below is only nominal",
        f"Interpolate only within {bands} GHz" if bands else "These are single frequencies: do not interpolate",
        *(["A circular wave returns in the other hand; this is that wave"] if sense.endswith("cp") else []),
    ]
    rows = np.array([(frequency, one.real, one.imag) for frequency, one in sorted(reflections.items())])
    header = "\n".join([MARK, *(f"! {line}" for line in comments), "# GHz S RI R 50\n"])
    return header.encode() + number_rows(rows, "%.12g % .6e % .6e")
