"""The stations at which roughness can break each kind of goal."""

from dataclasses import replace

import numpy as np

from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.coverage.area import Region
from reflector_cli.requirements.goals.demand import NO_LIMIT_DB
from reflector_cli.solvers.solution import FLOOR_DBI, dbi
from reflector_cli.verdict.judges.beamwidth import BeamwidthJudge
from reflector_cli.verdict.judges.gain import GainOverTemperatureJudge
from reflector_cli.verdict.judges.interference import InterferenceJudge
from reflector_cli.verdict.judges.judge import Judge
from reflector_cli.verdict.judges.mask import MaskJudge
from reflector_cli.verdict.scatter.diffuse import RIM_REACH_DEG, Diffuse
from reflector_cli.verdict.scatter.odds import amplitudes
from reflector_cli.verdict.scatter.stations import Stations

_ALONG = 6  # stations in a beamwidth of an outline or a cut
_MOSTLY_FIXED = 0.6  # a contour that includes a coverage of this share of its width does not follow the beam


def sides_of(judge: Judge, diffuse: Diffuse) -> list[Stations]:
    """Those of the judged level, and then those of any reference. Their margins add up to the goal's."""
    demand, field = judge.demand, judge.field
    if isinstance(judge, BeamwidthJudge):
        return [_ends_of_width(judge)]
    if isinstance(judge, MaskJudge):
        return [_under_mask(judge), *([_top_of_mask(judge)] if demand.reference else [])]
    view_deg, levels_dbi = _samples(judge)
    limit_db, is_ratio = judge.limit_db(view_deg), not demand.co_polar_sense
    own = Stations(
        view_deg,
        levels_dbi,
        np.full(len(view_deg), int(is_ratio)),
        -demand.co_polar_sense or 1,
        lambda chosen, levels: demand.margins_db(levels, limit_db[chosen], 0.0),
        is_ratio,
        rises_db=(lambda *at: _rises_db(judge, diffuse, *at)) if isinstance(judge, InterferenceJudge) else None,
        smooth_db=sum(judge.solution.roughness_db) * (demand.co_polar_sense < 0 and demand.reference != "floor"),
    )
    if not demand.reference:
        return [own]
    if demand.reference != "floor":
        spacing_deg, peak = judge.solution.beamwidth_deg / 3, np.array([field.peak.view_deg])
        view_deg = peak if demand.reference == "peak" else _stations(judge.beam.coverage, spacing_deg)
        levels_dbi = field.map.levels_dbi(view_deg)
    shape_db = judge.shape_db(view_deg) if demand.reference == "floor" else np.zeros(len(view_deg))
    co_polar = np.zeros(len(view_deg), int)
    return [own, Stations(view_deg, levels_dbi, co_polar, -1, lambda chosen, levels: levels[..., 0] - shape_db[chosen])]


def is_pointed(judge: Judge) -> bool:
    """Whether its region moves with each antenna's own beam, so that a squint does no harm."""
    if judge.goal.within_db and judge.goal.includes_coverage:
        fixed, whole = (abs(np.subtract(*one.bounds_deg())) for one in (judge.beam.coverage, judge.region))
        return bool(fixed < _MOSTLY_FIXED * whole)
    return bool(judge.goal.within_db) or (judge.follows_beam and judge.goal.has_own_region)


def noise_rise_db(judge: Judge, diffuse: Diffuse, size: int) -> float:
    """For G/T: the scattered power sees more of the ground than the beam does."""
    if not isinstance(judge, GainOverTemperatureJudge):
        return 0.0
    rises_k = judge.excess_k(diffuse.directions.reshape(-1, 3) @ judge.solution.frame) @ diffuse.shares(size).ravel()
    return float(10 * np.log10(max((judge.systems_k + rises_k).max(), judge.least_k) / judge.systems_k.max()))


def _stations(region: Region, spacing_deg: float) -> Array:
    return np.append(region.stations(spacing_deg), region.outline(3 * spacing_deg / _ALONG))


def _samples(judge: Judge) -> tuple[Array, Array]:
    """Places (n,) and levels (n, 2), from the samples of its search."""
    outline, found = judge.region.outline(judge.solution.beamwidth_deg / _ALONG), []
    for tile in judge.search.tiles():
        nodes = (nodes := tile.nodes_deg)[np.abs(nodes) <= RIM_REACH_DEG]
        places = np.append(nodes[judge.region.covers(nodes)], outline[tile.holds(outline)])
        found += [(places, tile.levels(places))] if len(places) else []
    view_deg, levels_dbi = map(np.concatenate, zip(*found, strict=True))
    return view_deg, levels_dbi


def _under_mask(judge: MaskJudge) -> Stations:
    """Each limit of each place is a station. It has all of any allowance."""
    if planes := judge.demand.planes_deg:
        cuts = [judge.samples(plane) for plane in planes]
        view_deg, levels_dbi = (
            np.concatenate([one.view_deg for one in cuts]),
            np.vstack([one.levels_dbi for one in cuts]),
        )
        limit_db = np.vstack([judge.allowed(plane, judge.samples(plane).levels_dbi).limit_db for plane in planes])
        some = _tops(limit_db - levels_dbi)
        view_deg, levels_dbi, limit_db = view_deg[some], levels_dbi[some], limit_db[some]
    else:
        view_deg, levels_dbi = _samples(judge)
        limit_db = judge.allowed_all_round_db(view_deg)
    rows, components = np.nonzero((limit_db < NO_LIMIT_DB) | [True, False])
    limit_db, levels_dbi = limit_db[rows], np.where(components[:, None] == [0, 1], levels_dbi[rows], FLOOR_DBI)
    own = Stations(view_deg[rows], levels_dbi, components, 1, lambda at, levels: (limit_db[at] - levels).min(axis=-1))
    return replace(own, smooth_db=sum(judge.solution.roughness_db))


def _top_of_mask(judge: MaskJudge) -> Stations:
    levels_dbi = judge.field.map.levels_dbi(peak := np.array([judge.peak_deg]))
    return Stations(peak, levels_dbi, np.zeros(1, int), -1, lambda _, levels: levels[..., 0] - judge.top_dbi)


def _tops(room_db: Array) -> Array:
    """Of a cut's samples (n, 2): every fourth, and each that has less room than its neighbours."""
    padded = np.pad(room_db, ((1, 1), (0, 0)), constant_values=np.inf)
    return ((room_db < padded[:-2]) & (room_db <= padded[2:])).any(axis=1) | (np.arange(len(room_db)) % 4 == 0)


def _ends_of_width(judge: BeamwidthJudge) -> Stations:
    """The half-power points move out if their levels rise against the peak's, by that rise over the slope."""
    ends, step_deg = np.array(judge.ends_deg), judge.solution.beamwidth_deg / 16
    levels_dbi = judge.field.map.levels_dbi(judge.view_deg(ends + step_deg * np.array([[0], [-1], [1]])))
    per_db = 2 * step_deg / np.abs(levels_dbi[1, :, 0] - levels_dbi[2, :, 0]).clip(0.01)
    view_deg, peak = judge.view_deg(ends), np.array([judge.peak_deg])

    def margins_db(chosen: Array, levels: Array) -> Array:
        widening = per_db.sum() * (levels[..., 0] - levels_dbi[0, chosen, 0]) / max(np.ptp(ends), step_deg)
        return judge.demand.width_margin_db(max(np.ptp(ends), step_deg) * np.maximum(1 + widening, 0.1))

    summed = np.append(view_deg, peak), np.append(per_db / per_db.sum(), -1)
    amplitude = 10 ** (np.append(levels_dbi[0, :, 0], judge.reference_dbi) / 20)
    return Stations(view_deg, levels_dbi[0], np.zeros(2, int), 1, margins_db, as_sum=(summed[0], summed[1] / amplitude))


def _rises_db(judge: InterferenceJudge, diffuse: Diffuse, view_deg: Array, size: int) -> Array:
    """Quantiles of the interference's rise. Each beam scatters about its axis, and the strongest sets the spread."""
    axes_deg = np.array([one.axis_deg - judge.beam.axis_deg for one in judge.others.beams])
    is_crossed = np.array([one.polarizations[0] == judge.beam.polarizations[1] for one in judge.others.beams])
    powers = diffuse.power((view_deg[:, None] - axes_deg).ravel(), size).reshape(len(view_deg), -1, 2)
    powers, plain_dbi = np.where(is_crossed, powers[..., 1], powers[..., 0]), judge.others.levels_dbi(view_deg)
    rest, spread = powers.sum(axis=1) - powers.max(axis=1), np.sqrt(powers.max(axis=1) / 2)
    return dbi(amplitudes(np.sqrt(10 ** (plain_dbi / 10) + rest), spread, spread)) - plain_dbi
