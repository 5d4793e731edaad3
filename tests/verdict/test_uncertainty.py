"""A bound on the field gives each kind of goal the uncertainty that follows from its formula."""

import numpy as np
import pytest

from reflector_cli import check, load_design, pattern, synthesize
from reflector_cli.common.findings import Finding
from reflector_cli.verdict import margin_at
from reflector_cli.verdict.uncertainty.doubt import Doubt
from tests.cases import over_aperture

ERROR, SCALE_DB = 0.1, 0.25


def amplitude(level_db):
    return 10 ** (level_db / 20)


def decibels(ratio):
    return 20 * np.log10(ratio)


@pytest.fixture
def judged(monkeypatch):
    doubt = Doubt(Finding("band_ripple"), lambda _, found: np.full(found.shape, ERROR), SCALE_DB)
    monkeypatch.setattr(margin_at, "field_doubts", lambda *_: [doubt])

    def judge(**goal):
        spec = over_aperture(diameter_m=0.5, offset_m=0.4) | {"analysis": {"frequencies_ghz": [12]}}
        result = synthesize(load_design(spec | {"goals": {"one": goal}}, {"feed.ideal": True}))
        return check(result), pattern(result)[0]

    return judge


@pytest.mark.parametrize(("spare_db", "status"), [(0.3, "met"), (0.2, "undecided"), (-0.01, "missed")])
def test_a_goal_is_met_only_beyond_its_uncertainty(judged, spare_db, status):
    level_dbi = judged(min_dbi=0)[0].goals[0].margin_db
    verdict, _ = judged(min_dbi=level_dbi - spare_db)
    (margin,) = verdict.goals
    assert margin.uncertainty_db == pytest.approx(SCALE_DB - decibels(1 - ERROR / amplitude(level_dbi)), abs=1e-3)
    assert margin.status == status and verdict.passed == (status == "met")


def test_a_sidelobe_rises_and_its_peak_falls(judged):
    verdict, found = judged(sidelobe_db=-20, to_deg=15)
    peak, lobe = amplitude(found.peak_dbi), amplitude(found.peak_dbi + verdict.goals[0].value)
    expected_db = decibels((1 + ERROR / lobe) / (1 - ERROR / peak))
    assert verdict.goals[0].uncertainty_db == pytest.approx(expected_db, abs=2e-3)


def test_a_cross_polar_null_has_the_level_of_its_error(judged):
    verdict, found = judged(xpd_db=70, within_deg=1e-4)
    (margin,) = verdict.goals
    assert margin.status == "undecided"
    assert margin.spare_db == pytest.approx(decibels(amplitude(found.peak_dbi) / ERROR - 1) - 70, abs=0.1)


def test_a_beam_widens_by_its_error_over_its_slope(judged):
    """Near its peak a beam is Gaussian, so its width goes as the root of the drop in dB."""
    verdict, found = judged(max_beamwidth_y_deg=5)
    share = ERROR / amplitude(found.peak_dbi)
    drop_db = -decibels((1 - share) / np.sqrt(2) - share)
    assert verdict.goals[0].uncertainty_db == pytest.approx(10 * np.log10(drop_db / 3.0103), rel=0.1)
