import numpy as np
import pytest

from reflector_cli import load_design, pattern, synthesize
from reflector_cli.figures import beam_map
from reflector_cli.numerics.arrays import unit
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.numerics.frames import direction, direction_of_view
from reflector_cli.solvers.currents import Sampling
from reflector_cli.solvers.solution import dbi
from tests.cases import CONFIGS, PAPER, json_lines, optics, run, shared, solved, with_coverage
from tests.textbook import physical_optics_dbi

MINUS_50_DB, MINUS_60_DB, MINUS_70_DB = 10 ** (-50 / 20), 10 ** (-60 / 20), 10 ** (-70 / 20)


def read_csv(path):
    return np.genfromtxt(path, delimiter=",", names=True, case_sensitive="lower")


def gap(ours, theirs):
    """The largest difference of co-polar or cross-polar magnitude, as a share of the peak."""
    a, b = (10 ** (np.array([table["co_dbi"], table["cross_dbi"]]) / 20) for table in (ours, theirs))
    return np.abs(a - b).max() / b.max()


def test_the_peaks_are_those_of_grasp():
    run("synth", CONFIGS / "pencil.toml")
    peaks = [line["peak_dbi"] for line in json_lines(run("pattern", "outputs/pencil.h5", "--json"))]
    np.testing.assert_allclose(peaks, [39.281, 40.865, 42.204], atol=0.01)


def assert_cuts_match(result_file, frequency, theirs):
    phi, count = np.unique(theirs["phi_deg"], return_counts=True)
    planes = [word for angle in phi for word in ("--phi", angle)]
    span = theirs["theta_deg"].max()
    run(
        "pattern",
        result_file,
        "--freq",
        frequency,
        *planes,
        "--span",
        span,
        "--points",
        count[0],
        "--terms",
        "po",
        "-o",
        "cuts.csv",
    )
    ours = read_csv("cuts.csv")
    np.testing.assert_allclose(ours["theta_deg"], theirs["theta_deg"], atol=1e-9)
    assert gap(ours, theirs) < MINUS_50_DB
    assert ours["co_dbi"].max() == pytest.approx(theirs["co_dbi"].max(), abs=0.01)


@pytest.mark.parametrize("frequency", [1.8, 7.2])
def test_a_paraboloids_cuts_are_those_of_pypo(frequency):
    theirs = read_csv(shared(f"reference/paraboloid-pypo-{frequency}GHz.csv"))
    run("synth", PAPER, "--set", "coverage.shape=pencil", "--set", "coverage.alpha_0_deg=0")
    assert_cuts_match("outputs/paper.h5", frequency, theirs)


@pytest.mark.parametrize("frequency", [0.9, 1.8, 7.2])
def test_the_papers_cuts_are_those_of_the_reference(paper_file, frequency):
    theirs = read_csv(shared("reference/paper-case-po.csv"))
    assert_cuts_match(paper_file, frequency, theirs[theirs["frequency_ghz"] == frequency])


@pytest.mark.parametrize(
    ("wavelengths", "span"),
    [(12, 20), (12, 180), (96, 20), (96, 180), *(pytest.param(300, span, marks=pytest.mark.slow) for span in (12, 90))],
)
def test_the_automatic_sampling_agrees_with_a_much_finer_direct_sum(paper, wavelengths, span):
    frequency = wavelengths * SPEED_OF_LIGHT / 4
    (found,) = pattern(paper, [frequency], phi_deg=[35], span_deg=span, points=401)
    solver = optics(paper, frequency)
    some = direction(np.radians(found.theta_deg[::20]), np.radians(35))
    finer = solver.field_with(solver.sampling_for(some).finer(1.7), some, exact=True)
    assert np.abs(found.cuts[0, ::20] - finer).max() < MINUS_60_DB * np.abs(finer).max()
    assert found.error_db < -60


def test_too_few_samples_are_noticed_and_made_up(paper, monkeypatch):
    solver = optics(paper, 1.8)
    directions = direction(np.radians(np.linspace(-30, 30, 41)), 0.5)
    right = solver.field(directions)
    monkeypatch.setattr(solver.scatterers[-1], "sampling_for", lambda _: Sampling(10, 24))
    assert np.abs(solver.field_with(Sampling(10, 24), directions) - right).max() > 0.1
    assert np.abs(solver.field(directions) - right).max() < MINUS_60_DB * np.abs(right).max()


def test_a_wide_map_of_a_large_dish_is_the_direct_sum_out_to_its_corners(paper):
    """300 wavelengths. A transform in single precision is wrong here by −50 dB, and more samples do not help."""
    u, v = np.meshgrid(*[np.linspace(-0.34, 0.34, 41)] * 2)
    directions = np.stack([u, v, np.sqrt(1 - u * u - v * v)], axis=-1).reshape(-1, 3)
    solution = optics(paper, 300 * SPEED_OF_LIGHT / 4, ["po"])
    sampling = solution.sampling_for(directions)
    fast, exact = solution.field_with(sampling, directions), solution.field_with(sampling, directions[::20], exact=True)
    assert np.abs(fast[::20] - exact).max() < MINUS_70_DB * np.abs(exact).max()


def test_a_gaussian_feeds_near_field_becomes_its_pattern_far_away():
    feed = with_coverage({"shape": "pencil"}, model="gaussian", edge_taper_db=12, polarization="rhcp").feed
    directions = direction(np.radians([0, 20, 45]), 1.0) @ feed.frame
    far = np.cross(directions, feed.field(directions, 1.0))
    np.testing.assert_allclose(feed.magnetic_field(directions, np.full(3, 1e7), 1.0), far, atol=1e-4)


def paraboloid(polarization):
    return synthesize(with_coverage({"shape": "pencil"}, polarization=polarization))


@pytest.mark.parametrize(("polarization", "turn"), [("rhcp", 1), ("lhcp", -1)])
def test_the_feed_turns_as_its_hand_says_and_the_beam_the_other_way(polarization, turn):
    """A right-handed field, Re(E·e^{jωt}), turns about its direction of travel as the right hand's fingers curl."""
    result = paraboloid(polarization)
    axis = result.design.feed.frame[2]
    field = result.design.feed.field(axis, 1.0)
    assert np.sign(np.cross(field.real, -field.imag) @ axis) == turn
    (found,) = pattern(result, [1.8])
    assert found.polarization == {"rhcp": "lhcp", "lhcp": "rhcp"}[polarization]
    (linear_dbi,) = physical_optics_dbi(result, 1.8, np.eye(3)[2:], 9.6)
    assert found.peak_dbi == pytest.approx(linear_dbi, abs=0.1) and found.peak_cross_dbi < found.peak_dbi - 35


@pytest.mark.parametrize("polarization", ["rhcp", "lhcp"])
def test_the_beam_squints_the_way_that_the_aperture_field_leans(polarization):
    """The size is the textbook sin θ₀·λ/(4πF). The side follows from mirroring the feed's field at two points."""
    result, wavelength = paraboloid(polarization), SPEED_OF_LIGHT / 1.8
    points = result.antenna.mirrors[0].on(np.array([0.1 / result.grid.half_angle]), np.radians([90, 270]))
    incident = result.design.feed.field(unit(points.position_m), 1.0)[0]
    mirrored = 2 * np.sum(incident * points.normal[0], axis=1, keepdims=True) * points.normal[0] - incident
    # A beam leans toward the side whose phase lags.
    side = -np.sign(np.angle(mirrored[0, 0] / mirrored[1, 0]))
    assert side == (1 if polarization == "rhcp" else -1)

    focal_length = result.r_m[0, 0] * np.cos(np.radians(25)) ** 2
    expected = np.degrees(np.sin(np.radians(50)) * wavelength / (4 * np.pi * focal_length))
    (found,) = pattern(result, [1.8], phi_deg=[90], span_deg=0.5, points=2001)
    assert found.theta_deg[np.abs(found.cuts[0, :, 0]).argmax()] == pytest.approx(side * expected, rel=0.03)


def test_a_y_feed_gives_the_x_feeds_beam_turned_by_a_right_angle():
    def centred(polarization):
        asked = load_design(
            PAPER, {"feed.theta_0_deg": 0, "coverage.alpha_0_deg": 0, "feed.polarization": polarization}
        )
        return pattern(synthesize(asked), [1.8], phi_deg=[30, 120], span_deg=60)[0].cuts

    np.testing.assert_allclose(np.abs(centred("x")[0]), np.abs(centred("y")[1]), atol=1e-3)


def test_the_figures_are_the_extremes_of_a_dense_map_whatever_the_span(monkeypatch):
    result = solved(coverage__shape="ellipse", coverage__alpha_c_deg=[8, 5], coverage__rotation_deg=30)
    solver, stations = optics(result, 3.0), result.design.beam.shape.stations(0.06)
    co, cross = dbi(solver.field(direction_of_view(stations))).T
    for tile in (640, 20):
        monkeypatch.setattr(beam_map, "_TILE", tile)
        (found,) = pattern(result, [3.0], span_deg=1, points=3)
        figures = found.peak_dbi, found.peak_cross_dbi, found.min_coverage_dbi
        np.testing.assert_allclose(figures, [co.max(), cross.max(), co.min()], atol=0.005)
