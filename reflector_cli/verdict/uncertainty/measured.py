"""What is not known of a surface that was measured or imported."""

from collections.abc import Sequence

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.numerics.arrays import Array
from reflector_cli.study.study import Study
from reflector_cli.verdict.uncertainty.doubt import Bound, Doubt

_GUESS = 2.0  # an area with no points may be wrong by this many times the rms error of those elsewhere
_CROSS_POLAR = 0.1  # of the co-polar field of a part of a mirror


def surface_doubts(study: Study, field: BeamField) -> list[Doubt]:
    provenance, geometry, found = study.antenna.provenance, study.antenna.geometry, []
    for part, mirror in zip(geometry.parts, geometry.labels, strict=True):
        if (own := provenance.measured(part)) and (share := own.unmeasured_share):
            finding = Finding("unmeasured_area", share=share, mirror=mirror, remedy=Finding("measure_there"))
            found.append(Doubt(finding, _of_patches(field, share, [_GUESS * own.rms_mm])))
        if own and (count := len(own.rejected_mm)):
            finding = Finding("possible_dents", count=count, mirror=mirror, remedy=Finding("measure_again"))
            found.append(Doubt(finding, _of_patches(field, 1 / (own.points + count), own.rejected_mm)))
        if (table := provenance.imported(part)).continued_share and table.continued_rms_mm:
            finding = Finding("extrapolated_area", distance_m=table.continued_m, remedy=Finding("give_points_there"))
            found.append(Doubt(finding, _of_patches(field, table.continued_share, [table.continued_rms_mm])))
        if (points := own or table).wave_mm and points.wave_m:
            finding = Finding("hidden_wave", wave_mm=points.wave_mm, mirror=mirror, remedy=Finding("give_more_points"))
            period_m = points.wave_m * geometry.diameter_m / geometry.sizes_m()[part]
            found.append(Doubt(finding, _of_wave(field, points.wave_mm, period_m)))
    return found


def _of_wave(field: BeamField, amplitude_mm: float, period_m: float) -> Bound:
    """A wave of amplitude a makes copies of the beam, k·a times as strong, at sin θ = λ/period or further out."""
    solution, (low, high) = field.solution, field.beam.shape.bounds_deg()
    copy = 10 ** (field.peak.value / 20) * min(1e-3 * amplitude_mm * solution.wavenumber, 1)
    nearest_deg = np.degrees(2 * np.pi / (solution.wavenumber * period_m)) - abs(high - low) / 2

    def bound(view_deg: Array, _: Array) -> Array:
        angles_deg = np.abs(view_deg - field.beam.axis_deg)
        rising = (1 + (angles_deg - nearest_deg) / solution.widest_beamwidth_deg).clip(0, 1) ** 2
        return np.multiply.outer(copy * rising * np.cos(np.radians(angles_deg)).clip(0), [1, _CROSS_POLAR])

    return bound


def _of_patches(field: BeamField, share: float, errors_mm: Sequence[float]) -> Bound:
    """Each patch is this share of a mirror, and may be displaced by its error.

    With the phase δ it adds e^{jδ} − 1 times its own field, whose envelope is that of a small aperture. At a pencil
    beam's peak only the part 1 − cos δ is in phase with the beam.
    """
    solution, beam = field.solution, field.beam
    phases = np.minimum(2e-3 * solution.wavenumber * np.abs(errors_mm), np.pi)
    in_phase, whole = (1 - np.cos(phases)).sum(), np.linalg.norm(2 * np.sin(phases / 2))
    peak = 10 ** (field.peak.value / 20) if beam.target.is_pencil else np.inf
    own, (low, high) = share * min(peak, solution.ideal_directivity**0.5), beam.shape.bounds_deg()

    def bound(view_deg: Array, amplitudes: Array) -> Array:
        widths = (np.abs(view_deg - beam.axis_deg) - abs(high - low) / 2).clip(0) / solution.widest_beamwidth_deg
        along = np.minimum(amplitudes[..., 0] / peak, 1)
        envelope = own / (1 + 2 * share * widths**2) ** 0.75
        return np.stack(
            [envelope * (in_phase * along + whole * np.sqrt(1 - along**2)), _CROSS_POLAR * envelope * whole], -1
        )

    return bound
