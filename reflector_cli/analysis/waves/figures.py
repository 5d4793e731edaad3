"""What an engineer quotes of a beam at one frequency, and what they should be told about it."""

import math
from dataclasses import asdict, dataclass

import numpy as np

from reflector_cli.analysis.progress import Progress
from reflector_cli.analysis.waves.efficiency import EfficiencyParts, efficiency_parts, spillovers_db
from reflector_cli.analysis.waves.frequencies import frequency_warnings
from reflector_cli.analysis.waves.radiator import Radiator
from reflector_cli.analysis.waves.survey import Survey, survey
from reflector_cli.antenna.arrays import angle_between, unit


@dataclass(frozen=True)
class Figures(Survey):
    """`spillovers_db` divides `spillover_db` among the mirrors. `efficiency_parts` is for a pencil beam alone."""

    spillover_db: float
    spillovers_db: dict[str, float]
    efficiency_parts: EfficiencyParts | None


def figures(radiator: Radiator, on_progress: Progress = None) -> Figures:
    found, losses = survey(radiator, on_progress), spillovers_db(radiator)
    is_pencil = radiator.design.density is None and "po" in radiator.terms
    return Figures(
        **asdict(found),
        spillover_db=sum(losses.values()),
        spillovers_db=losses,
        efficiency_parts=efficiency_parts(radiator, complex(*found.peak_deg), sum(losses.values()))
        if is_pencil
        else None,
    )


def beam_warnings(radiator: Radiator, span_deg: float) -> tuple[str, ...]:
    """For fields that were taken out to `span_deg` from the beam's axis."""
    design, feed = radiator.design, radiator.feed
    warnings = frequency_warnings(design, [radiator.frequency_ghz])
    if radiator.error > 1e-3:
        warnings.append(
            f"at {radiator.frequency_ghz:g} GHz the field's error is {20 * math.log10(radiator.error):+.0f} dB from "
            "its peak, so do not trust it: the surface, or the feed's level or phase, varies too fast to sample"
        )
    if "feed" not in radiator.terms:
        shadow_deg = np.degrees(angle_between(unit(radiator.mirrors[0].rim_m(72)), design.beam_frame[2]).min())
        if span_deg > shadow_deg:
            warnings.append(
                f"from {shadow_deg:.0f}° off the beam lies the dish's shadow, where its field cancels the feed's; the "
                "feed's is left out, so the lobe there is not the antenna's"
            )
    elif min(180, math.degrees(angle_between(feed.frame[2], design.beam_frame[2])) + span_deg) > feed.known_to_deg + 1:
        warnings.append(
            f"the feed's table stops at θ = {feed.known_to_deg:g}°, short of the directions asked for. Its own "
            "radiation is taken as 0 there, so low levels may be too low"
        )
    return tuple(warnings)
