"""What a horn's profile must be, and what it must keep clear of."""

import numpy as np
import pytest

from reflector_cli import InputError, check, load_design, pattern, with_feed
from tests.metal import LONG_HORN, SMALL_HORN, offset_with_horn, profile, wall, with_horn
from tests.symmetric import conic_dual, front_fed, made

GUIDE = [(1, -5), (1, 0)]


@pytest.mark.parametrize(
    "rows, message",
    [
        ([(1, 0)], "at least two different rows"),
        ([(1, -5), (1.5, 0)], "line 2: has another radius than line 1"),
        ([(1, 5), (1, 0), (2, -3)], "line 2: z must rise"),
        ([(0, -5), *GUIDE], "line 1: the radius must be above 0"),
        ([*GUIDE, (-1, 1), (2, 3)], "line 3: the radius must be above 0"),
        ([*GUIDE, (3, 4), (3, 2), (1, 3)], "line 5: the profile crosses .* from line 2 to line 3"),
        ([*GUIDE, (2, 0), (1.5, 0), (3, 2)], "line 4: the profile crosses or touches itself"),
        ([*GUIDE, (2, 1), (0, 1)], "line 4: is on the axis"),
    ],
)
def test_a_bad_profile_is_refused_by_its_row(rows, message):
    with pytest.raises(InputError, match=message):
        wall(rows)


@pytest.mark.parametrize(
    "outside, end",
    [
        ([(2, 0)], None),  # a flange
        ([(0.8, 0)], None),  # an iris
        ([(1.1, 0), (1.1, -1), (2, -1), (2, -0.3)], None),  # a thin choke
        ([(1.1, 0), (1.1, -2)], (1, -2)),
        ([(1.1, 0), (1.1, -2), (1, -2)], (1, -2)),
        ([(1.1, 0), (1.1, -5)], (1, -5)),
        ([(1.1, 0), (1.1, -6)], (0, -6)),
    ],
)
def test_only_rows_that_return_along_the_outside_are_closed(outside, end):
    found = wall([*GUIDE, *outside])
    assert found.is_solid == bool(end) and found.outline[-1] == complex(*(end or outside[-1]))
    assert np.abs(np.diff(found.outline)).min() > 0.05


@pytest.mark.parametrize(
    "scale, message",
    [
        (0.7, r"line 2: the waveguide is 16.1 mm across, so it is below its cut-off.* from 11.13 to 22.26 GHz"),
        (1.6, "line 2: .* carries the TM11 mode too"),
        (1000, "line 2: the waveguide is 23000 mm across.* unit"),
    ],
)
def test_a_guide_must_carry_one_mode(scale, message):
    with pytest.raises(InputError, match=message):
        with_horn(scale * np.array(SMALL_HORN))


def test_a_frequency_that_is_asked_for_later_is_refused_too():
    with pytest.raises(InputError, match="TM11"):
        pattern(with_horn(), 17)


def test_a_length_in_another_unit_than_the_radius_is_refused_at_once():
    with pytest.raises(InputError, match="same unit"):
        with_horn([(radius, 1000 * z) for radius, z in SMALL_HORN])


def cassegrain(rows, hole_m):
    return made(conic_dual(front_fed(0.6, 0.22, 0, 10), 2, 0.14, hole_m) | {"feed": profile(rows, phase_centre_m=0.0)})


def test_a_horn_must_not_touch_a_mirror():
    """The focus is 0.08 m in front of the dish, and the subreflector 0.105 m in front of that."""
    assert check(cassegrain(LONG_HORN, 0.04)).passed
    with pytest.raises(
        InputError, match=r"from line 3 to line 4 runs into the main reflector.*hole_m of more than 0.03"
    ):
        cassegrain(LONG_HORN, 0.025)
    with pytest.raises(InputError, match="from line 3 to line 4 runs into the subreflector"):
        cassegrain([(0.0115, -0.05), (0.0115, 0.02), (0.03, 0.12)], 0.04)
    with pytest.raises(InputError, match="runs into the dish"):
        with_feed(with_horn(), {"feed.shift_m": [0, 0, -0.125]})


def test_rays_must_not_strike_the_side_of_a_horn_in_an_offset_antenna():
    assert check(offset_with_horn()).passed
    assert "rays_strike_horn" in [one.kind for one in check(offset_with_horn(reflector__offset_m=0.15)).failures]


def test_a_profile_is_its_own_body():
    with pytest.raises(InputError, match="a horn's profile is its body"):
        load_design(front_fed(0.3, 0.12, 0, 10) | {"feed": profile(SMALL_HORN, body_m=0.05)})
    horn = with_feed(
        made(front_fed(0.3, 0.12, 11, 10, body_m=0.05)), {"feed.model": "profile", "feed.file": "horn.csv"}
    )
    assert horn.design.cluster.horns.given_bodies_m == [0.032]
