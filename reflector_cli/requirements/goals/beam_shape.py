"""The demands on a beam's shape: its ripple, its sidelobes and its width. Each is relative to a level of the beam."""

from typing import ClassVar

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.findings import Finding
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.coverage.area import Region
from reflector_cli.requirements.goals.demand import Demand
from reflector_cli.requirements.goals.regions import Disc, Outside


class _AboveReference(Demand):
    """The co-polar level may be at most the limit above the reference."""

    co_polar_sense = -1

    def margins_db(self, levels_dbi: Array, limit_db: Array, reference_dbi: Array | float) -> Array:
        return reference_dbi + limit_db - levels_dbi[..., 0]

    def shown(self, view_deg: Array, levels_dbi: Array, reference_dbi: float) -> Array:
        return levels_dbi[..., 0] - reference_dbi


class Ripple(_AboveReference):
    """The highest less the lowest of (directivity − target shape) over the region."""

    words, brief = "ripple of at most {} dB", ("ripple", "≤", "dB")
    label, causes, judge, reference = "ripple above its minimum (dB)", ("null",), "ripple", "floor"
    takes_station_levels = False

    def limit_db(self, view_deg: Array, frequency_ghz: float) -> Array:
        return self.value + self._setting.target.shape_db(view_deg)

    def shown(self, view_deg: Array, levels_dbi: Array, reference_dbi: float) -> Array:
        return levels_dbi[..., 0] - self._setting.target.shape_db(view_deg) - reference_dbi

    def notes(self, frequency_ghz: float, feed: Feed) -> list[Finding]:
        setting = self._setting
        if setting.target.is_pencil and not (setting.spec.gives_region or setting.pointing_error_deg):
            raise InputError(
                "ripple_db needs a region, such as within_deg or line, because a pencil beam's coverage is one point"
            )
        return []


class Sidelobe(_AboveReference):
    words, brief = "co-polar sidelobes of at most {} dB from the peak", ("sidelobes", "≤", "dB")
    label, causes, judge, reference = "level relative to the peak (dB)", ("spillover", "main_beam"), "sidelobes", "peak"

    @property
    def scope(self) -> str:
        end_deg = self._setting.spec.to_deg or 180
        return f", checked only to {end_deg:g}°" if end_deg < 180 else ""

    def own_region(self, frequency_ghz: float) -> Region | None:
        """The main beam is taken out of this once the field is known."""
        spec = self._setting.spec
        return None if spec.gives_region else Outside(Disc(0.0), spec.to_deg or 180.0)


class Beamwidth(_AboveReference):
    """The half-power width along `axis`: 1 for x, or 1j for y. The margin is 20·log₁₀(limit/width).

    The optimiser meets it as an upper limit on the level outside that width.
    """

    label, judge, takes_region = Sidelobe.label, "beamwidth", False
    reference = "peak"
    place_words = "on the cut through"
    axis: ClassVar[complex]

    def found(self, margin_db: float, limit: float | None) -> float:
        return float(self.value * 10 ** (-margin_db / 20))

    def width_margin_db(self, width_deg: Array | float) -> Array:
        return 20 * np.log10(self.value / width_deg)

    def own_region(self, frequency_ghz: float) -> Region:
        """A stand-in for the cut, which is known only with the field."""
        return Disc(0.0)


class BeamwidthX(Beamwidth):
    words, brief, axis = "a half-power beamwidth of at most {}° along x", ("width in x", "≤", "°"), 1


class BeamwidthY(Beamwidth):
    words, brief, axis = "a half-power beamwidth of at most {}° along y", ("width in y", "≤", "°"), 1j
