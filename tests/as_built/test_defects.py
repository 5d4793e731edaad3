"""`compare` keeps what is really on the dish, and says what it leaves out."""

from pathlib import Path

import numpy as np
import pytest

from reflector_cli import InputError, check, compare, load_design, read_result, synthesize, with_goals, write_result
from reflector_cli.formats.surfaces.points import read_points
from tests.cases import CASES, json_lines, run
from tests.defects import recovery, targets
from tests.dishes import peak

MEASURED = CASES / "measured"
GAIN = {"goals.g.min_dbi": 40, "analysis.frequencies_ghz": 30}


@pytest.fixture(scope="module")
def design():
    return synthesize(load_design(MEASURED / "dish.toml"))


def doubt_db(built, words):
    (found,) = (one for one in check(with_goals(built, GAIN)).goals[0].doubts if words in one)
    return found.values["db"]


def write_targets(design, disc, errors_mm, header="x_mm,y_mm,z_mm"):
    points = design.antenna.mirrors[0].at(np.abs(disc), np.angle(disc))
    noise = 0.02 * np.random.default_rng(0).normal(size=len(disc))
    rows = 1e3 * points.position_m + (errors_mm + noise)[:, None] * points.normal
    Path("t.csv").write_text(
        f"name,{header}\n" + "".join(f"P{n},{x:.3f},{y:.3f},{z:.3f}\n" for n, (x, y, z) in enumerate(rows))
    )
    return rows


def heights_mm(name):
    """Each point's distance (n,) from the design's paraboloid, and how six rigid moves (n, 6) change that."""
    points = np.genfromtxt(MEASURED / name, delimiter=",", skip_header=1)[:, -3:]
    x, y, z = points.T
    normals = np.column_stack([-x / 1200, -y / 1200, np.ones(len(x))])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return (z + 600 - (x**2 + y**2) / 2400) * normals[:, 2], np.hstack([normals, np.cross(points, normals)])


def test_a_raised_panel_is_kept_and_costs_its_gain(design):
    write_result(compare(design, MEASURED / "raised-panel.csv"), "built.h5")
    built = read_result("built.h5")
    assert built.as_built.rejected == 0 and check(built).passed
    heights = heights_mm("raised-panel.csv")[0]
    assert (built.as_built.rms_mm, built.as_built.worst_mm) == pytest.approx((heights.std(), heights.max()), abs=0.01)
    assert peak(design, 30).peak_dbi - peak(built, 30).peak_dbi == pytest.approx(0.3, abs=0.06)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "share", "layout", "count"),
    [
        ("rim panel", 0.02, "spiral", 300),
        ("rim panel", 0.2, "random", 300),
        ("round panel", 0.2, "grid", 1000),
        ("round panel", 0.02, "random", 3000),
        ("cosine dent", 0.02, "spiral", 300),
        ("Gaussian dent", 0.2, "random", 500),
    ],
)
def test_a_defect_is_recovered_among_wild_points(design, shape, share, layout, count):
    found = recovery(design, shape, share, layout, count, seed=count)
    assert found.targets_on_it >= 5 and found.rms_error < 0.2 and found.lost_on_it == found.wild_kept == 0


def test_a_panel_keeps_its_height_where_targets_crowd_on_it(design):
    disc = targets("rings", 640, None)
    write_targets(design, disc, 1.5 * (np.abs(disc) < 0.44))
    assert compare(design, "t.csv").as_built.worst_mm == pytest.approx(1.5, abs=0.1)


def test_the_wall_of_a_deep_dent_is_no_damage(design):
    disc = targets("grid", 2000, None)
    write_targets(design, disc, 20.0 * (np.abs(disc + 0.2 - 0.4j) < 0.2))
    built = compare(design, "t.csv")
    assert built.as_built.worst_mm == pytest.approx(20, abs=0.1) and "damaged" not in (check(built).advice or "")


def test_a_panels_edge_through_the_centre_leaves_one_normal_there(design):
    """Release 0.2.0 calls a file damaged if it does not."""
    disc = targets("spiral", 400, None)
    write_targets(design, disc, 1.5 * (np.abs(disc - 0.3) < 0.3))
    normals = compare(design, "t.csv").antenna.mirrors[0].on(np.zeros(1), np.linspace(0, 6, 40)).normal[0]
    assert np.ptp(normals, axis=0).max() < 1e-6


def test_each_rejected_target_is_reported_with_its_place_and_its_error(design):
    disc, errors = targets("spiral", 400, None), np.zeros(400)
    errors[[50, 200]], disc[399] = (4, 200), 1.04
    rows = write_targets(design, disc, errors)
    write_result(design, "d.h5")
    outcome = run("compare", "d.h5", "t.csv", "-o", "b.h5", "--json")
    wild, other, outside = json_lines(outcome)[0]["rejected_targets"]
    assert (wild["line"], wild["label"], wild["reason"]) == (52, "P50", "isolated")
    assert wild["position_mm"] == pytest.approx(rows[50], abs=1e-3) and wild["error_mm"] == pytest.approx(4, abs=0.1)
    assert (other["reason"], outside["reason"], outside["error_mm"]) == ("off the dish", "past the rim", None)
    assert f"line 52 (P50) at ({rows[50, 0]:.1f}, " in outcome.stderr and "+4.0" in outcome.stderr
    assert read_result("b.h5").as_built.rejected_targets[0].label == "P50"
    # A dent of 4 mm could reverse the field of one part in 400.
    assert doubt_db(read_result("b.h5"), "1 isolated point") == pytest.approx(-20 * np.log10(1 - 2 / 400), abs=0.003)


@pytest.mark.parametrize(("height_mm", "rejected"), [(1.5, 0), (20, 2)])
def test_two_neighbours_that_agree_are_the_surface_unless_no_panel_could_stand_so_high(design, height_mm, rejected):
    disc = targets("spiral", 400, None)
    write_targets(design, disc, height_mm * np.isin(np.arange(400), np.argsort(np.abs(disc - 0.4))[:2]))
    assert compare(design, "t.csv").as_built.rejected == rejected


def test_the_error_stays_in_its_measured_range_where_there_are_no_targets(design):
    disc = targets("spiral", 1500, None)
    disc = disc[disc.real < 0.3]
    write_targets(design, disc, 0.5 * np.sin(9 * disc.real) * np.cos(7 * disc.imag))
    built = compare(design, "t.csv")
    assert np.abs(design.antenna.mirrors[0].height_m(built.node_positions_m)).max() < 0.7e-3
    # The disc's segments past x = 0.42 and x = 0.3.
    assert 0.24 < built.as_built.unmeasured_share < 0.31
    assert 0.2 < doubt_db(built, "has no measured point near it") < 1


@pytest.mark.parametrize(("name", "unused"), [("nominal-and-measured.csv", '"Nominal Z"'), ("estimated.csv", '"Z"')])
def test_the_measured_columns_are_read_and_their_scatter_is_roughness(design, name, unused):
    built = compare(design, MEASURED / name, units="mm")
    heights, moves = heights_mm(name)
    rms_mm = np.std(heights - moves @ np.linalg.lstsq(moves, heights)[0])
    assert built.as_built.rms_mm == pytest.approx(rms_mm, abs=0.001) and built.notes[0].endswith(unused)
    assert built.provenance.roughness(built.spec).rms_mm == pytest.approx([0.44], abs=0.005)


def two_sets(header):
    rows = Path(MEASURED / "estimated.csv").read_text().partition("\n")[2]
    return f"{header}\n{rows}"


@pytest.mark.parametrize(
    ("header", "first_z"),
    [
        ("id,Xnom,Ynom,Znom,X,Y,Z", -430.332),
        ("id,x_act,y_act,z_act,x,y,z", -430.426),
        ("Punkt,Soll X,Soll Y,Soll Z,Ist X,Ist Y,Ist Z", -430.332),
        ("id,X,Y,Z (design),a,b,Z (measured)", -430.332),
    ],
)
def test_headings_say_which_set_is_measured(header, first_z):
    assert read_points(two_sets(header)).points[0, 2] == first_z


@pytest.mark.parametrize("header", ["", "id,X1,Y1,Z1,X2,Y2,Z2", "id,x,y,z,x,y,z", "id,X,Y,Z,a,b,c"])
def test_two_sets_that_the_headings_do_not_tell_apart_are_refused(header):
    with pytest.raises(InputError, match=r'(column 7|"Z2"|"z"|"c").*Name the measured columns'):
        read_points(two_sets(header))


@pytest.mark.parametrize(
    "text", ["# Nominal\nx,y,z\n1,2,3\n4,5,6\n# Measured\nx,y,z\n1,2,4\n", "x,y,z,type\n1,2,3,Nominal\n1,2,4,Actual\n"]
)
def test_nominal_and_measured_rows_are_not_averaged(text):
    with pytest.raises(InputError, match="keep only the measured rows"):
        read_points(text)


@pytest.mark.parametrize("header", ["Nominal X,Nominal Y,Nominal Z,dZ", "X,Y,Z,Normal deviation"])
def test_nominal_points_with_deviations_are_not_taken_for_a_perfect_dish(design, header):
    rows = np.loadtxt(MEASURED / "estimated.csv", delimiter=",", usecols=(1, 2, 3, 6))
    rows[:, 3] -= rows[:, 2]
    np.savetxt("t.csv", rows, "%.3f", ",", header=header, comments="")
    with pytest.raises(InputError, match="nominal"):
        compare(design, "t.csv", units="mm")
