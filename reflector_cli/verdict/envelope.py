"""An antenna's own envelope in azimuth: a mask that it is certain to meet throughout a band.

It lies above the directivity with its roughness and its uncertainty. It is then judged as any mask is, and raised by
whatever that finds lacking.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.design.beam import Beam
from reflector_cli.figures.gain import losses_db
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.upper_line import over_lobes, upper_line
from reflector_cli.requirements.goals.bands import Band
from reflector_cli.requirements.goals.cut_envelope import top_deg
from reflector_cli.requirements.goals.mounting import RIGHT, evident_up, mounts_deg, ports_on
from reflector_cli.solvers.solution import dbi
from reflector_cli.spec.model import GoalSpec
from reflector_cli.spec.tables import EnvelopeCut, GoalTable
from reflector_cli.study.study import Study
from reflector_cli.verdict.band import first_frequencies
from reflector_cli.verdict.judges.kinds import judge_of
from reflector_cli.verdict.judges.mask import MaskJudge
from reflector_cli.verdict.margin_at import field_doubts
from reflector_cli.verdict.margins import margins_of
from reflector_cli.verdict.roughness import RoughShift, diffuse_of
from reflector_cli.verdict.uncertainty.doubt import shift_by
from reflector_cli.verdict.uncertainty.feed import feed_rival

_NAME = "envelope"
_MOST_POINTS = 121  # in a cut
_SAMPLES = 24  # per beamwidth
_RESERVE_DB = 0.25  # for another search of the band, which tries other frequencies
_ROUGH_DEVIATE = 4.0  # about what the worst of a thousand lobes reaches
# A symmetric antenna has no cross-polar field in its principal planes, but no mount is level to better than this.
_ROLL_DEG = 1.0
_MAX_ROUNDS = 6


@dataclass(frozen=True)
class OwnEnvelope:
    """`gains_dbi` are at the bottom, the middle and the top of the band, after losses, in the weakest polarisation.

    `widths_deg` are in azimuth and in elevation, at mid band; or none, if the beam has no half-power points.
    """

    band_ghz: Band
    gains_dbi: tuple[float, ...]
    widths_deg: tuple[float, ...]
    cuts: Sequence[EnvelopeCut]


def own_envelope(study: Study, ports: Sequence[Beam], band: Band) -> OwnEnvelope:
    """`ports` are one beam in its polarisations."""
    beam, listed = ports[0], [band[0], round(sum(band) / 2, 9), band[1]]
    mounts = mounts_deg(evident_up(beam.spec, beam.target, beam.geometry, beam.geometry.unshaped))
    # Any mask in these cuts has the same frequencies, samples and doubts.
    flat = EnvelopeCut(0, False, "", False, np.array([[-180, 0], [0, 0], [180, 0]]))
    spec = GoalSpec.model_validate({"mask": _NAME, "bands_ghz": [[*band]]})
    ports = [one.with_goal(spec, GoalTable(_NAME, cuts=EnvelopeCut.packed([flat]))) for one in ports]
    step_deg = max(round(beam.geometry.beamwidth_deg(band[1]) / _SAMPLES, 2), 0.01)
    side = np.append(np.arange(0, 180 - step_deg, step_deg), 180).round(2)
    angles, highest = np.r_[-side[:0:-1], side], dict[tuple[str, bool], Array]()
    fields = [[study.field(one, frequency) for one in ports] for frequency in listed]
    gains_dbi = [round(min(one.peak.value - sum(losses_db(one).values()) for one in own), 2) for own in fields]
    widths_deg = (fields[1][0].survey().beamwidth_deg or ())[:: 1 if mounts[0] % 180 else -1]
    for one in ports:
        for frequency in sorted({*first_frequencies(study, one, one.goals[0], band, band)[0], *listed}):
            judge = cast(MaskJudge, judge_of(study, one.goals[0], study.field(one, frequency)))
            # Planning tools add the envelope to the gain at their own frequency, which may be less than at mid band.
            rise_db = max(gains_dbi[1] - judge.field.peak.value, 0)
            for up_deg in mounts:
                (port,) = ports_on(up_deg, one.polarizations[0])
                for is_cross, levels in zip((False, True), _certain_dbi(judge, up_deg + RIGHT, angles), strict=True):
                    highest[port, is_cross] = np.maximum(highest.get((port, is_cross), -np.inf), levels + rise_db)
    lines = {key: upper_line(angles, highest[key], _MOST_POINTS - 3) for key in sorted(highest)}
    raised_db, free_deg = _RESERVE_DB, top_deg(beam.geometry.equivalent_diameter_m, band[1])
    for _ in range(_MAX_ROUNDS):
        cuts = [
            EnvelopeCut(0, False, *key, _finished(line, raised_db, gains_dbi[1], free_deg * (not key[1])))
            for key, line in lines.items()
        ]
        table = GoalTable(_NAME, cuts=EnvelopeCut.packed(cuts), gain_dbi=gains_dbi[1])
        goals = [(one, one.with_goal(spec, table).goals[0]) for one in ports]
        spare_db = min(one.spare_db for one in margins_of(study, goals, study.cluster.spec.analysis.share))
        if spare_db >= _RESERVE_DB / 2:
            return OwnEnvelope(band, (*gains_dbi,), widths_deg, cuts)
        raised_db += _RESERVE_DB - spare_db
    raise InputError("no envelope was found that this antenna is certain to meet")


def _certain_dbi(judge: MaskJudge, plane_deg: float, angles_deg: Array) -> list[Array]:
    """Above the co-polar and the cross-polar lobes, at these angles (n,) along a cut."""
    study, field, cut = judge.study, judge.field, judge.samples(plane_deg % 180)
    levels_dbi, doubts = cut.levels_dbi, field_doubts(study, field)
    if rival := feed_rival(judge, 0.0):
        theirs = rival.study.field(judge.beam, judge.frequency_ghz).solution
        levels_dbi = np.maximum(levels_dbi, theirs.levels_dbi(cut.view_deg))
    if diffuse := diffuse_of(study, field.optics):
        judge = judge.under(RoughShift(diffuse, {1: _ROUGH_DEVIATE}, sum(field.solution.roughness_db)))
    levels_dbi = judge.under(shift_by([one.bound for one in doubts if one.bound])).shifted(cut.view_deg, levels_dbi)
    co, cross = 10 ** ((levels_dbi.T + sum(one.scale_db for one in doubts)) / 20)
    along_deg = angles_deg * (1 if plane_deg % 360 < 180 else -1)
    levels = dbi(co), dbi(cross + np.radians(_ROLL_DEG) * co)
    return [np.interp(along_deg, cut.theta_deg, over_lobes(cut.theta_deg, one)) for one in levels]


def _finished(points: Array, raised_db: float, gain_dbi: float, free_deg: float) -> Array:
    """Rounded up. The top of the beam is cut off at the gain, if that lies within the angle that a mask leaves free."""
    angles, levels = points[:, 0], np.ceil(100 * (points[:, 1] + raised_db)) / 100
    levels[[0, -1]] = levels[[0, -1]].max()  # they are one direction
    rounded, fine = np.column_stack([angles, levels]), np.arange(-180, 180, 0.01).round(2)
    over = fine[np.interp(fine, angles, levels) >= gain_dbi]
    if not len(over) or np.abs(over).max() + 0.01 >= free_deg:
        return rounded
    ends = (over[[0, -1]] + [-0.01, 0.01]).round(2)
    top = [(angle, gain_dbi) for angle in np.unique([*ends, np.clip(0, *ends)])]
    return np.vstack([rounded[angles < ends[0]], top, rounded[angles > ends[1]]])
