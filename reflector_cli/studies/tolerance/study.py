"""`tolerance`: the trials, and their statistics."""

import math
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from threadpoolctl import threadpool_limits

from reflector_cli.common.cores import usable_threads
from reflector_cli.common.errors import InputError
from reflector_cli.common.progress import Progress
from reflector_cli.design.beam import Beam, beams_and_goals
from reflector_cli.design.result import Result
from reflector_cli.figures.interference import SharedStations, with_interferers
from reflector_cli.numerics.arguments import Numbers
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.solvers.frequencies import frequency_warnings, required_frequencies
from reflector_cli.solvers.physical_optics.currents import Sampling
from reflector_cli.solvers.physical_optics.solver import PhysicalOptics
from reflector_cli.studies.tolerance.band import Band
from reflector_cli.studies.tolerance.model import Draws, Model
from reflector_cli.studies.tolerance.noise import for_skirt
from reflector_cli.studies.tolerance.roughness import correlating, resolving
from reflector_cli.verdict.check import cached_verdict, failure_warnings

_MAX_TRIALS = 100_000  # more would take hours
# Trials are drawn this many at a time, each batch from its own seed, so the number of cores does not change them.
_BATCH = 20
# A short correlation length raises a mirror's number of samples, up to this.
_MAX_SAMPLES = {"main": 20_000, "subreflector": 4000}
_ADDED_ROUGHNESS = (
    "the directivity has the loss for the spec's surface_rms_mm, and the trials' surface errors are in addition to it. "
    "If the two are the same errors, they are counted twice; to avoid that, set the spec's surface_rms_mm to 0"
)


@dataclass(frozen=True)
class Cause:
    """The mean loss with only this error, and its `share` of the sum of all such losses."""

    mean_loss_db: float
    share: float


@dataclass(frozen=True)
class Tolerance:
    """Of one `beam`, at one frequency and co-polar `polarization`. A loss is that of the minimum directivity in the
    coverage, which is nominally `nominal_dbi`.

    `share_met` is the yield: the fraction of trials that meet every goal, at all its frequencies and in every
    beam and polarisation; None with no goals. `goal_yields` has the same for each goal alone.
    """

    frequency_ghz: float
    nominal_dbi: float
    mean_loss_db: float
    p95_loss_db: float
    share_met: float | None
    goal_yields: dict[str, float]
    causes: dict[str, Cause]
    losses_db: Array
    warnings: tuple[str, ...]
    polarization: str | None = None
    feed_polarization: str | None = None
    beam: str = "main"

    def __repr__(self) -> str:
        met = "" if self.share_met is None else f", yield {self.share_met:.1%}"
        return f"<Tolerance: {self.frequency_ghz:g} GHz, mean loss {self.mean_loss_db:.3f} dB{met}>"


def tolerance(
    result: Result,
    frequencies_ghz: Numbers | None = None,
    *,
    surface_rms_mm: float = 0.0,
    correlation_mm: float | None = None,
    feed_shift_mm: float = 0.0,
    feed_tilt_deg: float = 0.0,
    trials: int = 1000,
    seed: int = 0,
    on_progress: Progress = None,
    beam: str | None = None,
) -> list[Tolerance]:
    """A Monte Carlo study, with one `Tolerance` for each beam, polarisation and frequency. A seed fixes the figures.

    Each mirror gets errors along its normal, with the correlation exp(−d²/c²). The feed's shift and tilt are normal,
    with the given rms along and about each axis, and each horn has its own. `beam` names the only beam to study.
    """
    result = result.for_beam(beam)
    antenna, cluster = result.antenna, result.design.cluster
    reported = [(one, frequency) for one in result.beams for frequency in required_frequencies(one, frequencies_ghz)]
    _refuse_bad_sizes(surface_rms_mm, correlation_mm, feed_shift_mm, feed_tilt_deg, trials, seed)
    margins = cached_verdict(result).goals
    bands = _bands(result, reported, margins)
    correlation_m = 1e-3 * correlation_mm if surface_rms_mm and correlation_mm else math.inf
    samplings = _samplings(bands, correlation_m)
    blurs = [
        correlating(mirror.on(*mirror.nodes(*sampling)[:2]).position_m.reshape(-1, 3), correlation_m)
        for mirror, sampling in zip(antenna.mirrors, samplings, strict=True)
        if surface_rms_mm
    ]
    surfaces = antenna.geometry.of_each_part("surface")
    sizes = {**dict.fromkeys(surfaces, surface_rms_mm), "feed shift": feed_shift_mm, "feed tilt": feed_tilt_deg}
    names = [name for name, size in sizes.items() if size]

    def batch(index: int) -> Array:
        """Losses and successes: (all errors and then each alone, the rows of every band, trial)."""
        errors = {}
        for cause, (name, blur) in enumerate(zip(surfaces, blurs, strict=False), 2):
            noise = np.random.default_rng([seed, index, cause]).standard_normal((blur.shape[1], _BATCH), np.float32)
            errors[name] = np.float32(1e-3 * surface_rms_mm) * (blur @ noise)
        shifts, tilts = (
            size * np.random.default_rng([seed, index, cause]).standard_normal((len(cluster.horns), _BATCH, 3))
            for cause, size in enumerate((1e-3 * feed_shift_mm, math.radians(feed_tilt_deg)))
        )
        found = []
        for chosen in [names, *([name] for name in names if len(names) > 1)]:
            mirrors, draws = [errors[name] if name in chosen else None for name in surfaces], []
            for horn in (cluster.horns.index(band.solver.beam) for band in bands):
                moves = shifts[horn] if "feed shift" in chosen else None, tilts[horn] if "feed tilt" in chosen else None
                draws.append(Draws(mirrors, *moves))
            solved = [model(one) for model, one in zip(models, draws, strict=True)]
            fields = [one.field for one in solved]
            rows = [band.judge(one, own, fields) for band, one, own in zip(bands, draws, solved, strict=True)]
            found.append(np.vstack(rows))
        return np.array(found)

    outcomes, count = [], math.ceil(trials / _BATCH)
    # A matrix product split among threads is summed in another order.
    with threadpool_limits(1, user_api="blas"), ThreadPoolExecutor(usable_threads()) as pool:
        models = [Model(band.solver, samplings, band.stations_deg, band.total) for band in bands]
        for band, model in zip(bands, models, strict=True):
            band.follow_noise(model, correlation_m)
        try:
            for outcome in pool.map(batch, range(count)):
                outcomes.append(outcome)
                if on_progress:
                    on_progress(len(outcomes) / count)
        finally:
            pool.shutdown(cancel_futures=True)
    ends = np.cumsum([1 + len(band.goal_names) for band in bands])
    judged = np.split(np.concatenate(outcomes, axis=-1)[..., :trials], ends[:-1], axis=1)
    is_met = {one.name: np.ones(trials, bool) for one in margins}
    for band, rows in zip(bands, judged, strict=True):
        for name, row in zip(band.goal_names, rows[0, 1:], strict=True):
            is_met[name] &= row > 0
    notes = [*failure_warnings(result), *(f"[goals.{one.name}]: {note}" for one in margins for note in one.notes)]
    if surface_rms_mm and any(map(result.spec.surface_rms_mm, antenna.geometry.parts)):
        notes.append(_ADDED_ROUGHNESS)
    of_goals = sorted({frequency for one in result.beams for frequency in one.goal_frequencies_ghz})
    if of_goals and (others := sorted({frequency for one, frequency in reported if one.goals} - {*of_goals})):
        listed, unjudged = (", ".join(f"{one:g}" for one in band) for band in (of_goals, others))
        notes.append(f"the yield is for the goals at their own frequencies, {listed} GHz, and not at {unjudged} GHz")
    return [
        _statistics(band, rows[:, 0], names, is_met, (*notes, *frequency_warnings(antenna, job[0], job[1:])))
        for band, rows in zip(bands, judged, strict=True)
        if (job := (band.solver.beam, band.solver.frequency_ghz)) in reported
    ]


def _bands(result: Result, reported: list[tuple[Beam, float]], margins: Sequence[Margin]) -> list[Band]:
    """Those that are reported, those that only a goal has, and those that only interfere."""
    judged = [*reported, *((one, frequency) for one in result.beams for frequency in one.goal_frequencies_ghz)]
    nominal = defaultdict(list)
    for (one, _), margin in zip(beams_and_goals(result.beams), margins, strict=True):
        nominal[one].append(margin)
    bands = [Band(PhysicalOptics(result.antenna, *job), nominal[job[0]]) for job in with_interferers(judged)]
    shared = SharedStations(*zip(*((band.solver, band.stations_deg, band.total) for band in bands), strict=True))
    for band in bands:
        band.share_stations(shared)
    for index, band in enumerate(bands):
        band.stations_deg, band.total = shared.view_deg[index], shared.total(index)
    return bands


def _samplings(bands: list[Band], correlation_m: float) -> list[Sampling]:
    """One for each mirror, the same at every frequency, so that a trial is the same antenna at all of them."""
    antenna = bands[0].solver.antenna
    samplings = [
        resolving(mirror, correlation_m, _MAX_SAMPLES[part])
        for mirror, part in zip(antenna.mirrors, antenna.geometry.parts, strict=True)
    ]
    for band in bands:
        needed = [coupling.sampling for coupling in band.solver.couplings]
        if any(goal.demand.needs_noise for goal in band.solver.beam.goals):
            needed = [*map(for_skirt, needed)]
        needed.append(band.solver.sampling_for(direction_of_view(band.stations_deg)).finer(1.1))
        samplings = [one.at_least(other) for one, other in zip(samplings, needed, strict=True)]
    return samplings


def _statistics(
    band: Band, losses: Array, names: list[str], is_met: dict[str, Array], warnings: tuple[str, ...]
) -> Tolerance:
    """`losses` (1 + causes, trials); one cause has no row of its own. `is_met` has (trials,) for each goal.

    The figures are rounded, since their last digits depend on the number of threads.
    """
    alone = losses[-len(names) :].mean(axis=1).round(5)
    shares = np.maximum(alone, 0) / max(np.maximum(alone, 0).sum(), 1e-12)
    return Tolerance(
        frequency_ghz=band.solver.frequency_ghz,
        nominal_dbi=round(band.nominal_dbi, 5),
        mean_loss_db=round(float(losses[0].mean()), 5),
        p95_loss_db=round(float(np.percentile(losses[0], 95)), 5),
        share_met=float(np.all([*is_met.values()], axis=0).mean()) if is_met else None,
        goal_yields={name: float(row.mean()) for name, row in is_met.items()},
        causes={
            name: Cause(float(loss), round(float(share), 4))
            for name, loss, share in zip(names, alone, shares, strict=True)
        },
        losses_db=losses[0],
        warnings=warnings,
        polarization=band.solver.beam.polarizations[0],
        feed_polarization=band.solver.beam.feed.polarization,
        beam=band.solver.beam.name,
    )


def _refuse_bad_sizes(
    rms_mm: float, correlation_mm: float | None, shift_mm: float, tilt_deg: float, trials: int, seed: int
) -> None:
    limits = {
        "surface_rms_mm": (rms_mm, 1000, "mm"),
        "feed_shift_mm": (shift_mm, 1000, "mm"),
        "feed_tilt_deg": (tilt_deg, 15, "degrees"),
    }
    problems = [
        f"`{name}` {value:g}: must be from 0 to {most} {unit}"
        for name, (value, most, unit) in limits.items()
        if not 0 <= value <= most
    ]
    if correlation_mm is not None and not 1e-3 <= correlation_mm <= 1e7:
        problems.append(f"`correlation_mm` {correlation_mm:g}: must be a length in mm, above 0")
    if bool(rms_mm) != (correlation_mm is not None) and (rms_mm or not (shift_mm or tilt_deg)):
        problems.append(
            "a surface error needs both `surface_rms_mm` and `correlation_mm`. The second is the correlation length in "
            "mm, such as a tenth of the diameter"
        )
    elif not (rms_mm or shift_mm or tilt_deg):
        problems.append(
            "no tolerance is given. Use `surface_rms_mm` with `correlation_mm`, `feed_shift_mm` or `feed_tilt_deg`"
        )
    if not (isinstance(trials, Integral) and 1 <= trials <= _MAX_TRIALS):
        problems.append(f"`trials` {trials}: must be a whole number from 1 to {_MAX_TRIALS}")
    if not (isinstance(seed, Integral) and seed >= 0):
        problems.append(f"`seed` {seed}: must be a whole number, 0 or more")
    if problems:
        raise InputError(*problems)
