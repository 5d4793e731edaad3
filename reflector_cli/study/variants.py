"""Studies of the same mirrors and beams, with the hardware that a real antenna may have where its spec is silent."""

from dataclasses import replace

from reflector_cli.design.beam import Beam
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.hardware.obstacles import Obstacles
from reflector_cli.solvers.scene import TERMS, Scene
from reflector_cli.study.obstacles import find_obstacles
from reflector_cli.study.study import Study


class Variant(Study):
    """Only its scenes differ. It shares the solutions of `study`, and so the limit on their memory."""

    def __init__(self, study: Study) -> None:
        vars(self).update(vars(study), _answers={}, method=study.method)


class RealFeeds(Variant):
    """Each feed that has a `Feed.rival` is replaced by it, at the same place and in the same body."""

    def rival(self, beam: Beam, frequency_ghz: float) -> Feed | None:
        return self.once(_placed_rival, beam, frequency_ghz)

    def scene(self, beam: Beam, frequency_ghz: float, terms: tuple[str, ...] = TERMS) -> Scene:
        return replace(super().scene(beam, frequency_ghz, terms), feed=self.rival(beam, frequency_ghz) or beam.feed)


class RealBodies(Variant):
    """Each feed that has no feed.body_m has a horn's wall round its aperture."""

    def obstacles(self, beam: Beam, frequency_ghz: float | None = None) -> Obstacles:
        return self.once(_with_walls, beam, frequency_ghz)


class RealFeedsAndBodies(RealFeeds, RealBodies):
    pass


def _placed_rival(study: Study, beam: Beam, frequency_ghz: float) -> Feed | None:
    mid_band_ghz = study.cluster.horns.mid_band_ghz(beam) or frequency_ghz
    rival = study.once(_rival, beam.illumination.feed, frequency_ghz, mid_band_ghz)
    return rival and rival.placed(beam.feed.position_m, beam.feed.frame)


def _rival(_: Study, feed: Feed, frequency_ghz: float, mid_band_ghz: float) -> Feed | None:
    """The feeds of a cluster share it."""
    return feed.rival(frequency_ghz, mid_band_ghz)


def _with_walls(study: Study, beam: Beam, frequency_ghz: float | None) -> Obstacles:
    return find_obstacles(study.antenna, study.result.design, beam, frequency_ghz, with_walls=True)
