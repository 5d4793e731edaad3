"""The field in one direction for any placement of the feed, from one pass of a wave that is received from there.

By reciprocity, the surface currents' field is Σ R·ηH over the first mirror. R does not depend on the feed.
"""

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import frame_about
from reflector_cli.numerics.near_sum import near_sum
from reflector_cli.solvers.currents import currents
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics
from reflector_cli.solvers.sources import FeedSource


class Reception:
    """For a feed near that of `optics`, which sets the sampling, and for the co-polar field at a view angle."""

    def __init__(self, optics: PhysicalOptics, view_deg: complex) -> None:
        self._optics, k, frame = optics, optics.wavenumber, frame_about(view_deg)
        samplings = [*(coupling.sampling for coupling in optics.couplings), optics.sampling_for(frame[2:])]
        parts = [one.quadrature(*sampling) for one, sampling in zip(optics.scene.mirrors, samplings, strict=True)]
        (self._points, _), centre_m = parts[0], optics.extents[-1].centre_m
        places = [k * (points.position_m - centre_m).reshape(-1, 3) for points, _ in parts]
        areas = [(points.normal * area[..., None]).reshape(-1, 3) for points, area in parts]
        x, y, z = frame @ optics.frame @ places[-1].T
        # The field, and its derivatives by the direction along x and y, in beamwidths.
        weights = np.exp(1j * z) * np.array(
            [np.ones(len(z)), *(1j * np.radians(optics.beamwidth_deg) * np.array([x, y]))]
        )
        wave = weights[..., None] * (optics.polarizations(frame[2])[0] @ optics.frame)
        self._received = currents(wave, areas[-1], k)
        for index in range(len(places) - 1, 0, -1):
            wave = np.array([k * near_sum(places[index], one, places[index - 1]) for one in self._received])
            self._received = currents(wave, areas[index - 1], k)

    def __call__(self, position_m: Array, frame: Array) -> tuple[float, Array]:
        """The directivity in dBi, and its slopes (2,) along x and y in dB per beamwidth."""
        feed = self._optics.feed.placed(position_m, frame)
        incident = FeedSource(feed, self._optics.wavenumber).magnetic(self._points, np.empty(0), np.empty(0))
        field, *slopes = np.tensordot(self._received, incident.reshape(-1, 3), 2)
        return float(20 * np.log10(abs(field) + 1e-30)), 20 / np.log(10) * (np.array(slopes) / (field + 1e-30)).real
