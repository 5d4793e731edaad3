"""A margin less its uncertainty, against the margin with the feed that the spec's stands for."""

from pathlib import Path

import numpy as np
import pytest

from reflector_cli import InputError, check, load_design, read_result, synthesize, with_feed, write_result
from reflector_cli.hardware.feeds.rivals import Narrowed
from reflector_cli.numerics.arrays import full_turn, gauss_nodes
from reflector_cli.numerics.frames import direction
from tests import feed_files
from tests.cases import CASES, shared
from tests.symmetric import dual, front_fed, made

GOALS = {"gain": {"min_dbi": 10}, "lobes": {"sidelobe_db": -10, "to_deg": 30}}
THETA = np.arange(0, 181, 2.0)


def offset(feed, band=(10,), goals=GOALS, size_m=0.45):
    reflector = {"diameter_m": size_m, "focal_length_m": 0.8 * size_m, "offset_m": 0.8 * size_m}
    return front_fed(1, 1, 1, 1) | {
        "feed": feed,
        "reflector": reflector,
        "analysis": {"frequencies_ghz": [*band]},
        "goals": goals,
    }


def margins(spec):
    return check(made(spec), method="po").goals


def doubt_db(margin, *kinds):
    return sum(one.values["db"] for one in margin.doubts if one.kind in kinds)


def mean_power(feed):
    drop, weights = gauss_nodes(200, 2.0)
    return weights @ feed.power(direction(np.arccos(1 - drop)[:, None], full_turn(64)) @ feed.frame).mean(axis=1) / 2


def test_a_formulas_rival_is_the_horn_with_its_taper_at_mid_band():
    formula, horn = (load_design(offset({"model": one, "edge_taper_db": 14})).feed for one in ("cosine", "horn"))
    rays = direction(np.radians(THETA), np.array(0.3)) @ horn.frame
    np.testing.assert_allclose(formula.rival(13, 10).power(rays), horn.at(13).power(rays), rtol=1e-3, atol=1e-4)


def test_the_rival_of_an_elliptical_beam_has_both_tapers_and_all_the_power():
    feed = load_design(offset({"edge_taper_db": [10, 16]})).feed
    rays = np.array([[0, 0, 1], direction(np.array(feed.mount.taper_angle), np.array(0)), feed.mount.y_taper_ray])
    levels_db = 10 * np.log10((rival := feed.rival(10, 10)).power(rays @ feed.frame))
    assert levels_db[0] - levels_db[1:] == pytest.approx([10, 16], abs=0.1) and mean_power(rival) == pytest.approx(1)


def test_a_narrowed_pattern_keeps_its_power_and_gains_as_an_aperture_does():
    feed = load_design(offset({"n": 8})).feed
    narrowed = Narrowed(feed, 1.3, 48)
    assert mean_power(narrowed) == pytest.approx(1, abs=1e-6)
    assert narrowed.power(feed.frame[2]) == pytest.approx(1.3**2 * 34)


@pytest.mark.parametrize("name", ["ideal-feed-wide-band", "cosine-far-sidelobes", "cosine-near-field"])
def test_a_goal_that_a_horn_would_miss_is_met_only_by_an_ideal_feed(name):
    write_result(synthesize(load_design(CASES / "verdicts" / f"{name}.toml")), "dish.h5")
    result = read_result("dish.h5")
    plain, ideal, horn = (
        check(one, method="po")
        for one in (result, with_feed(result, {"feed.ideal": True}), with_feed(result, {"feed.model": "horn"}))
    )
    assert ideal.passed and not plain.passed
    for own, of_ideal, of_horn in zip(plain.goals, ideal.goals, horn.goals, strict=True):
        assert own.margin_db == of_ideal.margin_db and "feed_is_formula" in [note.kind for note in of_ideal.notes]
        assert own.margin_db - doubt_db(own, "real_horn") == pytest.approx(of_horn.margin_db, abs=0.01)


def test_only_a_formula_can_be_ideal():
    with pytest.raises(InputError, match=r'feed\.ideal = true: cannot be used with model = "horn"'):
        load_design(offset({"model": "horn", "edge_taper_db": 12, "ideal": True}))


@pytest.mark.parametrize("model", ["cosine", "gaussian"])
def test_a_formula_stands_for_its_horn_round_the_beam_at_one_frequency(model):
    goals = GOALS | {"lobes": {"sidelobe_db": -10, "to_deg": 8}}
    found = margins(offset({"model": model, "edge_taper_db": 15}, goals=goals, size_m=1.2))
    assert not any(doubt_db(one, "real_horn", "feed_body") for one in found)


@pytest.mark.parametrize(
    "feed",
    [
        {"n": 0},
        {"n": [3, 12], "taper_frequency_ghz": 8},
        {"model": "gaussian", "edge_taper_db": 60, "polarization": "rhcp", "body_m": 0.01},
    ],
)
@pytest.mark.slow
def test_every_formula_has_a_rival(feed):
    for margin in margins(offset(feed, (7, 13))):
        assert np.isfinite(margin.uncertainty_db)


@pytest.mark.slow
def test_steered_beams_keep_their_places_among_real_horns():
    beams = {"beams": {"a": {"steer_deg": [0, 9]}}, "goals": {"reuse": {"ci_db": 5, "within_deg": 1}}}
    result = made(offset({"model": "gaussian", "edge_taper_db": 10}, (8, 12)) | beams)
    horns = check(with_feed(result, {"feed.model": "horn"}), method="po").goals
    for own, of_horn in zip(check(result, method="po").goals, horns, strict=True):
        assert own.spare_db < of_horn.margin_db + 0.02 < own.margin_db


def written(feed, ghz, cross=0.0, phi_deg=range(0, 360, 15)):
    """A file of the feed's pattern, with no frequency. `cross` adds that times θ²·sin 2φ of the co-polar field."""

    def field(theta, phi):
        co = feed.at(ghz).components(direction(theta, phi), 0.0)[..., 0]
        return np.array([co, cross * co * np.tan(np.minimum(theta, 2) / 2) ** 2 * 4 * np.sin(2 * phi)])

    Path("feed.cut").write_text(feed_files.cut(field, THETA, phi_deg))
    return {"model": "table", "file": "feed.cut"}


@pytest.mark.slow
def test_one_pattern_over_a_band_is_doubted_by_what_its_horn_would_lose():
    horn = offset({"model": "horn", "edge_taper_db": 12}, (7.5, 12.5), {"gain": {"min_dbi": 10}})
    (true,), (found,) = margins(horn), margins(horn | {"feed": written(load_design(horn).feed, 10)})
    assert found.margin_db - true.margin_db > 0.3
    assert found.margin_db - doubt_db(found, "pattern_of_other_frequency") == pytest.approx(true.margin_db, abs=0.1)


@pytest.mark.slow
def test_the_cross_polar_doubt_is_that_of_a_feed_with_a_peak_of_48_db():
    spec = front_fed(1.2, 1.2, 12, 10, body_m=0) | {"goals": {"xpd": {"xpd_db": 30}}}
    feed = load_design(spec).feed
    co = np.sqrt(feed.power(direction(theta := np.linspace(0, 1, 200), np.array(0)) @ feed.frame))
    cross = 10 ** (-48 / 20) * co[0] / (co * 4 * np.tan(theta / 2) ** 2).max()
    (formula,), (true,) = margins(spec), margins(spec | {"feed": written(feed, 10, cross) | {"body_m": 0}})
    assert true.margin_db - 3 < formula.margin_db - doubt_db(formula, "feed_cross_polar") < true.margin_db + 0.5


@pytest.mark.slow
def test_a_good_offset_gregorian_meets_an_xpd_of_33_db():
    spec = offset({"model": "horn", "edge_taper_db": 15}, goals={"xpd": {"xpd_db": 33}}, size_m=1.8)
    spec["subreflector"] = {"kind": "gregorian", "diameter_m": 0.45, "half_angle_deg": 20}
    assert margins(spec)[0].is_met


@pytest.mark.parametrize("spec", [front_fed(0.45, 0.2, 12, 10), dual("cassegrain", 0.9, 0.35, 0.15, 12, 25, 10, False)])
def test_a_body_that_is_not_given_is_the_aperture_with_a_wall(spec):
    result = made(spec | {"goals": GOALS})
    told = with_feed(result, {"feed.body_m": result.beam.feed.diameter_m(10) + 0.0299792458 / 10})
    for own, true in zip(*(check(one, method="po").goals for one in (result, told)), strict=True):
        # A real horn is judged in that body too, if it differs from the formula.
        lost_db = own.margin_db - true.margin_db + doubt_db(true, "real_horn")
        assert doubt_db(own, "feed_body", "feed_and_body") == pytest.approx(max(lost_db, 0), abs=1e-3)
        assert not doubt_db(true, "feed_body", "feed_and_body")


@pytest.mark.slow
def test_a_small_horn_is_doubted_by_what_a_real_open_guide_loses():
    spec = front_fed(1.2, 0.32, 0, 10) | {"goals": GOALS | {"lobes": {"sidelobe_db": -10, "to_deg": 8}}}
    model, real = (
        margins(spec | {"feed": feed | {"body_m": 0}})
        for feed in (
            {"model": "horn", "wall": "smooth", "aperture_m": 0.0225},
            {"model": "table", "file": str(shared("reference/open-guide-meep.csv"))},
        )
    )
    assert model[0].margin_db > real[0].margin_db + 0.2
    assert all(own.spare_db < true.margin_db for own, true in zip(model, real, strict=True))


def test_cuts_that_do_not_fit_a_round_horn_count_and_are_stored():
    feed = load_design(offset({"n": [8, 9]})).feed
    write_result(made(offset(written(feed, 10, phi_deg=(0, 45, 90)), goals={"gain": {"min_dbi": 10}})), "dish.h5")
    assert doubt_db(check(read_result("dish.h5")).goals[0], "gaps_in_feed_file") > 0.01
