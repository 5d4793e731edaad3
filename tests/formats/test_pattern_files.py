import html.parser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from graspfile.cut import GraspCut
from graspfile.grid import GraspGrid
from matplotlib.image import imread

from reflector_cli import pattern, write_pattern, write_report, write_result
from reflector_cli.solvers.solution import dbi
from tests.cases import CONFIGS, direct_dbi, json_lines, optics, run, solved


def lopsided(polarization):
    shape = {"coverage__shape": "ellipse", "coverage__alpha_c_deg": [8, 4], "coverage__rotation_deg": 30}
    return solved(**shape, feed__polarization=polarization)


@pytest.mark.parametrize(
    ("polarization", "icomp", "order"), [("x", 3, [0, 1]), ("y", 3, [1, 0]), ("rhcp", 2, [1, 0]), ("lhcp", 2, [0, 1])]
)
def test_graspfile_reads_back_cuts_and_grids(polarization, icomp, order):
    result = lopsided(polarization)
    patterns = pattern(result, [0.9, 1.8], phi_deg=[0, 45], span_deg=15, points=21, grid=True)
    cuts, grid = GraspCut(), GraspGrid()
    for reader, name in ((cuts, "beam.cut"), (grid, "beam.grd")):
        write_pattern(result, patterns, name)
        with Path(name).open() as file:
            reader.read(file)

    assert list(grid.freqs) == [0.9, 1.8] and (grid.polarization, grid.igrid) == (icomp, 1)
    for ours, cut_set, field in zip(patterns, cuts.cut_sets, grid.fields, strict=True):
        assert [(cut.constant, cut.polarization) for cut in cut_set.cuts] == [(0, icomp), (45, icomp)]
        np.testing.assert_allclose(cut_set.cuts[1].positions, np.linspace(-15, 15, 21), atol=1e-8)
        np.testing.assert_allclose(cut_set.cuts[1].data[:, order], ours.cuts[1], atol=1e-8)
        u, v = field.grid_min_x + 14 * field.grid_step_x, field.grid_min_y + 8 * field.grid_step_y
        there = optics(result, ours.frequency_ghz).field(np.array([u, v, np.sqrt(1 - u * u - v * v)]))
        np.testing.assert_allclose(field.field[8, 14, order], there, atol=5e-3)


def test_csv_files_have_their_columns_and_values(paper, paper_file):
    angles = ["--freq", 1.8, "--span", 90, "--points", 5]
    assert run("pattern", paper_file, *angles, "-o", "cuts.csv").exit_code == 0
    assert run("pattern", paper_file, *angles, "--uv", "-o", "grid.CSV").exit_code == 0
    cuts, grid = (np.genfromtxt(name, delimiter=",", names=True) for name in ("cuts.csv", "grid.CSV"))
    assert cuts.dtype.names == ("frequency_ghz", "phi_deg", "theta_deg", "co_dbi", "cross_dbi")
    assert cuts[2].tolist()[:4] == pytest.approx((1.8, 0, 0, direct_dbi(paper, 1.8, np.array([0j]))[0, 0]), abs=0.002)
    # A direct sum by another program gives this for the surface currents alone.
    run("pattern", paper_file, *angles, "--terms", "po", "-o", "po.csv")
    assert np.genfromtxt("po.csv", delimiter=",", names=True)["co_dbi"][2] == pytest.approx(21.131, abs=0.002)
    assert len(grid) == 13 and grid[7].tolist()[1:3] == (0.5, 0)
    toward = np.array([0.5, 0, np.sqrt(0.75)])
    assert grid["co_dbi"][7] == pytest.approx(dbi(optics(paper, 1.8).field(toward))[0], abs=0.05)


def test_pictures_are_png_and_svg(paper_file):
    assert run("pattern", paper_file, "--freq", 0.9, "-o", "cuts.png", "-o", "cuts.svg").exit_code == 0
    assert imread("cuts.png").std() > 0.05
    assert ElementTree.parse("cuts.svg").getroot().tag.endswith("svg")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--freq", 0], "must be a positive number"),
        (["--freq", "nan"], "must be a positive number"),
        (["--freq", 1800], "limit of 1200"),
        (["--span", 200], "at most 180"),
        (["--points", 1], "from 2"),
        (["--points", 5000, "-o", "a.grd"], "u-v grid"),
        (["-o", "cuts.xlsx"], ".csv, .cut"),
    ],
)
def test_a_bad_request_is_refused(paper_file, arguments, words):
    outcome = run("pattern", paper_file, *arguments)
    assert outcome.exit_code == 2 and words in outcome.stderr


def test_a_small_dish_gets_its_figures_and_their_uncertainty(paper_file):
    outcome = run("pattern", paper_file, "--freq", 0.3, "--json")
    assert 0 < json_lines(outcome)[0]["uncertainty_db"] < 1 and "sidelobe_uncertainty_db" in json_lines(outcome)[0]
    assert {"frequency_ghz", "peak_dbi", "peak_cross_dbi", "min_coverage_dbi", "seconds"} < set(json_lines(outcome)[0])


class Parsed(html.parser.HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(Path(path).read_text(encoding="utf-8"))
        self.pictures = [attributes["src"] for tag, attributes in self.tags if tag == "img"]

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_the_report_stands_alone_and_keeps_text_as_text(paper):
    title = '<script>alert("x")</script> & $a_b$'
    write_report(paper, "report.html", [0.9], title=title)
    page = Parsed("report.html")
    assert title in page.text and not {"script", "link", "a"} & {tag for tag, _ in page.tags}
    assert len(page.pictures) == 11 and all(source.startswith("data:image/png") for source in page.pictures)
    assert "PASSED" in page.text and "theta_0_deg = 50" in page.text
    assert f"{pattern(paper, 0.9)[0].peak_dbi:.3f} dBi" in page.text


def test_with_no_frequency_the_report_says_what_it_left_out():
    write_result(solved(analysis__frequencies_ghz=[], solver__scheme="paper"), "bare.h5")
    assert run("pattern", "bare.h5").exit_code == 2
    assert run("report", "bare.h5").exit_code == 0
    page = Parsed("bare.html")
    assert "no frequency was given" in page.text and "FAILED" in page.text and len(page.pictures) == 6


def test_a_paraboloid_has_a_report_too():
    run("synth", CONFIGS / "pencil.toml")
    assert run("report", "outputs/pencil.h5", "--freq", 10).exit_code == 0
    assert "no Newton steps" in Parsed("outputs/pencil.html").text
