"""The standard sky, a user's table of it, and the keys of [noise]."""

from pathlib import Path

import numpy as np
import pytest

from reflector_cli import InputError, load_design, pattern, read_result, synthesize, with_goals, write_result
from reflector_cli.formats.sky_table import read_sky
from reflector_cli.jobs.design import with_changes
from reflector_cli.requirements.sky.atmosphere import air, emission_and_transmission
from reflector_cli.requirements.sky.sky import ground_reflection
from tests.cases import CASES, CONFIGS, over_aperture
from tests.noisy import SKY_ROWS, offset_dish, reference_dish
from tests.references import table


def sky_k(frequency_ghz, elevation_deg, **noise):
    return load_design(offset_dish(**noise)).beam.sky.profile(frequency_ghz).at(elevation_deg)


def test_the_standard_sky_agrees_with_pycraf():
    rows = table("sky-temperature")
    rows = rows[(rows["frequency_ghz"] <= 43) & (rows["elevation_deg"] >= 5)]
    assert len(rows) == 66
    for frequency, elevation, _, expected in rows:
        # The reference has no Galaxy.
        galaxy_k = 20 * (0.408 / frequency) ** 2.75
        assert sky_k(frequency, elevation) - galaxy_k == pytest.approx(expected, rel=0.1, abs=1)


def test_the_air_is_the_us_standard_atmosphere():
    kelvin, pressure_hpa = air(np.array([0, 11, 20, 32.0]))
    assert kelvin == pytest.approx([288.15, 216.65, 216.65, 228.65])
    assert pressure_hpa == pytest.approx([1013.25, 226.32, 54.749, 8.680], rel=2e-4)


def test_the_path_is_the_cosecant_high_up_and_finite_at_the_horizon():
    zenith, high, horizon = -np.log(emission_and_transmission(8, np.array([90, 30, 0]), 0, 7.5)[1])
    assert high / zenith == pytest.approx(2, rel=0.005)
    # √(πR/2H), for scale heights from 2 to 8 km and 4/3 of the Earth's radius.
    assert 40 < horizon / zenith < 82


def test_limits_of_the_sky():
    assert sky_k(60, 90) == pytest.approx(288, abs=3)  # opaque, so it is the nearby air
    assert sky_k(0.408, 90) == pytest.approx(22.73 + 1.2, abs=0.7)
    assert sky_k(22.235, 30, water_vapour_g_m3=0) < sky_k(22.235, 30) / 5 < sky_k(22.235, 30, water_vapour_g_m3=20) / 9
    assert sky_k(30, 30, altitude_m=5000) < sky_k(30, 30, altitude_m=2000) < sky_k(30, 30)
    # The vapour is that at the site, so thinner air does not thin it.
    assert sky_k(22.235, 30, altitude_m=2000, water_vapour_g_m3=7.5) > sky_k(22.235, 30)


def test_the_ground_reflects_by_fresnels_formulas():
    normal, brewster_deg = ((3.5**0.5 - 1) / (3.5**0.5 + 1)) ** 2, np.degrees(np.arctan(3.5**-0.5))
    assert ground_reflection(np.array([90, 0, brewster_deg])) == pytest.approx([normal, 1, (2.5 / 4.5) ** 2 / 2])
    assert sky_k(4, -90) == pytest.approx(normal * sky_k(4, 90) + (1 - normal) * 300)


@pytest.mark.parametrize(
    "text",
    [
        "Elevation [deg];T_sky (K)\n-90;280,0\n0;100\n90;6\n",
        "kelvin\tel\n6\t90\n100\t0\n280\t-90\n",
        "elevation_deg,brightness_temperature_k\n0,100\n90,6\n-90,280\n",
    ],
)
def test_tables_as_people_save_them(text):
    assert read_sky(text).rows.tolist() == [[-90, 280], [0, 100], [90, 6]]


def test_a_step_keeps_its_sides_and_an_unused_column_is_named():
    found = read_sky("elevation_deg,kelvin,ghz\n90,5,12\n0,10,12\n0,290,12\n-90,290,12\n")
    assert found.rows[:, 1].tolist() == [290, 290, 10, 5]
    assert "ghz" in found.note
    with pytest.raises(InputError, match="in the same column"):
        read_sky("elevation_deg,sky_k,ground_k\n-90,0,290\n90,5,0\n")


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("0,90\n90,6", "from 0° to 90°, but must run from -90° to 90°"),
        ("-90,280\n180,6", "must run from -90° to 90°"),
        ("-90,17\n90,-268", "kelvin = -268"),
        ("-90,0\n90,0", "all its temperatures are 0 K"),
        ("-90,280\n90,6\n-90,280\n90,9", "is in 2 rows"),
        ("-90,280\n90,cold", "line 3"),
    ],
)
def test_bad_tables_are_refused(rows, words):
    with pytest.raises(InputError, match=words):
        read_sky(f"elevation_deg,kelvin\n{rows}\n")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"noise.elevations_deg": [10, -1]}, "elevations from 0 to 90"),
        ({"noise.elevations_deg": 91}, "elevations from 0 to 90"),
        ({"noise.receiver_k": -5}, "noise.receiver_k = -5"),
        ({"noise.up": "+z"}, "noise.up"),
        ({"noise.sky_file": "a.csv", "noise.altitude_m": 5}, "which noise.sky_file replaces"),
        ({"analysis.frequencies_ghz": 0.2}, "covers only 0.3 to 100 GHz"),
        ({"goals.a.g_over_t_db": 20, "goals.a.frequencies_ghz": 110}, "covers only 0.3 to 100 GHz"),
        ({"goals.a.min_dbi": 20, "goals.a.elevations_deg": 10}, "applies only to a goal with g_over_t_db"),
        ({"feed.loss_db": -0.2}, "as a positive number"),
        ({"noise.noise_figure_db": 1}, "give noise.receiver_k"),
        ({"beams.b.noise.receiver_k": 50}, "is the same for all the beams"),
    ],
)
def test_bad_keys_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        load_design(offset_dish(), changes)


def test_g_over_t_needs_noise_and_elevations():
    goal = {"goals.a.g_over_t_db": 20, "analysis.frequencies_ghz": 12}
    with pytest.raises(InputError, match=r"needs a \[noise\] table"):
        load_design(over_aperture(), goal)
    with pytest.raises(InputError, match=r"noise\.elevations_deg is missing"):
        load_design(over_aperture(), goal | {"noise.receiver_k": 50})
    design = load_design(over_aperture(), goal | {"noise.receiver_k": 50, "goals.a.elevations_deg": 15})
    assert design.spec.noise.elevations_deg == [15]


def test_the_standard_sky_is_refused_for_a_satellite_and_outside_its_band():
    with pytest.raises(InputError, match="looks at the Earth"):
        load_design(CONFIGS / "geo.toml", {"noise.elevations_deg": 30})
    with pytest.raises(InputError, match="covers only"):
        pattern(synthesize(load_design(offset_dish())), 120)


def test_a_result_keeps_its_sky_and_another_can_replace_it():
    write_result(synthesize(load_design(reference_dish())), "a.h5")
    result = read_result("a.h5")
    assert with_goals(result, {"noise.receiver_k": 9}).design.tables.sky.rows.tolist() == SKY_ROWS.tolist()
    Path("warm.csv").write_text("elevation_deg,kelvin\n-90,290\n90,290\n")
    assert with_goals(result, {"noise.sky_file": "warm.csv"}).beam.sky.profile(12).at(30) == 290
    standard = with_goals(result, {"noise.altitude_m": 0})
    assert standard.design.tables.sky is None
    assert standard.beam.sky.profile(12).at(30) == sky_k(12, 30)


def test_a_frequency_and_the_sky_that_covers_it_are_set_together():
    changes = {"analysis.frequencies_ghz": 0.2, "noise.sky_file": str(CASES / "sky.csv")}
    assert with_changes(synthesize(load_design(offset_dish())), changes).beam.sky.profile(0.2).at(90) == 6
