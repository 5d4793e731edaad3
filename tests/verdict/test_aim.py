"""An imported or measured dish must send its beam to the coverage."""

import numpy as np
import pytest

from reflector_cli import check, compare, load_design, synthesize
from tests.cases import VERDICTS
from tests.defects import targets
from tests.dishes import dish

slow = pytest.mark.slow


def imported(feed_m, **coverage):
    """A paraboloid with its focus at z = 0.6 m. Its beamwidth λ/D is 1.8°, and its centre is 0.7 m from the focus."""
    changes = {"reflector.feed_position_m": feed_m} | {f"coverage.{key}": value for key, value in coverage.items()}
    return check(synthesize(load_design(VERDICTS / "imported-misses-coverage.toml", changes)))


@pytest.mark.parametrize(
    ("feed_m", "words"),
    [
        ([0, 0, 0.48], "send the beam 7.1° from"),
        pytest.param([0, 0.02, 0.6], "send the beam 1.6° from", marks=slow),
        # 0.14 m along the central ray, which does not turn the beam.
        pytest.param([-0.1, 0, 0.7], "out of focus", marks=slow),
    ],
)
def test_a_misplaced_feed_fails(feed_m, words):
    (failure,) = imported(feed_m).failures
    assert words in failure and "feed_position_m" in failure


@pytest.mark.parametrize("feed_m", [[0, 0, 0.6], pytest.param([0, 0.003, 0.603], marks=slow)])
def test_a_feed_at_the_focus_passes(feed_m):
    verdict = imported(feed_m)
    assert verdict.passed and not any("feed_position_m" in text for text in verdict.warnings)


@slow
def test_a_coverage_must_be_filled():
    assert imported([0, 0, 0.6], shape="circle", alpha_c_deg=1).passed
    assert "of the coverage" in imported([0, 0, 0.6], shape="circle", alpha_c_deg=4).failures[0]
    assert "outside the coverage" in imported([0, 0.04, 0.6], shape="circle", alpha_c_deg=1).failures[0]


@slow
@pytest.mark.parametrize(("tilt_deg", "passed"), [(0.1, True), (1, False)])
def test_a_measured_dish_fails_if_its_beam_has_swung_off(tilt_deg, passed):
    """A mirror that tilts turns the beam by about twice the angle. The beamwidth is 1.4°."""
    xy = 0.52 + 0.5 * targets("spiral", 100, None)
    rows = np.column_stack([xy.real, xy.imag, np.radians(tilt_deg) * xy.imag])
    np.savetxt("map.csv", rows, header="x y dz")
    verdict = check(compare(dish(changes={"analysis.frequencies_ghz": 12}), "map.csv"))
    assert verdict.passed == passed and all("send the beam" in text for text in verdict.failures)
