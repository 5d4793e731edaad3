"""What the beams of one antenna share: channels, and feeds with the same keys."""

from collections import Counter

from reflector_cli.common.spelling import folded
from reflector_cli.design.kinds import FEEDS
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.hardware.feeds.illumination import FeedIllumination
from reflector_cli.hardware.geometry.geometry import Geometry
from reflector_cli.numerics.arrays import Array
from reflector_cli.spec.model import MAIN, Spec
from reflector_cli.spec.tables import FeedTable, Tables


class Channels:
    """`names` has each beam's channel as the spec gives it, by the beam's name."""

    def __init__(self, spec: Spec) -> None:
        asked = spec.beams or {}
        self.names = {name: (name in asked and asked[name].channel) or None for name in (MAIN, *asked)}
        self._sharing = Counter(map(self.of, self.names))

    def of(self, beam_name: str) -> str:
        """The same text for all the beams that share a channel."""
        return folded(self.names[beam_name] or "")

    def is_alone(self, beam_name: str) -> bool:
        return self._sharing[self.of(beam_name)] == 1


class Feeds:
    """Beams with the same keys share one feed, and so its computed pattern."""

    def __init__(self, spec: Spec, geometry: Geometry) -> None:
        self._geometry, self._mount_keys = geometry, (spec.feed.tilt_deg, spec.feed.taper_angle_deg)
        self._made: list[tuple[str, FeedTable | None, FeedIllumination]] = []
        self._placed: dict[tuple[object, ...], Feed] = {}

    def illumination(self, spec: Spec, tables: Tables) -> FeedIllumination:
        """By the spec's feed, at the focus."""
        keys = spec.feed.model_dump_json(exclude={"shift_m", "loss_db"})
        for known, table, illumination in self._made:
            if known == keys and table is tables.feed:
                return illumination
        is_same = (spec.feed.tilt_deg, spec.feed.taper_angle_deg) == self._mount_keys
        mount = (self._geometry if is_same else type(self._geometry)(spec, tables)).mount
        illumination = FeedIllumination(FEEDS[spec.feed.model](spec.feed, tables, mount), mount.mirror)
        self._made.append((keys, tables.feed, illumination))
        return illumination

    def placed(self, feed: Feed, position_m: Array, frame: Array) -> Feed:
        """One object for each feed and place, so that the scenes of beams that share it are equal."""
        return self._placed.setdefault((feed, *position_m, *frame.ravel()), feed.placed(position_m, frame))
