"""The field in one direction for any placement of the feed, as steering needs it.

`synth` steers, and loads no compiled loops. These sums are small, so they are matrix products.
"""

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import frame_about
from reflector_cli.numerics.near_sum import near_products
from reflector_cli.solvers.currents import currents
from reflector_cli.solvers.physical_optics.solution import PhysicalOptics
from reflector_cli.solvers.sources import FeedSource


class Reception:
    """The co-polar field of the surface currents at one view angle, from one pass of a wave received from there.

    By reciprocity, that field is Σ R·ηH over the first mirror, and R does not depend on the feed. The sampling is for a
    feed near that of `optics`.
    """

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
        received = currents(wave, areas[-1], k)
        for index in range(len(places) - 1, 0, -1):
            received = currents(k * near_products(places[index], received, places[index - 1]), areas[index - 1], k)
        self._received = received.reshape(3, -1)

    def __call__(self, position_m: Array, frame: Array) -> tuple[float, Array]:
        """The directivity in dBi, and its slopes (2,) along x and y in dB per beamwidth."""
        feed = self._optics.feed.placed(position_m, frame)
        incident = FeedSource(feed, self._optics.wavenumber).magnetic(self._points, np.empty(0), np.empty(0))
        field, *slopes = self._received @ incident.ravel()
        return float(20 * np.log10(abs(field) + 1e-30)), 20 / np.log(10) * (np.array(slopes) / (field + 1e-30)).real
