"""An antenna's feeds as pieces of metal: which beams share one, how large each is, and whether they overlap."""

from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reflector_cli.antenna.arrays import Array, dot, length, unit
from reflector_cli.antenna.beam import Beam

_TOUCHING = 0.999  # horns that are this fraction of their size apart only touch, to within a spec's rounding

_NOT_OF_THE_PATTERN = {"polarization", "shift_m", "body_m", "loss_db"}


class Bodies(NamedTuple):
    """The feeds as discs: `centres_m` and `axes` are (n, 3), and the rest (n,).

    A size `is_given` by feed.body_m, or it is a horn's aperture, or it is estimated from the directivity.
    """

    centres_m: Array
    axes: Array
    radii_m: Array
    is_given: Array
    is_horn: Array


class Horns:
    """`groups` has the beams of each horn. `mouths_m` (n, 3) are the apertures' centres, or else the phase centres.

    `given_bodies_m` has each one's feed.body_m, or None.
    """

    def __init__(self, beams: list[Beam]) -> None:
        groups = defaultdict(list)
        for beam in beams:
            # Files at one place describe the ports or the bands of one horn.
            keys = None if beam.feed.file_facts else beam.spec.feed.model_dump_json(exclude=_NOT_OF_THE_PATTERN)
            groups[keys, beam.axis_deg, *beam.feed.position_m.round(7).tolist()].append(beam)
        self.groups, self.feeds = [*groups.values()], [group[0].feed for group in groups.values()]
        self.mouths_m = np.array([feed.origin_m if feed.horn else feed.position_m for feed in self.feeds])
        self.axes = np.array([feed.frame[2] for feed in self.feeds])
        sizes = ([one for beam in group if (one := beam.spec.feed.body_m) is not None] for group in self.groups)
        self.given_bodies_m = [max(given, default=None) for given in sizes]
        self.positions_m = np.array([feed.position_m for feed in self.feeds])
        self._lowest_ghz = min((frequency for beam in beams for frequency in beam.band_ghz), default=np.inf)
        self._indices = {beam.name: index for index, group in enumerate(self.groups) for beam in group}

    def __len__(self) -> int:
        return len(self.groups)

    def index(self, beam: Beam) -> int:
        return self._indices[beam.name]

    @cached_property
    def diameters_m(self) -> Array:
        """(n,). A feed whose size and frequency are unknown is a point."""
        lowest = (min((f for beam in group for f in beam.band_ghz), default=0) for group in self.groups)
        return np.array(
            [feed.diameter_m(f) if f or feed.horn else 0 for feed, f in zip(self.feeds, lowest, strict=True)]
        )

    def bodies(self, beam: Beam, frequency_ghz: float | None = None) -> Bodies:
        """With this beam's feed where it now stands. One feed has one body, so its size is that of `diameters_m`.

        Only a frequency below all the beams' bands makes an estimated size larger.
        """
        sizes_m = self.diameters_m if beam.feed_sizes_m is None else np.array(beam.feed_sizes_m)
        if frequency_ghz and frequency_ghz < self._lowest_ghz and beam.feed_sizes_m is None:
            sizes_m = np.maximum(sizes_m, [feed.diameter_m(frequency_ghz) for feed in self.feeds])
        own, given_m, axes = self.index(beam), np.array(self.given_bodies_m, float), self.axes.copy()
        is_given, is_horn = ~np.isnan(given_m), np.array([bool(feed.horn) for feed in self.feeds])
        centres_m = np.where(is_given[:, None], self.positions_m, self.mouths_m)
        centres_m[own] = beam.feed.origin_m if is_horn[own] and not is_given[own] else beam.feed.position_m
        axes[own] = beam.feed.frame[2]
        return Bodies(centres_m, axes, np.where(is_given, given_m, sizes_m) / 2, is_given, is_horn)

    @cached_property
    def _outer_sizes_m(self) -> Array:
        return np.maximum(self.diameters_m, [size_m or 0 for size_m in self.given_bodies_m])

    @cached_property
    def _overlaps(self) -> list[tuple[float, int, int]]:
        """For each pair of horns that overlap as seen along their mean axis, the distance between them. Worst first."""
        if len(self.feeds) < 2 or not all(group[0].is_placed for group in self.groups):
            return []
        axes, sizes = self.axes, self._outer_sizes_m
        between, along = self.mouths_m[:, None] - self.mouths_m, unit(axes[:, None] + axes)
        apart = length(between - dot(between, along)[..., None] * along)
        spare = np.triu(apart - _TOUCHING * (sizes[:, None] + sizes) / 2, 1)
        pairs = sorted(np.argwhere(spare < 0).tolist(), key=lambda pair: spare[*pair].round(6))
        return [(float(apart[one, other]), one, other) for one, other in pairs]

    def overlaps(self, beam: Beam) -> bool:
        return any(self.index(beam) in pair[1:] for pair in self._overlaps)

    @property
    def cannot_be_built(self) -> bool:
        """Whether two horns of known size overlap. Two at one place may stand for the bands of one feed."""
        pairs = (pair for _, *pair in self._overlaps)
        return any(self._are_known(pair) and not self._coincide(*pair) for pair in pairs)

    def _are_known(self, pair: list[int]) -> bool:
        return all(self.given_bodies_m[one] == self._outer_sizes_m[one] or self.feeds[one].horn for one in pair)

    def _coincide(self, one: int, other: int) -> bool:
        return np.allclose(self.positions_m[one], self.positions_m[other], rtol=0, atol=1e-6)

    @property
    def overlap_notes(self) -> list[str]:
        if not self._overlaps:
            return []
        (apart_m, *pair), more = self._overlaps[0], len(self._overlaps) - 1
        first, second = (self.groups[index][0] for index in pair)
        sizes = " and ".join(f"{1e3 * self._outer_sizes_m[index]:.1f}" for index in pair)
        are_given = [self.given_bodies_m[index] == self._outer_sizes_m[index] for index in pair]
        what = "bodies" if any(are_given) else "apertures"
        guess = "" if self._are_known(pair) else " (estimated from their directivity)"
        others = f". {more} more {'pairs overlap' if more > 1 else 'pair overlaps'} too" if more else ""
        if self._coincide(*pair):
            others += ". Two beams share one horn if their feed keys differ only in polarization"
        return [
            f'the horns of the beams "{first.name}" and "{second.name}" overlap, so they cannot be built as separate '
            f"horns: their centres are {1e3 * apart_m:.1f} mm apart sideways, and their {what} are {sizes} mm "
            f"across{guess}{others}"
        ]
