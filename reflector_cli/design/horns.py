"""An antenna's feeds as pieces of metal: which beams share one, how large each is, and whether they overlap."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.design.beam import Beam
from reflector_cli.hardware.obstacles import Bodies
from reflector_cli.numerics.arrays import Array, dot, length, unit

_TOUCHING = 0.999  # horns that are this fraction of their size apart only touch, to within a spec's rounding

# The size that is estimated from a directivity is a corrugated horn's. No horn with that directivity is below this
# fraction of it, which is an aperture efficiency of 110%, as an open guide has.
_LEAST_SHARE = 0.8

_NOT_OF_THE_PATTERN = {"polarization", "shift_m", "body_m", "loss_db", "ideal"}


class Horns:
    """`groups` has the beams of each horn. `mouths_m` (n, 3) are the apertures' centres, or else the phase centres.

    `given_bodies_m` has each one's feed.body_m or its wall's outer diameter, or None.
    """

    def __init__(self, beams: list[Beam]) -> None:
        groups = defaultdict(list)
        for beam in beams:
            # Files at one place describe the ports or the bands of one horn.
            keys = None if beam.feed.file_facts else beam.spec.feed.model_dump_json(exclude=_NOT_OF_THE_PATTERN)
            groups[keys, beam.axis_deg, *beam.feed.position_m.round(7).tolist()].append(beam)
        self.groups, self.feeds = [*groups.values()], [group[0].feed for group in groups.values()]
        self.mouths_m = np.array([feed.mouth_m for feed in self.feeds])
        self.axes = np.array([feed.frame[2] for feed in self.feeds])
        sizes = ([one for beam in group if (one := beam.spec.feed.body_m) is not None] for group in self.groups)
        self.given_bodies_m = [
            2 * feed.metal.outer_radius_m if feed.metal else max(given, default=None)
            for feed, given in zip(self.feeds, sizes, strict=True)
        ]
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

    def mid_band_ghz(self, beam: Beam) -> float | None:
        """Of all the beams that use this beam's feed."""
        sharing = (one for one in self.groups[self.index(beam)] if one.tables.feed is beam.tables.feed)
        band = [frequency for one in sharing for frequency in one.band_ghz]
        return (min(band) + max(band)) / 2 if band else None

    def owners(self, indices: Iterable[int]) -> tuple[str, ...]:
        """The name of the first beam of each of these horns."""
        return tuple(self.groups[index][0].name for index in indices)

    def bodies(self, beam: Beam, frequency_ghz: float | None = None, sizes: Sequence[float] | None = None) -> Bodies:
        """With this beam's feed where it now stands. One feed has one body, so its size is that of `diameters_m`.

        Only a frequency below all the beams' bands makes an estimated size larger. `sizes` in metres replace all these.
        """
        sizes_m = self.diameters_m if sizes is None else np.array(sizes)
        if frequency_ghz and frequency_ghz < self._lowest_ghz and sizes is None:
            sizes_m = np.maximum(sizes_m, [feed.diameter_m(frequency_ghz) for feed in self.feeds])
        own, given_m, axes = self.index(beam), np.array(self.given_bodies_m, float), self.axes.copy()
        is_given, is_horn = ~np.isnan(given_m), np.array([bool(feed.horn) for feed in self.feeds])
        is_at_mouth = ~is_given | [bool(feed.metal) for feed in self.feeds]
        centres_m = np.where(is_at_mouth[:, None], self.mouths_m, self.positions_m)
        centres_m[own] = beam.feed.mouth_m if is_at_mouth[own] else beam.feed.position_m
        axes[own] = beam.feed.frame[2]
        ahead_m = dot(self.positions_m - beam.feed.position_m, axes)
        ahead_m[own] = 0
        return Bodies(centres_m, axes, np.where(is_given, given_m, sizes_m) / 2, is_given, is_horn, ahead_m)

    @cached_property
    def overlaps(self) -> list[Finding]:
        """For the worst pair of horns that cannot be built, because they overlap as seen along their mean axis."""
        if len(self.feeds) < 2 or not all(group[0].is_placed for group in self.groups):
            return []
        least_m = self.diameters_m * [1 if feed.horn else _LEAST_SHARE for feed in self.feeds]
        sizes_m = np.maximum(least_m, [size_m or 0 for size_m in self.given_bodies_m])
        between, along = self.mouths_m[:, None] - self.mouths_m, unit(self.axes[:, None] + self.axes)
        apart_m = length(between - dot(between, along)[..., None] * along)
        spare_m = np.triu(apart_m - _TOUCHING * (sizes_m[:, None] + sizes_m) / 2, 1)
        if not (pairs := [pair for pair in np.argwhere(spare_m < 0).tolist() if not self._are_one_feed(*pair)]):
            return []
        pair = min(pairs, key=lambda pair: spare_m[*pair].round(6))
        are_given = [self.given_bodies_m[index] == sizes_m[index] for index in pair]
        are_known = [is_given or self.feeds[index].horn for is_given, index in zip(are_given, pair, strict=True)]
        return [
            Finding(
                "horns_overlap",
                beams=self.owners(pair),
                apart_mm=1e3 * apart_m[*pair],
                sizes_mm=tuple(1e3 * sizes_m[pair]),
                of_bodies=any(are_given),
                are_estimated=not all(are_known),
                coincide=self._coincide(*pair),
                more_pairs=len(pairs) - 1,
            )
        ]

    def _coincide(self, one: int, other: int) -> bool:
        return np.allclose(self.positions_m[one], self.positions_m[other], rtol=0, atol=1e-6)

    def _are_one_feed(self, one: int, other: int) -> bool:
        """Two patterns at one place stand for the ports or the bands of one feed. Two horns can only be its bands."""
        bands = ([f for beam in self.groups[index] for f in beam.band_ghz] or [0] for index in (one, other))
        lower, upper = sorted(bands, key=min)
        are_horns = self.feeds[one].horn and self.feeds[other].horn
        return self._coincide(one, other) and (not are_horns or max(lower) < min(upper))
