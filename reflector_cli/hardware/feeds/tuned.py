"""What every kind of horn shares."""

from abc import abstractmethod
from copy import copy

from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.hardware.feeds.mount import Mount
from reflector_cli.spec.model import FeedSpec
from reflector_cli.spec.tables import Tables


class TunedFeed(Feed):
    """As made, it radiates at mid band. Each other frequency has a copy, which is tuned once."""

    has_near_field = has_fixed_size = is_horn = True

    def __init__(self, spec: FeedSpec, tables: Tables, mount: Mount) -> None:
        super().__init__(spec, tables, mount)
        self._feeds = {spec.frequency_ghz: self}

    @abstractmethod
    def _tune(self, frequency_ghz: float) -> None:
        """Replace all that depends on frequency."""

    def _at(self, frequency_ghz: float) -> Feed:
        if frequency_ghz not in self._feeds:
            other = copy(self)
            other._tune(frequency_ghz)
            self._feeds[frequency_ghz] = other
        return self._feeds[frequency_ghz]
