"""The search behind `optimize`, on formulas whose best point is known."""

import threading
import time

import numpy as np
import pytest

from reflector_cli import InputError
from reflector_cli.jobs.optimize.ranges import Ranges
from reflector_cli.jobs.optimize.search import Score, Search


def searched(score_at, size, budget=None, cores=2, is_refined=False):
    search, sizes = Search(size, lambda point: tuple(np.round(point, 4).tolist()), is_refined), []
    for batch in search.batches([], budget or 20 * size, cores):
        assert all(point not in search.scores and 0 <= min(point) <= max(point) <= 1 for point in batch)
        search.scores |= {point: score_at(np.array(point)) for point in batch}
        sizes.append(len(batch))
    return search, sizes


def hill(top):
    """0 dB at its top, with the keys coupled, and no parabola."""
    mix = np.eye(len(top)) + 0.4 * np.eye(len(top), k=1)
    return lambda point: -3 * np.log1p(np.sum((mix @ (point - top)) ** 2))


@pytest.mark.parametrize("size", [1, 2, 4, 8])
def test_it_finds_the_top_of_a_hill_within_the_default_budget(size):
    level = hill(np.random.default_rng(size).uniform(0.05, 0.95, size))
    search, sizes = searched(lambda point: Score(level(point)), size)
    assert level(np.array(search.best)) > -0.01 and sum(sizes) == 20 * size


@pytest.mark.parametrize("is_refined", [False, True])
def test_a_goal_comes_before_the_figure(is_refined):
    """x + y is raised inside a circle that holds none of the first points. The top is at its radius times √2."""
    search, _ = searched(
        lambda point: Score(point.sum(), (2 * (0.15 - np.hypot(*(point - 0.2))), 5.0)), 2, 60, is_refined=is_refined
    )
    best = search.scores[search.best]
    assert min(best.margins_db) >= 0 and best.level_db == pytest.approx(
        0.4 + 0.15 * np.sqrt(2), abs=0.03 if is_refined else 0.005
    )


def test_of_designs_that_all_miss_the_nearest_is_best():
    search, _ = searched(lambda point: Score(-10 * point[0], (-1 - 5 * (point[0] - 0.8) ** 2,)), 1)
    assert search.best[0] == pytest.approx(0.8, abs=0.02)


def test_it_finds_its_way_from_a_middle_of_bad_points():
    level = hill(np.array([0.9, 0.15]))
    search, _ = searched(lambda point: Score(level(point)) if point[0] - point[1] > 0.4 else None, 2)
    assert level(np.array(search.best)) > -0.01


def test_it_leaves_a_lower_hill_for_a_higher_one():
    search, _ = searched(lambda point: Score(max(-((point[0] - 0.55) ** 2), 1 - 60 * (point[0] - 0.02) ** 2)), 1, 30)
    assert search.best[0] == pytest.approx(0.02, abs=0.01)


def test_a_larger_budget_continues_the_same_search_on_one_core_or_two():
    level = hill(np.array([0.3, 0.8, 0.6]))
    short, long = (searched(lambda point: Score(level(point)), 3, *more)[0] for more in ((15, 1), (60, 2)))
    assert list(long.scores)[:15] == list(short.scores)
    assert long.has_converged and not short.has_converged


def test_more_cores_take_more_designs_at_once_and_no_thread_is_left():
    before, level = threading.active_count(), hill(np.array([0.3, 0.8]))
    assert np.median(searched(lambda point: Score(level(point)), 2, 160, cores=8)[1]) >= 7
    deadline = time.monotonic() + 10
    while threading.active_count() > before and time.monotonic() < deadline:
        time.sleep(0.01)
    assert threading.active_count() <= before


def test_a_guess_near_the_middle_stands_for_it():
    first = [next(Search(1, tuple, False).batches([guess], 20, 2)) for guess in ((0.48,), (0.9,))]
    assert [len(batch) for batch in first] == [3, 4] and (0.5,) not in first[0]


def test_it_ends_when_every_point_has_been_tried():
    search = Search(1, lambda point: (round(4 * point[0]) / 4,), False)
    for batch in search.batches([], 100, 2):
        search.scores |= dict.fromkeys(batch)
    assert len(search.scores) == 5 and search.best is None


def test_ranges_give_values_that_can_be_typed_and_reach_their_bounds():
    ranges = Ranges({"reflector.focal_length_m": [4, 2 / 3], "feed.shift_m": [[0, 0, -0.02], [0, 0, 0.02]]})
    assert [one.name for one in ranges.variables] == ["reflector.focal_length_m", "feed.shift_m (z)"]
    assert ranges.values((0, 1)) == {"reflector.focal_length_m": 2 / 3, "feed.shift_m": [0, 0, 0.02]}
    assert ranges.values((0.5, 1 / 3)) == {"reflector.focal_length_m": 2.333, "feed.shift_m": [0, 0, -0.00667]}
    own = {"reflector.focal_length_m": 3, "feed.shift_m": [0, 0, 0]}
    assert ranges.values(ranges.point_of(own)) == own
    for other in ({"reflector.focal_length_m": 5}, {"feed.shift_m": [0.1, 0, 0]}, {"feed.shift_m": None}):
        assert ranges.point_of(own | other) is None


@pytest.mark.parametrize(
    ("key", "bounds", "words"),
    [
        ("struts.count", [2, 4], "cannot be varied smoothly"),
        ("beams.high.feed.model", [2, 4], "cannot be varied smoothly"),
        ("feed.n", [2, "4m"], "must be two numbers"),
        ("feed.n", [2, float("nan")], "must be two numbers"),
        ("feed.n", [True, 4], "must be two numbers"),
        ("feed.n", [2, [3, 4]], "same length"),
        ("feed.n", [2, 2.0], "are both 2"),
    ],
)
def test_bounds_that_cannot_be_searched_are_refused(key, bounds, words):
    with pytest.raises(InputError, match=words):
        Ranges({key: bounds})
