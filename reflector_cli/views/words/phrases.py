"""Parts of sentences that several findings and tables share."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from reflector_cli.common.spelling import and_list
from reflector_cli.requirements.goals.margin import AllowanceUse, Margin, Place

# A template for `str.format`, or a function. Either takes a finding's values as keywords.
Wording: TypeAlias = str | Callable[..., str]
_MAX_NAMES_SHOWN = 6


def beams_text(names: Sequence[str]) -> str:
    """Such as: the beams "a", "b" and "c"."""
    quoted = [f'"{name}"' for name in names]
    if len(quoted) > _MAX_NAMES_SHOWN:
        quoted[_MAX_NAMES_SHOWN - 1 :] = [f"{len(quoted) - _MAX_NAMES_SHOWN + 1} more"]
    return f"the {'beams' if quoted[1:] else 'beam'} {and_list(quoted)}"


def with_beams(template: str) -> Wording:
    """For a template whose `beams` and `feeds` are names of beams."""

    def text(**values: Any) -> str:
        return template.format(**values | {name: beams_text(values[name]) for name in {"beams", "feeds"} & {*values}})

    return text


def numbers_text(numbers: Iterable[float]) -> str:
    return ", ".join(f"{number:g}" for number in numbers)


def bands_text(bands: Iterable[tuple[float, float]]) -> str:
    return ", ".join(" to ".join(f"{edge:g}" for edge in dict.fromkeys(band)) for band in bands)


def place_text(place: Place) -> str:
    x, y, on_earth = place
    return f"longitude {x:z.2f}, latitude {y:z.2f}" if on_earth else f"x = {x:z.2f}°, y = {y:z.2f}°"


def worst_point_text(margin: Margin) -> str:
    if not margin.at_deg:
        return f"{margin.frequency_ghz:g} GHz"
    place = place_text(Place(*margin.at_deg, margin.on_earth))
    if margin.station:
        place = f'station "{margin.station}" (level {margin.station_level:g}), {place}'
    return f"{place}, {margin.frequency_ghz:g} GHz" + (", in the cross-polar field" if margin.is_cross_polar else "")


def margin_text(margin: Margin) -> str:
    return f"{margin.margin_db:+.2f} ± {margin.uncertainty_db:.2f}"


def yield_text(margin: Margin) -> str:
    """It is a lower bound, so it is rounded down, and never to a certainty."""
    percent = min(math.floor(10 * (margin.yield_percent or 0)) / 10, 99.9)
    return f"at least {percent:g}%" if percent else "under 0.1%"


def status_text(margin: Margin) -> str:
    return margin.status if margin.is_met else margin.status.upper()


def failure_text(margin: Margin) -> str:
    """For a goal that is not met."""
    by = f" by {-margin.margin_db:.2f} dB" if margin.status == "missed" else ""
    return f'the goal "{margin.name}" is {margin.status}{by}'


def why_text(margin: Margin) -> str:
    """To follow that: the cause of a miss, or what would decide the goal. The margin's findings must be in words."""
    if margin.status == "missed":
        return f": {str(margin.cause).rstrip('.')}" if margin.cause else ""
    needed = f": it needs {math.ceil(-100 * margin.spare_db) / 100:.2f} dB more margin"
    return f"{needed}. Its uncertainty includes {margin.doubts[0]}" if margin.doubts else needed


def allowance_use_text(use: AllowanceUse) -> str:
    text = f"{use.used_db:.2f} dB of the {use.allowed_db:g} dB allowed"
    if use.used_percent is None:
        text += " for spillover"
    else:
        text += f", over {use.used_percent:.2f}% of the angles where {use.allowed_percent:g}% is allowed"
    text += ", which is too much" if use.share > 1 else ""
    return f"{text} (cut φ = {use.plane_deg:g}°, highest at θ = {use.theta_deg:.1f}°, {use.frequency_ghz:g} GHz)"
