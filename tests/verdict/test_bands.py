"""Goals apply throughout their bands."""

import pytest

from reflector_cli import InputError, check, load_design, read_result, refine, synthesize, write_result
from reflector_cli.requirements.goals.bands import bands_of
from tests.banded import dense_margins_db, random_banded
from tests.cases import VERDICTS, json_lines, over_aperture, run
from tests.symmetric import made

SIDELOBE = VERDICTS / "band-middle-sidelobe.toml"


@pytest.mark.parametrize(
    ("frequencies", "bands", "expected"),
    [
        ([12.2, 11.7], [], [(11.7, 12.2)]),
        ([11.7, 14.5], [], [(11.7, 11.7), (14.5, 14.5)]),
        ([10, 11, 12, 20], [], [(10, 12), (20, 20)]),
        ([], [[11, 11], [11.5, 11.5]], [(11, 11), (11.5, 11.5)]),
        ([7, 13], [[12, 6], [12, 12.5]], [(6, 12.5), (13, 13)]),
    ],
)
def test_near_frequencies_are_the_edges_of_a_band(frequencies, bands, expected):
    assert bands_of(frequencies, bands) == (*expected,)


def test_a_sidelobe_that_crosses_a_station_inside_the_band_misses_the_goal():
    result = synthesize(load_design(SIDELOBE))
    (margin,) = check(result).goals
    assert margin.status == "missed" and 11.5 < margin.frequency_ghz < 11.9
    assert margin.margin_db == pytest.approx(dense_margins_db(result, 41)[0], abs=0.03)
    assert min(margin.band[0].margin_db, margin.band[-1].margin_db) > 10


def test_equal_ends_are_one_frequency():
    run("synth", SIDELOBE, "-o", "dish.h5")
    outcome = run("check", "dish.h5", "--json", "--set", "goals.neighbour.bands_ghz=[[10.7, 10.7], [12.75, 12.75]]")
    (margin,) = json_lines(outcome)[0]["goals"]
    assert outcome.exit_code == 0 and [one["frequency_ghz"] for one in margin["band"]] == [10.7, 12.75]


def test_a_beam_and_a_goal_may_have_their_own_bands():
    spec = over_aperture(diameter_m=0.4, offset_m=0.4) | {
        "analysis": {"bands_ghz": [11.7, 12.2]},
        "beams": {"up": {"analysis": {"frequencies_ghz": [14]}}, "wide": {"analysis": {"bands_ghz": [[8, 12]]}}},
        "goals": {"all": {"min_dbi": 0}, "own": {"min_dbi": 0, "bands_ghz": [[9, 9.5]], "beams": ["main"]}},
    }
    write_result(synthesize(load_design(spec)), "dish.h5")
    found = {(one.beam, one.name): one.band for one in check(read_result("dish.h5")).goals}
    assert {key: (band[0].frequency_ghz, band[-1].frequency_ghz) for key, band in found.items()} == {
        ("main", "all"): (11.7, 12.2),
        ("main", "own"): (9, 9.5),
        ("up", "all"): (14, 14),
        ("wide", "all"): (8, 12),
    }
    assert len(found["wide", "all"]) > 2


@pytest.mark.parametrize("bands", [[], [[12]], [[11, 12, 13]], [[0, 12]], [11, 12, 13], "Ku"])
def test_a_band_is_two_frequencies(bands):
    with pytest.raises(InputError, match=r"analysis\.bands_ghz"):
        load_design(over_aperture() | {"analysis": {"bands_ghz": bands}})


def test_a_band_with_too_many_ripples_is_refused():
    spec = random_banded(0)
    spec["reflector"] |= {"diameter_m": 20, "focal_length_m": 8}
    result = made(spec | {"analysis": {"bands_ghz": [[1, 12]]}, "goals": {"gain": {"min_dbi": 0}}})
    with pytest.raises(InputError, match="frequencies to follow this antenna's ripple"):
        check(result)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 2], ids=["a disc's narrow resonance", "a strong echo"])
def test_no_frequency_has_less_margin_than_the_band(seed):
    spec = random_banded(seed)
    result = made(spec | {"goals": {"gain": spec["goals"]["gain"]}})
    assert check(result, method="po").goals[0].margin_db < dense_margins_db(result, 100)[0] + 0.02


@pytest.mark.slow
def test_refine_meets_a_goal_between_the_edges_of_its_band():
    refined = refine(synthesize(load_design(SIDELOBE, {"feed.ideal": True})))
    assert refined.refinement.goals[0].status == "met" and check(refined).passed
    assert dense_margins_db(refined, 41)[0] > 0
