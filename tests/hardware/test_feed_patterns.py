"""What a feed's file leaves open or gets wrong: its direction, its end, its back lobe and its header."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import j1

from reflector_cli import (
    InputError,
    check,
    export,
    far_field,
    load_design,
    pattern,
    read_result,
    synthesize,
    write_result,
)
from reflector_cli.hardware.feeds.table import NewFeedTable
from reflector_cli.numerics.frames import cone_quadrature, direction, ludwig_basis
from tests import feed_files
from tests.cases import FAULTS, VERDICTS, over_aperture

THETA, PHI = np.arange(0, 181, 5.0), np.arange(0, 360, 15.0)
RAYS = direction(np.array([0, 0.2, 0.5, 0.7, 1.5]), np.array([0, 1.0, 2.5, 5.0, 4.0]))


def case(name, **feed):
    return load_design(VERDICTS / f"{name}.toml", {f"feed.{key}": value for key, value in feed.items()})


def feed_of(text, name="feed.txt", **keys):
    Path(name).write_text(text)
    return load_design(over_aperture(feed={"model": "table", "file": name, **keys})).feed


def levels(theta_deg, power):
    return "theta_deg,gain_db\n" + "".join(f"{a},{10 * np.log10(b)}\n" for a, b in zip(theta_deg, power, strict=True))


def rows_to(name, end_deg):
    header, *rows = (VERDICTS / name).read_text().split()
    return "\n".join([header, *(row for row in rows if float(row.split(",")[0]) <= end_deg)])


def on_axis_dbi(design):
    return 20 * np.log10(abs(far_field(synthesize(design), design.beam.frequencies_ghz[0], 0, 0)[0]))


def huygens(theta_deg=0, phi_deg=0, centre=(0, 0, 0)):
    """Crossed dipoles with a Gaussian taper, turned the shortest way to point at θ, φ. `centre` is in wavelengths."""
    about = np.array([-np.sin(np.radians(phi_deg)), np.cos(np.radians(phi_deg)), 0])
    x, y, z = Rotation.from_rotvec(theta_deg * about, degrees=True).as_matrix().T

    def field(theta, phi):
        rays = direction(theta, phi)
        vector = x - rays * (rays @ x)[..., None] + np.cross(y, rays)
        scale = np.exp(3 * (rays @ z - 1) + 2j * np.pi * rays @ centre)
        return np.moveaxis((ludwig_basis(rays) @ vector[..., None])[..., 0], -1, 0) * scale

    return field


WRITERS = {
    "cut": lambda field, theta=THETA: feed_files.cut(field, theta, PHI),
    "ffe": lambda field, theta=THETA: feed_files.ffe({10: field}, theta, PHI),
    "levels": lambda field, theta=THETA: feed_files.long_report({10: field}, "dB", theta, PHI),
}


@pytest.mark.parametrize(
    ("form", "aim"),
    [("cut", [90, 0]), ("cut", [180, 0]), ("ffe", [25, 200]), ("levels", [90, 90]), ("levels", [180, 0])],
)
def test_a_beam_off_the_axis_is_refused_with_the_line_that_turns_it(form, aim):
    with pytest.raises(InputError, match=re.escape(f"feed.beam_direction_deg = {aim}")):
        feed_of(text := WRITERS[form](huygens(*aim)))
    turned, straight = feed_of(text, beam_direction_deg=aim), feed_of(WRITERS[form](huygens()))
    assert turned.components(RAYS, 0) == pytest.approx(straight.components(RAYS, 0), abs=0.003)
    assert not turned.notes


def test_a_turned_feed_keeps_its_phase_centre_in_the_files_axes():
    text = WRITERS["ffe"](huygens(90, 0, np.array([0.5, 0, 0.1])))
    centre_m = feed_of(text, beam_direction_deg=[90, 0]).phase_centre.metres
    assert centre_m == pytest.approx([0.01499, 0, 0.003], abs=1e-5)
    feed = feed_of(text, beam_direction_deg=[90, 0], phase_centre_m=list(centre_m))
    assert np.angle(feed.components(RAYS, 0)[:, 0]) == pytest.approx(0, abs=0.002)
    assert not feed.frequency_notes([])
    # The file's x is the feed's z, and the file's z is the feed's −x.
    assert feed.frame @ feed.origin_m == pytest.approx([0.003, 0, -0.01499], abs=1e-5)


@pytest.mark.parametrize(
    ("name", "aim", "straight"),
    [("feed-along-x", [90, 0], "feed-along-z.csv"), ("tilted-helix", [45, 0, 90], "straight-helix.csv")],
)
def test_a_turned_file_gives_the_figures_of_the_straight_one(name, aim, straight):
    with pytest.raises(InputError, match="has its beam at θ = "):
        case(name)
    expected_dbi = on_axis_dbi(case(name, file=straight))
    assert on_axis_dbi(case(name, beam_direction_deg=aim)) == pytest.approx(expected_dbi, abs=0.02)


def test_grasp_is_given_the_axes_of_a_turned_file():
    """The dish is below the feed, so the file's x axis, which has the beam, points down."""
    export(synthesize(case("feed-along-x", beam_direction_deg=[90, 0])), "dish.sfc")
    found = re.search(r"feed_coor.*?x_axis[^(]*\(x: (\S+), y: (\S+), z: (\S+)\)", Path("dish.tor").read_text(), re.S)
    assert [*map(float, found.groups())] == pytest.approx([0, 0, -1], abs=1e-6)


def test_a_tilt_that_points_the_beam_at_the_dish_is_enough():
    assert not case("tilted-helix", tilt_deg=45).feed.notes
    with pytest.raises(InputError, match="has its beam at"):
        case("tilted-helix", tilt_deg=-45)


def test_spherical_waves_that_point_backward_are_refused():
    text = feed_files.sph().replace("-0.5 0.0 0.5 0.0\n-0.5 0.0 -0.5 0.0", "-0.5 0.0 -0.5 0.0\n-0.5 0.0 0.5 0.0")
    with pytest.raises(InputError, match=r"beam_direction_deg = \[180, 0\]"):
        feed_of(text)
    assert feed_of(text, beam_direction_deg=[180, 0]).file_facts.peak_dbi == pytest.approx(10 * np.log10(3), abs=1e-3)


def test_one_cut_can_be_turned_only_from_straight_behind():
    backward = levels(THETA, np.exp(-10 * (1 + np.cos(np.radians(THETA)))))
    # The directivity of exp(−a·(1 − cos θ)) is 2a.
    assert feed_of(backward, beam_direction_deg=[180, 0]).file_facts.peak_dbi == pytest.approx(13.01, abs=0.01)
    with pytest.raises(InputError, match="only one or two planes"):
        feed_of(backward, beam_direction_deg=[90, 0])
    with pytest.raises(InputError, match="strongest 90° from there"):
        feed_of(levels(THETA, 0.1 + np.sin(np.radians(THETA)) ** 4))


def test_a_slight_squint_and_a_dip_on_the_axis_are_accepted():
    assert not feed_of(WRITERS["cut"](huygens(8, 60))).notes
    assert not feed_of(levels(THETA, np.exp(-(((THETA - 40) / 25) ** 2)))).notes


def test_a_table_that_ends_at_the_rim_is_refused():
    with pytest.raises(InputError, match="ends at θ = 45°, before its power does"):
        case("cut-off-feed")
    assert check(synthesize(case("cut-off-feed", file="whole-feed.csv"))).goals[0].margin_db == pytest.approx(
        -0.47, abs=0.01
    )


@pytest.mark.parametrize(
    ("name", "end_deg"),
    [("whole-feed.csv", 60), ("whole-feed.csv", 90), *(("back-lobe-feed.csv", a) for a in (90, 135))],
)
def test_a_short_table_has_no_more_gain_than_the_whole_one(name, end_deg):
    short, whole = (feed_of(rows_to(name, angle)) for angle in (end_deg, 180))
    lost_db = whole.file_facts.peak_dbi - short.file_facts.peak_dbi
    assert 0 <= lost_db <= short.assumed_loss_db and "before its power does" in short.notes[0]
    assert short.power(direction(np.radians(end_deg + 15), np.zeros(1)) @ short.frame) > 0


def test_a_table_that_ends_on_a_floor_keeps_that_floor():
    theta = np.arange(181.0)
    power = np.exp(-25 * (1 - np.cos(np.radians(theta)))) + 10**-2.6
    short, whole = (feed_of(levels(theta[:count], power[:count])).file_facts.peak_dbi for count in (61, 181))
    assert -0.05 < short - whole < 1e-3


def test_a_short_table_does_not_help_to_meet_an_upper_limit():
    goals = {"goals.lobes.max_dbi": 20, "goals.lobes.outside_deg": 4, "goals.lobes.to_deg": 6}
    goals |= {"goals.mask.mask": str(FAULTS / "mask.csv"), "goals.mask.to_deg": 6}
    Path("short.csv").write_text(rows_to("whole-feed.csv", 60))
    short, whole = (
        check(synthesize(load_design(VERDICTS / "cut-off-feed.toml", goals | {"feed.file": name}))).goals
        for name in (str(Path("short.csv").resolve()), "whole-feed.csv")
    )
    assert all(one.margin_db < other.margin_db for one, other in zip(short, whole, strict=True))


@pytest.mark.parametrize("form", WRITERS)
def test_a_table_that_ends_low_keeps_its_gain_and_one_that_ends_high_is_refused(form):
    low, whole = (feed_of(WRITERS[form](huygens(), THETA[:count])) for count in (25, None))
    assert low.file_facts.peak_dbi == pytest.approx(whole.file_facts.peak_dbi, abs=0.01) and not low.notes
    with pytest.raises(InputError, match="before its power does"):
        feed_of(WRITERS[form](huygens(), THETA[:10]))


def test_a_table_that_ends_in_a_null_is_given_its_sidelobes():
    """A uniform aperture has 16% of its power beyond its first null (here at 12°), which is 0.77 dB."""
    theta = np.linspace(1e-6, 12, 25)
    u = 3.8317 * np.sin(np.radians(theta)) / np.sin(np.radians(12))
    Path("feed.csv").write_text(levels(theta.round(5), (2 * j1(u) / u) ** 2))
    spec = over_aperture(feed={"model": "table", "file": "feed.csv"}, focal_length_m=4)
    assert 0.77 <= load_design(spec).feed.assumed_loss_db < 1


@pytest.mark.parametrize("name", ["cut-off-feed", "feed-along-x"])
def test_a_stored_result_opens_with_a_feed_that_is_now_refused(name, monkeypatch):
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("reflector_cli.formats.feeds.sets.NewFeedTable", NewFeedTable.__base__)
        Path("feed.csv").write_text((VERDICTS / f"{name}.csv").read_text() + "\n# as stored")
        write_result(synthesize(case(name, file=str(Path("feed.csv").resolve()))), "old.h5")
    result = read_result("old.h5")
    assert re.search("before its power does|has its beam at", result.design.notes[0])
    assert all(goal.margin_db < -0.47 for goal in check(result).goals)


def test_a_back_lobe_does_not_skew_a_symmetric_dish():
    result = synthesize(case("back-lobe-feed"))
    assert check(result).passed
    co_polar = [abs(far_field(result, 5, 1, phi_deg)[0]) for phi_deg in (0, 180)]
    assert co_polar[0] == pytest.approx(co_polar[1], rel=1e-6)
    planes = case("back-lobe-feed", file="back-lobe-planes.csv")
    assert on_axis_dbi(result.design) == pytest.approx(on_axis_dbi(planes), abs=0.01)


BACK_LOBE = rows_to("back-lobe-feed.csv", 180)
BACK_ROWS = BACK_LOBE.split()[1:]
TABLES = {
    "levels": BACK_LOBE,
    "short": rows_to("back-lobe-feed.csv", 90),
    "phase": "\n".join(["theta_deg,gain_db,phase_deg", *(f"{row},10" for row in BACK_ROWS)]),
    "planes": "\n".join(
        ["theta_deg,e_plane_db,h_plane_db", *(f"{r},{1.1 * float(r.split(',')[1])}" for r in BACK_ROWS)]
    ),
    "grid": (VERDICTS / "feed-along-z.csv").read_text(),
}


@pytest.mark.parametrize("polarization", ["x", "y", "rhcp"])
@pytest.mark.parametrize(
    "keys",
    [
        *TABLES,
        {"n": [2, 9]},
        {"model": "gaussian", "edge_taper_db": 4},
        {"model": "horn", "aperture_m": 0.03, "wall": "smooth"},
    ],
    ids=str,
)
def test_every_feed_is_continuous_behind_and_integrates_to_one(keys, polarization):
    if isinstance(keys, str):
        feed = feed_of(TABLES[keys], polarization=polarization)
    else:
        spec = over_aperture(feed=keys | {"polarization": polarization})
        feed = load_design(spec, {"analysis.frequencies_ghz": [12]}).feed
    feed = feed.placed(np.zeros(3), np.eye(3))
    fields = feed.field(np.vstack([direction(np.array(np.pi - 1e-4), np.arange(7.0)), [0, 0, -1]]), 0)
    assert np.abs(fields - fields[-1]).max() < 1e-3
    theta, phi, weights = cone_quadrature(np.pi, 200, 36)
    assert np.sum(feed.power(direction(theta[:, None], phi)) * weights) == pytest.approx(4 * np.pi, rel=1e-4)


def oblique(turn_deg, **feed):
    """An elliptical dish, turned about the beam's axis."""
    phi = np.radians(np.arange(0, 360, 10))
    rim = (0.3 + 0.2 * np.cos(phi) + 0.25j * np.sin(phi)) * np.exp(1j * np.radians(turn_deg))
    np.savetxt("rim.csv", np.column_stack([rim.real, rim.imag]), delimiter=",", header="x_m,y_m", comments="")
    keys = {"model": "gaussian", "edge_taper_db": 12, **feed}
    return over_aperture(feed=keys, rim_file="rim.csv", focal_length_m=0.3) | {"analysis": {"frequencies_ghz": [6]}}


def test_an_oblique_offset_has_the_xpd_of_the_same_dish_along_x():
    assert check(synthesize(case("oblique-offset"))).goals[0].margin_db == pytest.approx(3.26, abs=0.03)


@pytest.mark.parametrize(("turn_deg", "keys"), [(30, {}), (135, {"polarization": "y"}), (-90, {"tilt_deg": 10})])
def test_the_feeds_polarisation_is_the_beams_for_any_direction_of_the_offset(turn_deg, keys):
    co_polar, cross_polar = np.abs(far_field(synthesize(load_design(oblique(turn_deg, **keys))), 6, 0, 0))
    assert cross_polar < 0.01 * co_polar
    if "tilt_deg" not in keys:
        assert 20 * np.log10(co_polar) == pytest.approx(on_axis_dbi(load_design(oblique(0))), abs=0.01)


def test_a_steered_beam_of_an_oblique_dish_keeps_its_polarisation():
    result = synthesize(load_design(oblique(45) | {"beams": {"side": {"steer_deg": [4, 0]}}}))
    co_polar, cross_polar = np.abs(far_field(result, 6, 4, 0, beam="side"))
    assert cross_polar < 0.02 * co_polar


@pytest.mark.parametrize("key", ["feed.body_m", "reflector.hole_m"])
def test_a_body_or_hole_of_almost_no_size_is_none(key):
    changes = {"analysis.frequencies_ghz": [2], "feed.body_m": 0}
    tiny, none = (synthesize(load_design(FAULTS / "tiny-body.toml", changes | {key: size})) for size in (1e-300, 0))
    assert far_field(tiny, 2, 0, 0, method="full-wave") == far_field(none, 2, 0, 0, method="full-wave")


FEKO = (FAULTS / "feko.sph").read_text()


def test_fekos_frequency_is_read_and_another_gets_a_warning():
    design = load_design(FAULTS / "table-feed.toml", {"feed.file": "feko.sph", "analysis.frequencies_ghz": [20]})
    assert design.feed.file_facts.frequency_ghz == 12
    assert any("no pattern near 20 GHz" in note for note in pattern(synthesize(design), phi_deg=[])[0].warnings)


def padded(last_row):
    lines, none = FEKO.splitlines(), "0 0 0 0"
    rows = [*lines[:2], "18 4 179 179 1", *lines[3:17], *[none] * 171, *lines[17:], *[none] * 342]
    for m in range(2, 180):
        rows += [f"{m} 0", *[none] * (2 * (180 - m))]
    return "\n".join([*rows[:-1], last_row])


def test_waves_that_are_zero_do_not_count_toward_the_limits():
    assert feed_of(padded("0 0 0 0")).file_facts.peak_dbi == pytest.approx(14.45, abs=0.005)
    with pytest.raises(InputError, match="order 179; the limits are 600 and 170"):
        feed_of(padded("0.01 0 0 0"))


@pytest.mark.parametrize("name", ["feed.swef", "feed.sph"])
def test_hfss_gives_each_blocks_frequency_on_a_ninth_line(name):
    block = feed_files.sph().replace(", Freq [GHz]: 10", "").replace("\n\n", "\ntext\n")
    blocks = (block.replace("\n\n0 0.0", f"\ntext\nFrequency {hertz}\n0 0.0") for hertz in ("10000000000", "1.2e10"))
    facts = feed_of("".join(blocks), name).file_facts
    assert facts.band_ghz == (10, 12) and facts.peak_dbi == pytest.approx(10 * np.log10(3), abs=1e-3)


@pytest.mark.parametrize(
    ("key", "entry", "limit"),
    [
        ("analysis.frequencies_ghz", 12, 1000),
        ("goals.sidelobes.frequencies_ghz", 12, 1000),
        ("beams.other.analysis.frequencies_ghz", 12, 1000),
        ("noise.elevations_deg", 10, 1000),
        ("coverage.select", "Chad", 10_000),
    ],
)
def test_a_list_that_is_too_long_is_told_its_limit(key, entry, limit):
    with pytest.raises(InputError, match=f"has {limit + 1} entries; the limit is {limit}"):
        load_design(
            FAULTS / "table-feed.toml",
            {"coverage.shape": "geo" if "select" in key else "pencil", key: [entry] * (limit + 1)},
        )
