"""The trials of `tolerance`, and their statistics."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from reflector_cli.as_built.tolerance.band import Band
from reflector_cli.as_built.tolerance.model import Draws, Model
from reflector_cli.as_built.tolerance.noise import for_skirt
from reflector_cli.as_built.tolerance.roughness import correlating, resolving
from reflector_cli.common.cores import usable_threads
from reflector_cli.common.findings import Note
from reflector_cli.common.progress import Progress
from reflector_cli.design.beam import Beam, beams_and_goals
from reflector_cli.design.provenance import Roughness
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.requirements.goals.goal import Goal
from reflector_cli.solvers.currents import Sampling
from reflector_cli.study.interference import SharedStations, with_interferers
from reflector_cli.study.study import Study
from reflector_cli.verdict.check import failure_warnings
from reflector_cli.verdict.margins import goal_margins
from reflector_cli.verdict.method import settled
from reflector_cli.verdict.roughness import correlations_m, diffuse_of

# Trials are drawn this many at a time, each batch from its own seed, so the number of cores does not change them.
_BATCH = 20
# A short correlation length raises a mirror's number of samples, up to this.
_MAX_SAMPLES = {"main": 20_000, "subreflector": 4000}
_USUAL_SIZE = 0.1  # of a mirror's diameter: the correlation length, if none is given and no goal has a worst one


@dataclass(frozen=True)
class Cause:
    """The mean loss with only this error, and its `share` of the sum of all such losses."""

    mean_loss_db: float
    share: float


@dataclass(frozen=True)
class Tolerance:
    """Of one `beam`, at one frequency and co-polar `polarization`. A loss is that of the minimum directivity in the
    coverage, which is `nominal_dbi` with no errors.

    `share_met` is the yield: the fraction of trials that meet every goal, at all its frequencies and in every
    beam and polarisation; None with no goals. `goal_yields` has the same for each goal alone. `surface_rms_mm` and
    `correlation_mm` are the trials' roughness, for each mirror in the order that a ray meets them.
    """

    frequency_ghz: float
    nominal_dbi: float
    mean_loss_db: float
    p95_loss_db: float
    share_met: float | None
    goal_yields: dict[str, float]
    causes: dict[str, Cause]
    losses_db: Array
    warnings: tuple[Note, ...]
    polarization: str | None = None
    feed_polarization: str | None = None
    beam: str = "main"
    surface_rms_mm: tuple[float, ...] = ()
    correlation_mm: tuple[float, ...] = ()

    def __repr__(self) -> str:
        met = "" if self.share_met is None else f", yield {self.share_met:.1%}"
        return f"<Tolerance: {self.frequency_ghz:g} GHz, mean loss {self.mean_loss_db:.3f} dB{met}>"


class Errors(NamedTuple):
    """The mirrors' roughness, and the feed's rms errors along and about each axis. A tilt is in rad."""

    roughness: Roughness
    shift_m: float
    tilt: float


def tolerances(
    study: Study, jobs: Sequence[tuple[Beam, float]], errors: Errors, trials: int, seed: int, on_progress: Progress
) -> list[Tolerance]:
    """For each pair of a beam and a frequency. The trials' roughness takes the place of the study's."""
    rough, worst_ghz, ways = _as_rough(study, errors.roughness)
    smooth = Study(study.result, antenna=study.antenna, roughness=Roughness((0.0,) * len(study.antenna.mirrors), ()))
    smooth = smooth if any(study.roughness.rms_mm) else study
    bands = _bands(smooth, rough, [*jobs, *worst_ghz], ways)
    # A matrix product split among threads is summed in another order.
    with threadpool_limits(1, user_api="blas"):
        batches = _Batches(smooth, bands, errors._replace(roughness=rough.roughness), seed)
        outcomes = batches.run(math.ceil(trials / _BATCH), on_progress)[..., :trials]
    judged = np.split(outcomes, np.cumsum([1 + len(band.goal_names) for band in bands[:-1]], dtype=int), axis=1)
    is_met = {goal.name: np.ones(trials, bool) for _, goal in beams_and_goals(study.beams)}
    for band, rows in zip(bands, judged, strict=True):
        for name, row in zip(band.goal_names, rows[0, 1:], strict=True):
            is_met[name] &= row > 0
    warnings = failure_warnings(settled(study))
    return [
        _statistics(band, rows[:, 0], batches.causes, is_met, warnings, rough.roughness)
        for band, rows in zip(bands, judged, strict=True)
        if (band.field.beam, band.field.frequency_ghz) in jobs
    ]


def _as_rough(study: Study, roughness: Roughness) -> tuple[Study, list[tuple[Beam, float]], dict[str, str]]:
    """The study with this roughness, at its worst size if it has none; and each goal's worst frequency and way."""
    rough = Study(study.result, antenna=study.antenna, roughness=roughness)
    is_sought = any(roughness.rms_mm) and not all(roughness.correlations_m) and roughness != study.roughness
    margins = (rough if is_sought else study).once(goal_margins)
    sized = [(one.yield_percent, one.margin_db, one.correlation_m) for one in margins if one.correlation_m]
    is_found = sized and not roughness.correlations_m[-1]
    size = min(sized)[2] / study.antenna.geometry.sizes_m()["main"] if is_found else _USUAL_SIZE
    roughness = roughness._replace(correlations_m=correlations_m(rough, size))
    pairs = zip(beams_and_goals(study.beams), margins, strict=True)
    worst_ghz = [(beam, margin.frequency_ghz) for (beam, _), margin in pairs]
    ways = {margin.name: margin.way or "" for margin in margins}
    return Study(study.result, antenna=study.antenna, roughness=roughness), worst_ghz, ways


class _Batches:
    """Draws antennas and judges them in every band. `causes` names the errors that are not 0."""

    def __init__(self, study: Study, bands: list[Band], errors: Errors, seed: int) -> None:
        self._bands, self._errors, self._seed, self._horns = bands, errors, seed, study.cluster.horns
        rms_mm, self._surfaces = errors.roughness.rms_mm, study.antenna.geometry.of_each_part("surface")
        lengths_m = [one if rms and one else math.inf for rms, one in zip(*errors.roughness, strict=True)]
        samplings = _samplings(bands, lengths_m)
        self._blurs = [
            np.float32(1e-3 * rms) * correlating(mirror.on(*mirror.nodes(*sampling)[:2]).position_m.reshape(-1, 3), one)
            if rms
            else None
            for mirror, sampling, rms, one in zip(study.antenna.mirrors, samplings, rms_mm, lengths_m, strict=True)
        ]
        sizes = dict(zip(self._surfaces, rms_mm, strict=True)) | {
            "feed shift": errors.shift_m,
            "feed tilt": errors.tilt,
        }
        self.causes = [name for name, size in sizes.items() if size]
        self._models = [Model(band.optics, samplings, band.stations_deg, band.total) for band in bands]
        for band, model in zip(bands, self._models, strict=True):
            band.follow_noise(model, lengths_m[-1])

    def run(self, count: int, on_progress: Progress) -> Array:
        """Losses and successes: (all errors and then each alone, the rows of every band, trial)."""
        outcomes, pool = [], ThreadPoolExecutor(usable_threads())
        try:
            for outcome in pool.map(self._batch, range(count)):
                outcomes.append(outcome)
                if on_progress:
                    on_progress(len(outcomes) / count)
        finally:
            pool.shutdown(cancel_futures=True)
        return np.concatenate(outcomes, axis=-1)

    def _batch(self, index: int) -> Array:
        drawn, randoms = {}, [np.random.default_rng([self._seed, index, cause]) for cause in range(4)]
        drawn["feed shift"] = self._errors.shift_m * randoms[0].standard_normal((len(self._horns), _BATCH, 3))
        drawn["feed tilt"] = self._errors.tilt * randoms[1].standard_normal((len(self._horns), _BATCH, 3))
        for name, blur, random in zip(self._surfaces, self._blurs, randoms[2:], strict=False):
            if blur is not None:
                drawn[name] = blur @ random.standard_normal((blur.shape[1], _BATCH), np.float32)
        choices = [self.causes, *([name] for name in self.causes if len(self.causes) > 1)]
        return np.array([self._judged({name: drawn[name] for name in chosen}) for chosen in choices])

    def _judged(self, drawn: Mapping[str, Array]) -> Array:
        mirrors, draws = [*map(drawn.get, self._surfaces)], []
        for horn in (self._horns.index(band.field.beam) for band in self._bands):
            shifts, tilts = (drawn[name][horn] if name in drawn else None for name in ("feed shift", "feed tilt"))
            draws.append(Draws(mirrors, shifts, tilts))
        solved = [model(one) for model, one in zip(self._models, draws, strict=True)]
        fields = [one.field for one in solved]
        return np.vstack(
            [band.judge(one, own, fields) for band, one, own in zip(self._bands, draws, solved, strict=True)]
        )


def _bands(study: Study, rough: Study, wanted: Sequence[tuple[Beam, float]], ways: dict[str, str]) -> list[Band]:
    """Those that are wanted, those that only a goal has, and those that only interfere."""
    judged = [*wanted, *((one, frequency) for one in study.beams for frequency in one.goal_frequencies_ghz)]

    def clauses(beam: Beam) -> list[Goal]:
        return [clause for goal in beam.goals for clause in goal.ways[ways[goal.name]]]

    bands = [
        Band(study, study.field(*job), clauses(job[0]), diffuse_of(rough, rough.field(*job).optics))
        if job in judged and any(rough.roughness.rms_mm)
        else Band(study, study.field(*job), clauses(job[0]) if job in judged else ())
        for job in with_interferers(study.cluster, judged)
    ]
    shared = SharedStations(
        study.cluster, *zip(*((one.field, one.stations_deg, one.total) for one in bands), strict=True)
    )
    for band in bands:
        band.share_stations(shared)
    for index, band in enumerate(bands):
        band.stations_deg, band.total = shared.view_deg[index], shared.total(index)
    return bands


def _samplings(bands: list[Band], correlations_m: Sequence[float]) -> list[Sampling]:
    """One for each mirror, the same at every frequency, so that a trial is the same antenna at all of them."""
    scene = bands[0].optics.scene
    samplings = [
        resolving(mirror, correlation_m, _MAX_SAMPLES[part])
        for mirror, part, correlation_m in zip(scene.mirrors, scene.geometry.parts, correlations_m, strict=True)
    ]
    for band in bands:
        needed = [coupling.sampling for coupling in band.optics.couplings]
        if any(goal.demand.needs_noise for goal in band.field.beam.goals):
            needed = [*map(for_skirt, needed)]
        needed.append(band.optics.sampling_for(direction_of_view(band.stations_deg)).finer(1.1))
        samplings = [one.at_least(other) for one, other in zip(samplings, needed, strict=True)]
    return samplings


def _statistics(
    band: Band, losses: Array, names: list[str], is_met: dict[str, Array], warnings: tuple[Note, ...], rough: Roughness
) -> Tolerance:
    """`losses` (1 + causes, trials); one cause has no row of its own. `is_met` has (trials,) for each goal.

    The figures are rounded, since their last digits depend on the number of threads.
    """
    alone = losses[-len(names) :].mean(axis=1).round(5)
    shares = np.maximum(alone, 0) / max(np.maximum(alone, 0).sum(), 1e-12)
    return Tolerance(
        frequency_ghz=band.optics.frequency_ghz,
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
        polarization=band.field.beam.polarizations[0],
        feed_polarization=band.field.beam.feed.polarization,
        beam=band.field.beam.name,
        surface_rms_mm=rough.rms_mm,
        correlation_mm=tuple(round(1e3 * one, 3) for one in rough.correlations_m if one and any(rough.rms_mm)),
    )
