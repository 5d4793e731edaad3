"""The demand on the return loss at a horn's port."""

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.goals.demand import Demand


class ReturnLoss(Demand):
    words, brief = "return loss of at least {} dB", ("return loss", "≥", "dB")
    judge, causes, is_of_field, takes_region = "return loss", ("reflection",), False, False

    def margins_db(self, levels_dbi: Array, limit_db: Array, reference_dbi: Array | float) -> Array:
        """No level of the field changes it."""
        return np.full(np.broadcast(levels_dbi[..., 0], limit_db).shape, np.inf)

    def notes(self, frequency_ghz: float, feed: Feed) -> list[Finding]:
        feed.refuse_without_port("return_loss_db")
        return [Finding("matched_behind_throat")]
