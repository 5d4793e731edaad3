"""The losses between directivity and gain, and the budget from the aperture's ideal down to the gain."""

import math
from dataclasses import dataclass

from reflector_cli.figures.beam_field import BeamField
from reflector_cli.figures.efficiency import EfficiencyParts

_LEAST_SHARE = 1e-3


@dataclass(frozen=True)
class BudgetLine:
    """The first line of a budget is a level in dBi, and the others are changes. Together they add up to the gain.

    `is_of_gain` marks those that lie between the directivity and the gain.
    """

    name: str
    db: float
    is_of_gain: bool = False


def losses_db(field: BeamField) -> dict[str, float]:
    """By their names in a budget. None is negative."""
    reflection = abs(field.port.whole) if field.port else field.solution.reflection
    shares = {"mismatch": max(1 - reflection**2, _LEAST_SHARE), **field.solution.efficiencies}
    found = {name: 10 * math.log10(1 / share) for name, share in shares.items()}
    return found | {"feed loss": field.beam.spec.feed.loss_db or 0.0}


def budget(
    field: BeamField, peak_dbi: float, spillovers_db: dict[str, float], parts: EfficiencyParts | None
) -> tuple[BudgetLine, ...]:
    """To the peak gain. One line is the rest: the whole field's directivity, less the named parts."""
    solution, of_each_part = field.solution, field.beam.geometry.of_each_part
    changes_db = {"ideal aperture": 10 * math.log10(solution.ideal_directivity)}
    changes_db |= {name: -loss for name, loss in zip(of_each_part("spillover"), spillovers_db.values(), strict=True)}
    if parts:
        shares = {"taper": parts.taper, "phase": parts.phase, "polarisation": parts.polarization}
        shares |= {} if parts.blockage == 1 else {"blockage": parts.blockage}
        changes_db |= {name: 10 * math.log10(max(share, 1e-20)) for name, share in shares.items()}
    changes_db |= {
        name: 0.0 - loss for name, loss in zip(of_each_part("roughness"), solution.roughness_db, strict=True)
    }
    rest = "diffraction and direct radiation" if parts else "shape of the beam, and all other effects"
    changes_db[rest] = peak_dbi - sum(changes_db.values())
    losses = (BudgetLine(name, 0.0 - loss, True) for name, loss in losses_db(field).items())
    return *(BudgetLine(*line) for line in changes_db.items()), *losses
