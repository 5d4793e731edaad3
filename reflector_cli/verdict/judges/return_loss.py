"""The judge of the return loss."""

import math
from statistics import NormalDist

import numpy as np

from reflector_cli.common.findings import Finding, scoped
from reflector_cli.figures.errors.port import port_errors
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.solvers.solution import PortReflection, dbi
from reflector_cli.study.solver_doubts import port_doubts
from reflector_cli.verdict.judges.judge import Judge


class ReturnLossJudge(Judge):
    """It has no stations."""

    @property
    def parts(self) -> list[Judge]:
        return []

    @property
    def port(self) -> PortReflection:
        assert self.field.port
        return self.field.port

    def margins_when_moved_db(self, further_m: Array) -> Array:
        """With the first mirror so much further from the horn."""
        whole, of_mirrors, _ = self.port
        moved = whole + of_mirrors * (np.exp(-2j * self.solution.wavenumber * further_m) - 1)
        return -dbi(moved) - self.demand.value

    def worst(self) -> Margin:
        """Roughness moves the small area that sends the wave back, and so turns that wave."""
        deviate = NormalDist().inv_cdf(self.study.cluster.spec.analysis.share)
        reach_m = 1e-3 * deviate * math.hypot(*self.study.roughness.rms_mm)
        margin_db = float(self.margins_when_moved_db(np.linspace(-reach_m, reach_m, 41)).min())
        return self.goal.margin(margin_db, self.beam.axis_deg, self.frequency_ghz)

    def own_doubts(self, margin: Margin) -> list[Finding]:
        errors, size = (
            np.array(port_errors(self.port, self.field.optics)),
            10 ** (-(margin.margin_db + self.demand.value) / 20),
        )
        losses_db = dbi(1 + errors.sum() / size) * errors / errors.sum()
        doubts = port_doubts(self.study, self.solution.scene)
        return [scoped(one, db=db) for one, db in zip(doubts, losses_db.tolist(), strict=True)]
