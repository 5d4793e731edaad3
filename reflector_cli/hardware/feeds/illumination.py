"""How much of a feed's power falls on a mirror, and how evenly."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, full_turn, unit


@dataclass(frozen=True)
class FeedIllumination:
    feed: Feed
    mirror: Mirror
    feed_m: Array | None = None  # by default the origin, as for synthesis

    @cached_property
    def captured_fraction(self) -> float:
        directions, solid_angle = self.mirror.solid_angles(64, max(96, self.mirror.min_radials), self.feed_m)
        return float(np.sum(self.feed.power(directions) * solid_angle) / (4 * np.pi))

    @property
    def spillover_db(self) -> float:
        """The power that misses the mirror, as a positive loss."""
        return float(-10 * np.log10(max(self.captured_fraction, 1e-30)))

    def log_scale(self, log_integral: float) -> float:
        """ln G₀ by the balance of power: G₀ times a shape with this integral carries 4π times the captured fraction."""
        return float(np.log(4 * np.pi * self.captured_fraction) - log_integral)

    @cached_property
    def rim_taper_db(self) -> tuple[float, float]:
        """The minimum and maximum edge taper: how far the feed's pattern at the rim is below its peak on the mirror."""
        start = np.zeros(3) if self.feed_m is None else self.feed_m
        position = self.mirror.on(np.linspace(0, 1, 31), full_turn(72)).position_m - start
        power, axis = self.feed.power(unit(position)), self.feed.frame[2]
        is_aimed_at_it = abs(self.mirror.locate(start + axis * (position[0, 0] @ axis))) < 1
        taper = 10 * np.log10(
            max(power.max(), float(self.feed.power(axis)) * is_aimed_at_it) / np.maximum(power[-1], 1e-30)
        )
        return float(taper.min()), float(taper.max())
