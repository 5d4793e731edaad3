"""The solvers' own uncertainty must hold the truth, and be small enough to decide goals."""

import numpy as np
import pytest

from reflector_cli import check, pattern
from reflector_cli.solvers.full_wave.solution import FullWave
from reflector_cli.study.study import study_of
from tests.blocked import random_blocked, sphere_integral
from tests.cases import VERDICTS, over_aperture
from tests.random_symmetric import margins_by_both, random_symmetric
from tests.references import METAL_HORNS, disc_against_horn, full_wave_against_bound
from tests.symmetric import front_fed, made

VIEW_DEG = 180 * np.linspace(0, 1, 300) ** 2 * np.exp(2.4j * np.arange(300))


def amplitudes(solution):
    return 10 ** (solution.levels_dbi(VIEW_DEG) / 20)


def field_of(result, method="po", is_fine=False):
    return study_of(result).by(method, is_fine=is_fine).field(result.beam, 10)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(700, 704))
def test_full_wave_lies_within_the_uncertainty(seed):
    for by_optics, true in margins_by_both(random_symmetric(seed)).values():
        assert abs(by_optics.margin_db - true.margin_db) <= by_optics.uncertainty_db


@pytest.mark.parametrize("frequency", [0.45, 0.6])
def test_an_offset_dish_by_full_wave_lies_within_the_bound(frequency):
    gaps, bounds = full_wave_against_bound(frequency)
    assert (gaps <= bounds).all()


@pytest.mark.parametrize("wavelengths", [1, 1.5, 2.2, 4])
def test_the_bound_holds_for_a_very_small_dish(wavelengths):
    result = made(front_fed(0.03 * wavelengths, 0.015 * wavelengths, 8, 10, body_m=0))
    field, true = field_of(result), field_of(result, "full-wave")
    assert (abs(amplitudes(field.solution) - amplitudes(true.solution)) <= field.errors.of_solver(VIEW_DEG)).all()


@pytest.mark.parametrize("feed", [{"model": "gaussian", "edge_taper_db": 10}, {"model": "cosine", "edge_taper_db": 10}])
def test_an_offset_dish_of_forty_wavelengths_is_known_well(feed):
    result = made(over_aperture(feed=feed))
    (found,), errors = pattern(result, 12, phi_deg=()), study_of(result).field(result.beam, 12).errors
    lobe = 10 ** ((found.peak_dbi - 30) / 20)
    assert found.uncertainty_db < 0.05 and found.uncertainty_db < found.sidelobe_uncertainty_db < 1
    assert 20 * np.log10(1 + errors.of_solver(VIEW_DEG)[:, 0].max() / lobe) < 1


@pytest.mark.parametrize("method", ["po", "full-wave"])
def test_a_fine_scene_has_a_smaller_error_of_sampling(method):
    result = made(front_fed(0.3, 0.12, 11, 10, body_m=0.05))
    plain, fine = (field_of(result, method, is_fine) for is_fine in (False, True))
    true = amplitudes(FullWave(plain.solution.scene, 60) if method == "full-wave" else fine.solution)
    bounds = [one.errors.of_sampling(VIEW_DEG) for one in (plain, fine)]
    assert (bounds[1] < bounds[0] / 2).all()
    assert all(
        (abs(amplitudes(one.solution) - true) < bound).all() for one, bound in zip((plain, fine), bounds, strict=True)
    )


def test_full_wave_allows_for_the_shift_of_a_feed_that_it_takes_as_centred():
    spec = front_fed(0.6, 0.24, 11, 10, body_m=0)
    centred, shifted = made(spec), made(spec, feed__shift_m=[1e-4, 0, 0])
    moved = abs(amplitudes(field_of(shifted).solution) - amplitudes(field_of(centred).solution))
    plain, wider = (field_of(one, "full-wave").errors.of_sampling(VIEW_DEG) for one in (centred, shifted))
    assert (moved > plain).any() and (moved < wider).all()


@pytest.mark.slow
def test_the_power_that_struts_send_to_the_dish_is_what_the_pattern_lacks():
    result, bare = made(spec := random_blocked(14)), made(spec, struts__count=0)
    lacking = sphere_integral(bare, "po") - sphere_integral(result, "po", is_round=False)
    assert field_of(result).errors.unfollowed == pytest.approx(lacking, rel=0.3)


@pytest.mark.slow
def test_full_wave_measures_the_error_for_an_antenna_with_struts():
    """The struts are so thin that the truth is nearly that without them."""
    spec = front_fed(0.6, 0.24, 11, 10, body_m=0.08, ideal=True)
    true_dbi = field_of(made(spec), "full-wave").peak.value
    spec |= {"struts": {"count": 3, "diameter_m": 1e-4}, "goals": {"gain": {"min_dbi": 0}}}
    plain, fine = (field_of(made(spec), is_fine=is_fine) for is_fine in (False, True))
    fitted, measured = (one.errors.of_optics(VIEW_DEG) for one in (plain, fine))
    assert measured[:30, 0].sum() < fitted[:30, 0].sum() and abs(true_dbi - fine.peak.value) < 0.3
    (loose,) = check(made(spec)).goals
    (tight,) = check(made(spec, goals__gain__min_dbi=loose.margin_db - 0.9 * loose.uncertainty_db)).goals
    assert tight.is_met and tight.uncertainty_db < loose.uncertainty_db


@pytest.mark.slow
@pytest.mark.parametrize("name", METAL_HORNS)
def test_a_metal_horn_has_at_least_the_gain_with_a_disc_less_its_bound(name):
    _, gaps_db, bounds_db, _, _ = disc_against_horn(name)
    assert (gaps_db < bounds_db).all()


def test_physical_optics_does_not_pass_a_cross_polar_level_that_full_wave_misses():
    (margin,) = check(made(VERDICTS / "ring-focus-xpd.toml"), method="po").goals
    assert margin.status == "undecided" and margin.spare_db < -9.49
    assert margin.doubts[0].kind == "physical_optics" and "--method auto" in margin.doubts[0]


def test_only_an_ideal_feed_has_no_doubt_of_its_disc():
    real, ideal = (check(made(VERDICTS / "small-feed-disc.toml", feed__ideal=one)) for one in (False, True))
    assert real.passed and ideal.passed
    assert ["feed_disc" in {doubt.kind for doubt in one.goals[0].doubts} for one in (real, ideal)] == [True, False]
