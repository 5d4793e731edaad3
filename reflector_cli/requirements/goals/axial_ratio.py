"""The demand on the axial ratio of a circularly polarised beam.

With the fields of the two hands, AR = (|co| + |cross|)/(|co| − |cross|): Balanis, Antenna Theory, section 2.12.
That is coth(x/2), where x = ln|co/cross| is the XPD in nepers.
"""

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.findings import Finding
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.constants import DB_PER_LOG
from reflector_cli.requirements.goals.demand import Xpd

# This XPD gives an axial ratio of 45 dB, which is above any limit. For a lower XPD the true ratio is infinite and then
# falls again, in the wrong hand. So the judged value goes on rising, by 1 dB for each dB.
_MIN_XPD_DB = 0.1


def _converted_db(ratio_db: Array) -> Array:
    """From XPD to axial ratio, or back: the formula is its own inverse."""
    return -20 * np.log10(np.tanh(ratio_db / (4 * DB_PER_LOG)))


def _axial_ratio_db(levels_dbi: Array) -> Array:
    xpd_db = levels_dbi[..., 0] - levels_dbi[..., 1]
    return _converted_db(np.maximum(xpd_db, _MIN_XPD_DB)) + np.maximum(_MIN_XPD_DB - xpd_db, 0)


class AxialRatio(Xpd):
    words, label, causes = "axial ratio of at most {} dB", "axial ratio (dB)", ("null",)
    brief = "axial ratio", "≤", "dB"

    def margins_db(self, levels_dbi: Array, limit_db: Array, reference_dbi: Array | float) -> Array:
        return limit_db - _axial_ratio_db(levels_dbi)

    def level_margins_db(self, levels_dbi: Array, limit_db: Array, reference_dbi: Array | float) -> Array:
        return super().margins_db(levels_dbi, _converted_db(limit_db), reference_dbi)

    def tightened(self, limit_db: Array, by_db: Array) -> Array:
        return _converted_db(_converted_db(limit_db) + by_db)

    def shown(self, view_deg: Array, levels_dbi: Array, reference_dbi: float) -> Array:
        return _axial_ratio_db(levels_dbi)

    def own_cause(self, levels_dbi: Array, limit_db: Array, feed: Feed) -> Finding | None:
        if np.diff(levels_dbi) > 0:
            return Finding("opposite_hand")
        hands = np.abs(feed.components(np.array([0, 0, 1.0]), 0.0) @ [[1, 1], [1j, -1j]])
        own_db = _axial_ratio_db(20 * np.log10(np.sort(hands)[::-1] + 1e-30))
        return Finding("feed_axial_ratio", axial_ratio_db=own_db) if own_db > limit_db else None

    def notes(self, frequency_ghz: float, feed: Feed) -> list[Finding]:
        if not (sense := feed.polarization).endswith("cp"):
            found = (
                f'the feed\'s file is closer to "{sense}"' if feed.has_own_polarization else f'the feed is "{sense}"'
            )
            raise InputError(f"axial_ratio_db needs circular polarisation, but {found}")
        return []
