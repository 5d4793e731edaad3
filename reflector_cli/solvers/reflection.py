"""The wave that returns into the feed."""

import numpy as np

from reflector_cli.numerics.arrays import dot, length, unit
from reflector_cli.solvers.currents import choose_sampling, currents, lit_patches
from reflector_cli.solvers.scene import Scene
from reflector_cli.solvers.sources import FeedSource

# With a mirror almost on the feed, physical optics can return more power than the feed sends.
_MAX_REFLECTION = 0.999


def reflection_at_feed(scene: Scene, source: FeedSource) -> float:
    """|Γ|, which the first mirror adds at the port of a matched feed. It is 0 with no subreflector or feed in the way.

    By reciprocity, Γ = Σ c·E/2k for the mirror's `currents.currents` c and the feed's field E there. A front-fed
    paraboloid gives Gλ/4πF (Silver, Microwave Antenna Theory and Design, section 12.5). A circular wave returns in the
    other hand, which is that of the feed's mirror image. It is lost all the same, so the larger of the two is taken.
    """
    mirror, feed, k = scene.mirrors[0], source.feed, scene.wavenumber
    if not (scene.obstacles.has_subreflector or scene.obstacles.bodies):
        return 0.0
    ports, reactions = (feed, feed.placed(feed.position_m, feed.frame * [[1], [-1], [1]])), np.zeros(2, complex)
    sampling = choose_sampling(mirror, source, lambda at: -source.rays(at)[..., None, :])
    for points, area, magnetic in lit_patches(mirror, source, sampling):
        r_m = length(offsets_m := points.position_m - feed.position_m)
        arriving = currents(area, magnetic, k) * (np.exp(-1j * k * r_m) / r_m)[..., None]
        reactions += [dot(arriving, port.electric_field(unit(offsets_m), r_m, k)).sum() for port in ports]
    return min(float(np.abs(reactions).max() / (2 * k)), _MAX_REFLECTION)
