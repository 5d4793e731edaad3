"""`far_field`: the complex field in any directions."""

import warnings
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from reflector_cli.design.result import Result
from reflector_cli.figures.figures import beam_warnings
from reflector_cli.numerics.arguments import arrays
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction
from reflector_cli.solvers.frequencies import one_frequency
from reflector_cli.solvers.solvers import field_solver, with_method
from reflector_cli.solvers.terms import checked_terms


def far_field(
    result: Result,
    frequency_ghz: float,
    theta_deg: ArrayLike,
    phi_deg: ArrayLike,
    *,
    terms: Iterable[str] | None = None,
    beam: str | None = None,
    method: str | None = None,
) -> tuple[Array, Array]:
    """The complex co-polar and cross-polar fields, with the shape of the two angles broadcast together.

    θ is measured from the beam's axis, and φ from its x axis toward y. |field|² is the directivity. Components follow
    Ludwig's third definition, phase is referred to the origin, and time runs as exp(+jωt). `terms` and `method` are as
    for `pattern`.
    Warnings about the frequency, the feed or the numerical error are `UserWarning`s.
    If the spec lists several polarisations, this is the first; `with_feed` chooses another. `beam` names one of
    several beams, by default the main one. The angles of all the beams are measured from the same axis.
    """
    result = with_method(result.for_beam(beam), method)
    frequency = one_frequency(result.beam, frequency_ghz)
    rays = direction(*np.radians(arrays(theta_deg=theta_deg, phi_deg=phi_deg)))
    solver = field_solver(result.antenna, result.beam, frequency, checked_terms(terms))
    field = solver.field(rays) if rays.size else np.zeros((*rays.shape[:-1], 2), complex)
    for text in beam_warnings(solver, np.degrees(np.arccos(rays[..., 2].min(initial=1)))):
        warnings.warn(text, stacklevel=2)
    return field[..., 0], field[..., 1]
