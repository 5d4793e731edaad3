"""Where the real feed may differ from its model."""

from functools import cache

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.figures.shadow import is_in_shadow
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.numerics.arrays import Array, full_turn, length
from reflector_cli.numerics.constants import DB_PER_LOG
from reflector_cli.numerics.frames import direction, direction_of_view
from reflector_cli.requirements.coverage.area import in_box
from reflector_cli.solvers.solution import Solution
from reflector_cli.study.solver_doubts import HORN_MESH
from reflector_cli.study.study import Study
from reflector_cli.study.variants import RealBodies, RealFeeds, RealFeedsAndBodies
from reflector_cli.verdict.judges.judge import Judge
from reflector_cli.verdict.uncertainty.doubt import Bound, Doubt, Rival, shift_by

# A rival is solved if its taper differs by this much, or if its direct field could take this much of the margin.
_TAPER_DB, _DIRECT_DB = 0.2, 0.05
# The most that a horn of the same taper loses by the shape of its main lobe, by `Demand.co_polar_sense`.
_OF_SHAPE_DB = {1: 1.5, 0: 2.0, -1: 10.0}
_LOST_IN_BEAM = 10 ** (-45 / 20)  # of the peak: round the beam, a weaker direct field is no reason for a rival
# The cross-polar peak of a good corrugated horn: at mid band, where its grooves are resonant, and this far from there.
# Two designs by mode matching have −45 and −36 dB.
_BALANCED_DB, _UNBALANCED_DB, _OFF_CENTRE = -48, -35, 0.15
# A horn's model has no currents on the outside, whose effect fades between these sizes, in wavelengths. At the smaller,
# a dish with an open guide as metal has this much less gain, and its sidelobes are higher by a share of their field or
# of the peak's. The guide's back lobe is in √directivity.
_OPEN_GUIDE, _SMALL_HORN = 0.75, 1.3
_GUIDE_DB, _GUIDE_SHARE, _GUIDE_OF_PEAK, _GUIDE_BACK_LOBE = 0.4, 0.17, 0.007, 0.65
_WIDE_HORN_DB = 0.15  # with flares of 32° to 45°, horns as metal gave up to 0.12 dB less gain than their rivals
# Waves that are not followed in to the mirror hardly focus. Against direct sums, they gave 1% of the limit on a field.
_UNFOCUSED = 0.1
_MAX_RIM_DB = 20  # a weaker rim no longer sets the sidelobes
_NIL_SHARE = 1e-7  # of the feed's power


def feed_doubts(study: Study, field: BeamField) -> list[Doubt]:
    solution, feed, doubts = field.solution, field.solution.feed, []
    if feed.port:
        doubts.append(_horn_mesh(field, feed.port.field_error))
    elif feed.horn and (size := feed.horn.aperture_m * solution.wavenumber / (2 * np.pi)) < _SMALL_HORN:
        doubts.append(_small_horn(field, size))
    if feed.horn and study.once(RealFeeds).rival(field.beam, field.frequency_ghz):
        doubts.append(Doubt(_finding(feed, "taper"), scale_db=_WIDE_HORN_DB))
    distance_m = study.once(_distance_m, field.beam.feed)
    shares = {
        Finding("gaps_in_feed_file", remedy=Finding("give_more_cuts")): feed.unknown_share,
        Finding("near_field_incomplete", distance_m=distance_m, remedy=Finding("give_more_distance")): (
            _UNFOCUSED**2 * feed.share_left_out(field.frequency_ghz, distance_m)
        ),
    }
    doubts += [Doubt(one, _of_power(solution, share)) for one, share in shares.items() if share > _NIL_SHARE]
    demands = (goal.demand for goal in field.beam.goals)
    if feed.lacks_cross_polar and any(one.senses[1] or one.has_interferers for one in demands):
        level_db = _cross_polar_db(field.frequency_ghz, study.cluster.horns.mid_band_ghz(field.beam))
        finding = Finding("feed_cross_polar", level_db=round(level_db), remedy=Finding("give_feed_file"))
        doubts.append(Doubt(finding, _cross_polar(field, level_db)))
    return doubts


def _distance_m(study: Study, feed: Feed) -> float:
    """To the nearest point of the first mirror."""
    points = study.antenna.mirrors[0].on(np.linspace(0, 1, 5), full_turn(24)).position_m
    return float(length(points - feed.position_m).min())


def _rays(solution: Solution, view_deg: Array) -> tuple[Array, Array]:
    """Unit vectors (..., 3) in the main frame, and whether the first mirror hides the feed from each."""
    rays = direction_of_view(view_deg) @ solution.frame
    return rays, is_in_shadow(solution.scene.mirrors[0], solution.feed.position_m, rays)


def _small_horn(field: BeamField, wavelengths: float) -> Doubt:
    weight = (_SMALL_HORN - wavelengths) / (_SMALL_HORN - _OPEN_GUIDE)

    def bound(view_deg: Array, amplitudes: Array) -> Array:
        of_dish = np.minimum(_GUIDE_SHARE * amplitudes[..., :1], _GUIDE_OF_PEAK * 10 ** (field.peak.value / 20))
        return weight * (of_dish + _GUIDE_BACK_LOBE * ~_rays(field.solution, view_deg)[1][..., None]) * np.ones(2)

    finding = Finding("small_horn", wavelengths=wavelengths, remedy=Finding("give_feed_file"))
    return Doubt(finding, bound, weight * _GUIDE_DB)


def _horn_mesh(field: BeamField, error: float) -> Doubt:
    """The horn's pattern is wrong by this share of its peak, which is a larger share of the field at the rim."""
    feed, of_cross = field.solution.feed, _cross_polar(field, 2 * DB_PER_LOG * np.log(error))
    at_rim = error * 10 ** (min(max(field.beam.illumination.rim_taper_db), _MAX_RIM_DB) / 20)
    direct, peak = error * np.sqrt(feed.power(feed.frame[2])), 10 ** (field.peak.value / 20)

    def bound(view_deg: Array, amplitudes: Array) -> Array:
        co_polar = np.minimum(at_rim * amplitudes[..., :1], error * peak)
        lit = direct * ~_rays(field.solution, view_deg)[1][..., None]
        return of_cross(view_deg, amplitudes) + co_polar * [1, 0] + lit

    return Doubt(HORN_MESH, bound)


def _of_power(solution: Solution, share: float) -> Bound:
    """An unknown field with this share of the power. No aperture gives it more than its ideal directivity."""
    return lambda _, amplitudes: np.full(amplitudes.shape, np.sqrt(share * solution.ideal_directivity))


def _cross_polar_db(frequency_ghz: float, mid_band_ghz: float | None) -> float:
    """The grooves' admittance, and so the cross-polar field, grows in proportion to the distance from resonance."""
    distance = abs(frequency_ghz / (mid_band_ghz or frequency_ghz) - 1) / _OFF_CENTRE
    return float(10 * np.log10(10 ** (_BALANCED_DB / 10) + distance**2 * 10 ** (_UNBALANCED_DB / 10)))


def _cross_polar(field: BeamField, level_db: float) -> Bound:
    """A horn's cross-polar field is its co-polar field times κ·s²·sin 2φ, where s is 1 at the rim.

    In the far field that factor is a second derivative of the co-polar pattern. Far from the beam, the rim gives all
    the field. For a Gaussian beam, the cross-polar peak lies where the taper is one neper, and that sets κ.
    """
    solution = field.solution
    kappa = np.e * 10 ** (level_db / 20) * max(field.beam.illumination.rim_taper_db) / (2 * DB_PER_LOG)

    @cache
    def steps_deg() -> Array:
        # Each is a radian of phase at the rim, along x, y and the two diagonals.
        widths_m = np.ptp(solution.scene.mirrors[-1].rim_m(72) @ solution.frame[:2].T, axis=0)
        x, y = np.degrees(2 / (solution.wavenumber * widths_m))
        return np.array([x, 1j * y, (x + 1j * y) / np.sqrt(2), (x - 1j * y) / np.sqrt(2)])

    def bound(view_deg: Array, amplitudes: Array) -> Array:
        found, is_near = amplitudes[..., :1] * [0, kappa], in_box(view_deg, *field.lobe_box)
        if is_near.any():
            sums = field.map.field(view_deg[is_near] + np.outer([1, -1], steps_deg())[..., None])[..., 0].sum(axis=0)
            found[is_near, 1] = kappa * np.linalg.norm(sums[::2] - sums[1::2], axis=0)
        return found

    return bound


def feed_rival(judge: Judge, margin_db: float) -> Rival | None:
    """The antenna with a real feed in a real body, for a goal with this margin."""
    study, found = judge.study, judge.solution.scene.obstacles
    is_open = found.omits_feed or any(one.size != "given" for one in found.bodies)
    has_wall = is_open and study.once(RealBodies).obstacles(judge.beam, judge.frequency_ghz) != found
    if not (of_feed := _real_feed(judge, margin_db)):
        return Rival(Finding("feed_body", remedy=Finding("give_body")), study.once(RealBodies)) if has_wall else None
    if has_wall:
        return Rival(Finding("feed_and_body", remedy=Finding("give_feed_and_body")), study.once(RealFeedsAndBodies))
    return Rival(of_feed, study.once(RealFeeds), margin_db if of_feed.values.get("reason") == "shape" else 0.0)


def _real_feed(judge: Judge, margin_db: float) -> Finding | None:
    """A rival costs as much as the antenna itself, so it is given only where the two feeds can differ."""
    study, frequency = judge.study, judge.frequency_ghz
    for beam in (judge.beam, *(study.cluster.interferers(judge.beam) if judge.demand.has_interferers else ())):
        if not (rival := study.once(RealFeeds).rival(beam, frequency)):
            continue
        own, reason = beam.feed.at(frequency), None
        # Beyond half the near zone, two feeds that each have a near field differ as their patterns do.
        zone_m = 2 * own.diameter_m(frequency) ** 2 * judge.solution.wavenumber / (2 * np.pi)
        is_exact = own.has_near_field or (own.is_formula and len(study.antenna.mirrors) == 1)
        if abs(_taper_db(rival) - _taper_db(own)) > _TAPER_DB:
            reason = "taper"
        elif (own.is_formula or not is_exact) and study.once(_distance_m, beam.feed) < zone_m / (1 + is_exact):
            reason = "near"
        elif beam is judge.beam and (own.is_formula or not own.has_near_field) and _sees_feed(judge, rival):
            reason = "direct"
        elif own.is_formula and 0 <= margin_db < _OF_SHAPE_DB[judge.demand.co_polar_sense]:
            reason = "shape"
        if reason:
            return _finding(own, reason)
    return None


def _finding(feed: Feed, reason: str) -> Finding:
    if feed.is_formula:
        return Finding("real_horn", reason=reason, remedy=Finding("give_real_feed"))
    if feed.file_facts and reason == "taper":
        return Finding("pattern_of_other_frequency", remedy=Finding("give_more_patterns"))
    return Finding("wide_horn" if feed.horn else "feed_without_phase", remedy=Finding("give_feed_file"))


def _taper_db(feed: Feed) -> float:
    """In the x plane, where even an elliptical beam's taper is at `taper_angle`."""
    power = feed.power(direction(np.array([0, feed.mount.taper_angle]), np.array(0)) @ feed.frame)
    return float(-10 * np.log10(power[1] / power[0] + 1e-12))


def _sees_feed(judge: Judge, rival: Feed) -> bool:
    """Whether the goal depends on the feed's direct field, in which the rival differs."""
    field, solution, own = judge.field, judge.solution, judge.solution.feed
    if judge.demand.needs_noise and own.is_formula:
        return True
    # With no near field, about this much of the feed's field is left in the mirror's shadow: see `figures.shadow`.
    kr = solution.wavenumber * judge.study.once(_distance_m, judge.beam.feed)
    uncancelled = own.power(own.frame[2]) ** 1.5 / (4 * kr)

    def bound(view_deg: Array, amplitudes: Array) -> Array:
        rays, is_hidden = _rays(solution, view_deg)
        lit = np.abs(np.sqrt(rival.power(rays)) - np.sqrt(own.power(rays)))
        found = np.where(is_hidden, 0 if own.has_near_field else uncancelled, lit)
        is_lost = in_box(view_deg, *field.map_box) & (found < _LOST_IN_BEAM * 10 ** (field.peak.value / 20))
        return np.where(is_lost, 0, found)[..., None] * [1, 0]

    view_deg = np.array([complex(*judge.under(shift_by([bound])).worst().view_deg)])
    amplitudes = np.abs(field.map.field(view_deg))
    return bool(2 * DB_PER_LOG * bound(view_deg, amplitudes)[0, 0] > _DIRECT_DB * amplitudes[0, 0])
