"""The losses between directivity and gain, and the budget from the aperture's ideal down to the gain."""

import math
from dataclasses import dataclass

import numpy as np

from reflector_cli.analysis.rays.rays import follow, trim_subreflector
from reflector_cli.analysis.waves.efficiency import EfficiencyParts
from reflector_cli.analysis.waves.solver import FieldSolver
from reflector_cli.analysis.waves.standing_wave import false_gain_db
from reflector_cli.antenna.arrays import Array, cross, dot, length
from reflector_cli.antenna.constants import DB_PER_LOG

RETURNING_WAVE = "false power of the returning wave"
_RAYS, _STEP = (24, 48), 1e-5


@dataclass(frozen=True)
class BudgetLine:
    """The first line of a budget is a level in dBi, and the others are changes. Together they add up to the gain.

    `is_of_gain` marks those that lie between the directivity and the gain.
    """

    name: str
    db: float
    is_of_gain: bool = False


def losses_db(solver: FieldSolver) -> dict[str, float]:
    """By their names in a budget: any false power, each mirror's roughness, and the feed's loss. None is negative."""
    names, spec = solver.antenna.geometry.of_each_part("roughness"), solver.beam.spec
    false = {RETURNING_WAVE: false_db} if (false_db := false_gain_db(solver)) else {}
    return {**false, **dict(zip(names, roughness_db(solver), strict=True)), "feed loss": spec.feed.loss_db or 0.0}


def roughness_db(solver: FieldSolver) -> list[float]:
    """For each mirror, by Ruze's formula (Proc. IEEE 54(4), 1966), applied to each ray.

    An error of ε rms along the normal gives a ray that arrives at the angle ψ a phase error of σ = 2k·ε·cos ψ, so its
    mean field falls by exp(−σ²/2). The rays are weighted by their part of the field on the beam's axis.
    """
    rms_m = [1e-3 * solver.beam.spec.surface_rms_mm(part) for part in solver.antenna.geometry.parts]
    if not any(rms_m):
        return [0.0] * len(rms_m)
    weights, cosines = _rays(solver)
    exponents = np.cumsum(2 * (solver.wavenumber * np.array(rms_m)[:, None] * cosines) ** 2, axis=0)
    # The least exponent is taken out, so that a very rough surface does not underflow.
    least = exponents.min(axis=1)
    totals_db = 2 * DB_PER_LOG * (least - np.log(np.exp(least[:, None] - exponents) @ weights / weights.sum()))
    return np.diff(totals_db, prepend=0).clip(0).tolist()


def _rays(solver: FieldSolver) -> tuple[Array, Array]:
    """For the rays that reach the main reflector: √(power × area) of each one's tube (n,), and cos ψ (mirrors, n)."""
    mirrors = trim_subreflector(solver.antenna.mirrors)
    rho, phi, cells = mirrors[0].nodes(*_RAYS)
    rays, outward, around = (follow(mirrors, rho + a, phi + b) for a, b in ((0, 0), (_STEP, 0), (0, _STEP)))
    cosines = np.array([np.abs(dot(leg, hit.normal)) for leg, hit in zip(rays.legs, rays.hits, strict=False)])
    area = length(cross(outward.position_m - rays.position_m, around.position_m - rays.position_m)) * cosines[-1]
    power = solver.feed.power(rays.launched) * np.abs(mirrors[0].solid_angles(*_RAYS)[1])
    weights = np.sqrt(power * area * cells)
    is_kept = np.abs(mirrors[-1].locate(rays.position_m)) >= mirrors[-1].hole
    return weights[is_kept], cosines[:, is_kept]


def budget(
    solver: FieldSolver, peak_dbi: float, spillovers_db: dict[str, float], parts: EfficiencyParts | None
) -> tuple[BudgetLine, ...]:
    """To the peak gain. One line is the rest: the whole field's directivity, less the named parts."""
    geometry = solver.antenna.geometry
    changes_db = {"ideal aperture": 10 * math.log10(solver.ideal_directivity)}
    changes_db |= {
        name: -loss for name, loss in zip(geometry.of_each_part("spillover"), spillovers_db.values(), strict=True)
    }
    if parts:
        shares = {"taper": parts.taper, "phase": parts.phase, "polarisation": parts.polarization}
        shares |= {} if parts.blockage == 1 else {"blockage": parts.blockage}
        changes_db |= {name: 10 * math.log10(max(share, 1e-20)) for name, share in shares.items()}
    rest = "diffraction and direct radiation" if parts else "shape of the beam, and all other effects"
    changes_db[rest] = peak_dbi - sum(changes_db.values())
    losses = (BudgetLine(name, 0.0 - loss, True) for name, loss in losses_db(solver).items())
    return *(BudgetLine(*line) for line in changes_db.items()), *losses
