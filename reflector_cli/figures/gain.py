"""The losses between directivity and gain, and the budget from the aperture's ideal down to the gain."""

import math
from dataclasses import dataclass

import numpy as np

from reflector_cli.figures.efficiency import EfficiencyParts
from reflector_cli.numerics.arrays import dot, length, unit
from reflector_cli.solvers.physical_optics.currents import choose_sampling, currents, lit_patches
from reflector_cli.solvers.rays.obstacles import obstacles
from reflector_cli.solvers.solver import FieldSolver

# With a mirror almost on the feed, physical optics can return more power than the feed sends.
_MAX_REFLECTION = 0.999


@dataclass(frozen=True)
class BudgetLine:
    """The first line of a budget is a level in dBi, and the others are changes. Together they add up to the gain.

    `is_of_gain` marks those that lie between the directivity and the gain.
    """

    name: str
    db: float
    is_of_gain: bool = False


def losses_db(solver: FieldSolver) -> dict[str, float]:
    """By their names in a budget. None is negative."""
    mismatch_db = 10 * math.log10(1 / (1 - reflection(solver) ** 2))
    return {"mismatch": mismatch_db, "feed loss": solver.beam.spec.feed.loss_db or 0.0}


def reflection(solver: FieldSolver) -> float:
    """|Γ|, which the first mirror adds at the port of a matched feed. It is 0 with no subreflector or feed in the way.

    By reciprocity, Γ = Σ c·E/2k for the mirror's `currents.currents` c and the feed's field E there. A front-fed
    paraboloid gives Gλ/4πF (Silver, Microwave Antenna Theory and Design, section 12.5). A circular wave returns in the
    other hand, which is that of the feed's mirror image. It is lost all the same, so the larger of the two is taken.
    """
    antenna, feed, source, k = solver.antenna, solver.feed, solver.source, solver.wavenumber
    if not ((found := obstacles(antenna, solver.beam, solver.frequency_ghz)).has_subreflector or found.bodies):
        return 0.0
    ports, reactions = (feed, feed.placed(feed.position_m, feed.frame * [[1], [-1], [1]])), np.zeros(2, complex)
    sampling = choose_sampling(antenna.mirrors[0], source, lambda at: -source.rays(at)[..., None, :])
    for points, area, magnetic in lit_patches(antenna.mirrors[0], source, sampling):
        r_m = length(offsets_m := points.position_m - feed.position_m)
        arriving = currents(area, magnetic, k) * (np.exp(-1j * k * r_m) / r_m)[..., None]
        reactions += [dot(arriving, port.electric_field(unit(offsets_m), r_m, k)).sum() for port in ports]
    return min(float(np.abs(reactions).max() / (2 * k)), _MAX_REFLECTION)


def budget(
    solver: FieldSolver, peak_dbi: float, spillovers_db: dict[str, float], parts: EfficiencyParts | None
) -> tuple[BudgetLine, ...]:
    """To the peak gain. One line is the rest: the whole field's directivity, less the named parts."""
    of_each_part = solver.antenna.geometry.of_each_part
    changes_db = {"ideal aperture": 10 * math.log10(solver.ideal_directivity)}
    changes_db |= {name: -loss for name, loss in zip(of_each_part("spillover"), spillovers_db.values(), strict=True)}
    if parts:
        shares = {"taper": parts.taper, "phase": parts.phase, "polarisation": parts.polarization}
        shares |= {} if parts.blockage == 1 else {"blockage": parts.blockage}
        changes_db |= {name: 10 * math.log10(max(share, 1e-20)) for name, share in shares.items()}
    changes_db |= {name: 0.0 - loss for name, loss in zip(of_each_part("roughness"), solver.roughness_db, strict=True)}
    rest = "diffraction and direct radiation" if parts else "shape of the beam, and all other effects"
    changes_db[rest] = peak_dbi - sum(changes_db.values())
    losses = (BudgetLine(name, 0.0 - loss, True) for name, loss in losses_db(solver).items())
    return *(BudgetLine(*line) for line in changes_db.items()), *losses
