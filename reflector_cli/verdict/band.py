"""The search for a goal's worst frequency in a band.

A band is sampled four times in each period of its ripple.
Then each gap is halved while the curvature of the margins shows that it could hide a lower one.
The ripple from the feed's direct field is counted in the uncertainty, and followed only if it could decide the goal.
A tight limit on the back lobes always follows it, since it is strong there and may be nil at the worst point.
"""

import math
from collections.abc import Generator, Sequence
from itertools import pairwise

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.common.findings import Finding
from reflector_cli.design.beam import Beam
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.requirements.goals.bands import Band
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.requirements.sky.sky import LINES_GHZ
from reflector_cli.spec.model import MAX_FREQUENCIES
from reflector_cli.study.study import Study
from reflector_cli.verdict.periods import PER_PERIOD, direct_period_ghz, echo_period_ghz, lobe_period_ghz
from reflector_cli.verdict.resonances import resonances_ghz

_NARROW = 1 / 24  # of a period. Between the edges of such a band, a ripple sags by under 1% of its amplitude
_TOLERANCE_DB, _SPARE_TOLERANCE_DB = 0.01, 0.03
_SPARE_SHARE = 0.1  # a goal that is far from open needs its uncertainty only roughly
_SAFETY = 2  # the true curvature may be this many times what the samples show
_RIPPLE_FACTOR = 2.5  # from a ripple's estimated amplitude to how far its troughs may lie below a sample
_SMALL_RIPPLE_DB = 0.15  # the estimate of a smaller one is used as it is
_MAX_HALVINGS, _MAX_GAPS = 6, 8  # rounds, and the gaps that are halved in each
_LARGE_DB = 40  # a margin above this is rounding error in a null

# It yields the frequencies that it wants, and finds their margins in its mapping when it is resumed.
BandSearch = Generator[list[float], None, None]


def band_search(study: Study, beam: Beam, goal: Goal, band: Band, found: dict[float, Margin]) -> BandSearch:
    """`found` starts with the goal's listed frequencies."""
    low, high = band

    def known(but: Sequence[float] = ()) -> list[Margin]:
        return [found[one] for one in sorted(found) if low <= one <= high and one not in but]

    coarse, step = first_frequencies(study, beam, goal, band, [*found])
    yield coarse

    # The ripple from the feed's direct field is fast, but mostly weak. So it is first measured in one place.
    fine, worst = direct_period_ghz(study, beam) / PER_PERIOD, min(known(), key=lambda one: one.spare_db)
    ripple_db, probes = _RIPPLE_FACTOR * _direct_db(study, beam, goal, worst, low) if fine < step else 0.0, []
    if ripple_db > _SMALL_RIPPLE_DB and 2 * fine < step:
        inward = math.copysign(fine, (low + high) / 2 - worst.frequency_ghz)
        trend_db = [one.margin_db for one in known()]
        yield (probes := [round(worst.frequency_ghz + count * inward, 6) for count in (1, 2)])
        changes_db = np.interp(probes, coarse, trend_db) - [found[one].margin_db for one in probes]
        ripple_db = _RIPPLE_FACTOR * float(np.abs(changes_db).max())
    for _ in range(_MAX_HALVINGS):
        yield _suspect_middles(known(but=probes), ripple_db)
    if ripple_db <= _TOLERANCE_DB:
        return

    at, plain_db, spare_db = _curves(known())
    if not (plain_db.min() >= 0 > spare_db.min() - ripple_db or (ripple_db > _SMALL_RIPPLE_DB and not probes)):
        found |= {one.frequency_ghz: one.with_doubt(Finding("band_ripple", db=ripple_db)) for one in known()}
        return
    every = np.array(_divided(at.tolist(), fine, goal))
    yield every[np.interp(every, at, spare_db) < spare_db.min() + ripple_db].tolist()
    for _ in range(_MAX_HALVINGS):
        yield _suspect_middles(known(), 0.0)


def first_frequencies(
    study: Study, beam: Beam, goal: Goal, band: Band, listed: Sequence[float]
) -> tuple[list[float], float]:
    """Those that follow the band's slower ripples, and the widest step that does. `listed` has the band's edges."""
    low, high = band
    of_feed = beam.feed.telling_ghz(low, high) if low < high else ()
    of_sky = LINES_GHZ if goal.demand.needs_noise else ()
    period = min(lobe_period_ghz(study, beam, goal, high), *(echo_period_ghz(study, beam, one) for one in band))
    period = min(period, direct_period_ghz(study, beam)) if goal.demand.limits_back_lobes else period
    step = min(period / PER_PERIOD, (high - low) / 2) if high - low > _NARROW * period else high - low
    telling = *of_feed, *of_sky, *resonances_ghz(study, beam, band, step)
    start = sorted(one for one in {*listed, *telling} if low <= one <= high)
    return _divided(start, step, goal) if step else start, step


def _divided(frequencies_ghz: Sequence[float], step_ghz: float, goal: Goal) -> list[float]:
    """With as many more as leave no gap wider than the step."""
    if (count := (frequencies_ghz[-1] - frequencies_ghz[0]) / step_ghz) > MAX_FREQUENCIES:
        raise InputError(
            f"[goals.{goal.name}]: the band from {frequencies_ghz[0]:g} to {frequencies_ghz[-1]:g} GHz needs "
            f"{count:.0f} frequencies to follow this antenna's ripple; the limit is {MAX_FREQUENCIES}. Use a narrower "
            "band, or single frequencies such as bands_ghz = [[10, 10], [11, 11]]"
        )
    gaps = (np.linspace(a, b, math.ceil((b - a) / step_ghz - 1e-3) + 1)[1:-1] for a, b in pairwise(frequencies_ghz))
    return sorted([*frequencies_ghz, *np.concatenate([*gaps]).round(6).tolist()])


def _curves(margins: Sequence[Margin]) -> Array:
    return np.transpose([(one.frequency_ghz, one.margin_db, one.spare_db) for one in margins])


def _suspect_middles(margins: Sequence[Margin], ripple_db: float) -> list[float]:
    """Of the gaps that could hold a lower margin, or less to spare, than any of these ascending frequencies."""
    if len(margins) < 3:
        return []
    at, plain, spare = _curves(margins)
    excess = np.maximum(
        _hidden_db(at, plain) / max(_TOLERANCE_DB, ripple_db),
        _hidden_db(at, spare) / max(_SPARE_TOLERANCE_DB, ripple_db, _SPARE_SHARE * abs(spare.min())),
    )
    chosen = np.argsort(-excess)[: min(np.count_nonzero(excess > 1), _MAX_GAPS)]
    return [*((at[chosen] + at[chosen + 1]) / 2).round(6).tolist()]


def _hidden_db(at: Array, values_db: Array) -> Array:
    """(n − 1,): how far below the lowest of n values each gap could go, as a parabola with the curvature near it."""
    values_db, gaps = values_db.clip(-_LARGE_DB, _LARGE_DB), np.diff(at)
    rises = np.diff(values_db)
    curvatures = np.pad(np.abs(np.diff(rises / gaps)) * 2 / (gaps[:-1] + gaps[1:]), 1)
    sags = _SAFETY * np.maximum(curvatures[:-1], curvatures[1:]) * gaps**2 / 8 + 1e-12
    share = (0.5 - rises / (8 * sags)).clip(0, 1)
    return values_db.min() - (values_db[:-1] + share * rises - 4 * sags * share * (1 - share))


def _direct_db(study: Study, beam: Beam, goal: Goal, worst: Margin, frequency_ghz: float) -> float:
    """The most by which the field that passes the main reflector changes the level at a margin's worst point."""
    if not goal.demand.is_of_field:
        return 0.0
    field, view_deg = study.field(beam, frequency_ghz), np.array([complex(*worst.view_deg)])
    ratios = np.abs(field.optics.spillover(direction_of_view(view_deg))) / (np.abs(field.map.field(view_deg)) + 1e-10)
    is_judged = (goal.demand.senses != 0) & [not worst.is_cross_polar, worst.component != "co"]
    return float(20 * np.log10(1 + ratios[0] @ is_judged))
