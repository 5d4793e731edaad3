"""The Python functions for interactive work."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest
import typer
from matplotlib.figure import Figure

import reflector_cli as r
from reflector_cli.cli.main import app
from reflector_cli.common.errors import FLAGS, with_flags
from reflector_cli.numerics.frames import direction
from tests.cases import CONFIGS, over_aperture, run
from tests.textbook import physical_optics_dbi

GAIN = {"goals": {"gain": {"min_dbi": 30}}, "analysis": {"frequencies_ghz": 6}}


@pytest.fixture(scope="module")
def dish():
    return r.synthesize(r.load_design(over_aperture(feed={"n": 4}) | GAIN))


def test_far_field_broadcasts_its_angles_and_is_the_textbooks(dish):
    theta, phi = np.linspace(-9, 9, 7)[:, None], np.array([0, 30, 200])
    co, cross = r.far_field(dish, 6, theta, phi, terms="po")
    assert co.shape == cross.shape == (7, 3) and co.dtype.kind == "c"
    expected = physical_optics_dbi(dish, 6, direction(np.radians(theta), np.radians(phi)).reshape(-1, 3), 4)
    np.testing.assert_allclose(20 * np.log10(np.abs(co)).ravel(), expected, atol=0.002)
    assert r.far_field(dish, 6, 0, 0)[0].shape == () and r.far_field(dish, 6, [], 0)[1].shape == (0,)


def test_far_field_and_a_patterns_cuts_are_the_same_complex_field(dish):
    (found,) = r.pattern(dish, 6, phi_deg=45, span_deg=120, points=9, grid=True)
    fields = np.stack(r.far_field(dish, np.float32(6), found.theta_deg, 45), axis=-1)
    np.testing.assert_allclose(fields, found.cuts[0], atol=2e-3)
    np.testing.assert_allclose(10 ** (found.cuts_dbi / 20), np.abs(found.cuts), atol=1e-9)
    assert found.grid_dbi[4, 4, 0] == pytest.approx(found.cuts_dbi[0, 4, 0], abs=1e-3)


def test_far_field_warns_of_a_false_lobe(dish):
    with pytest.warns(UserWarning, match="the lobe there is false"):
        r.far_field(dish, 0.9, 170, 0, terms="po")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda dish: r.far_field(dish, [4, 6], 0, 0), "`frequency_ghz`"),
        (lambda dish: r.far_field(dish, 6e9, 0, 0), "Are the units GHz"),
        (lambda dish: r.far_field(dish, 6, [0, np.nan], 0), "`theta_deg`"),
        (lambda dish: r.far_field(dish, 6, 0, 1j), "`phi_deg`"),
        (lambda dish: r.far_field(dish, 6, [0, 1], [0, 1, 2]), r"`theta_deg` \(2,\) and `phi_deg` \(3,\)"),
        (lambda dish: r.mirror_points(dish, 1.2, 0), "`rho`"),
        (lambda dish: r.mirror_points(dish, 1, 0, part="subreflector"), "`part`"),
        (lambda dish: r.compare(dish, np.zeros((3, 100))), r"`points`: has the shape \(3, 100\)"),
        (lambda dish: r.plot_goal(dish, "gian"), "the goals are gain"),
        (lambda dish: r.plot_pattern(dish, r.pattern(dish), uv=True), "grid=True"),
        (lambda dish: r.pattern(dish, span_deg=400), "`span_deg` 400"),
        (lambda dish: r.tolerance(dish, surface_rms_mm=1, correlation_mm=0), "`correlation_mm`"),
    ],
)
def test_an_error_names_the_argument(dish, call, words):
    with pytest.raises(r.InputError, match=words) as caught:
        call(dish)
    assert "--" not in str(caught.value)


def test_the_command_line_names_the_flag_instead(dish):
    flags = {flag for one in typer.main.get_command(app).commands.values() for p in one.params for flag in p.opts}
    assert set(FLAGS.values()) <= flags
    r.write_result(dish, "dish.h5")
    assert "error: --span 400" in run("pattern", "dish.h5", "--span", 400).stderr


def test_every_argument_that_a_message_names_has_a_flag_or_is_only_in_python():
    named = set()
    for path in Path(r.__file__).parent.rglob("*.py"):
        for node in (node for node in ast.walk(ast.parse(path.read_text("utf-8"))) if isinstance(node, ast.Raise)):
            named |= set(re.findall(r"`(\w+)`", with_flags(ast.unparse(node))))
    assert named <= {"frequency_ghz", "rho", "name", "studies"}


def test_a_paraboloids_points_and_normals(dish):
    position, normal = r.mirror_points(dish, np.array([0, 0.4, 1])[:, None], [0, 77, 180, 300])
    x, y, z = np.moveaxis(position, -1, 0)
    np.testing.assert_allclose(z, (x * x + y * y) / 2.4 - 0.6, atol=1e-9)
    np.testing.assert_allclose(np.hypot(x - 0.52, y), np.outer([0, 0.2, 0.5], np.ones(4)), atol=1e-8)
    upward = np.stack([-x / 1.2, -y / 1.2, np.ones(x.shape)], axis=-1)
    np.testing.assert_allclose(normal, upward / np.linalg.norm(upward, axis=-1, keepdims=True), atol=1e-6)
    assert np.abs(r.mirror_points(dish, 1, range(360), frame="rim")[0][:, 2]).max() < 1e-9
    assert r.mirror_points(dish, 0.5, 10)[1].shape == (3,)


def test_a_subreflectors_points_lie_on_its_ellipsoid():
    conic = {"eccentricity": 0.4, "foci_distance_m": 0.2, "axis_tilt_deg": 0}
    dual = r.synthesize(r.load_design(over_aperture(offset_m=0.7) | {"subreflector": conic}))
    position, _ = r.mirror_points(dual, [0, 0.5, 1], [0, 100, 250], part="subreflector")
    paths = np.linalg.norm(position, axis=1) + np.linalg.norm(position - [0, 0, 0.2], axis=1)
    np.testing.assert_allclose(paths, 0.2 / 0.4, atol=1e-7)


def test_compare_takes_an_array(dish):
    rho, phi = np.sqrt(np.linspace(0, 1, 400)), 137.5 * np.arange(400)
    position, normal = r.mirror_points(dish, rho, phi)
    errors_mm = 0.3 * np.cos(np.radians(4 * phi)) * rho**4
    errors_mm[200] += 9
    found = r.compare(dish, 1e3 * position + errors_mm[:, None] * normal, units="mm").as_built
    assert found.rms_mm == pytest.approx(0.3 / np.sqrt(10), rel=0.03)
    assert [one.line for one in found.rejected_targets] == [201]


def test_a_spec_takes_arrays_and_single_numbers(dish):
    corners = np.array([[-3, -2], [3, -2], [0, 2.5]])
    design = r.load_design(over_aperture({"shape": "polygon", "points": corners}) | GAIN)
    assert design.spec.coverage.points == corners.tolist() and design.spec.analysis.frequencies_ghz == [6]
    assert r.with_goals(dish, {}, 7).beam.frequencies_ghz == [6, 7]


def test_plots_are_figures_that_a_notebook_can_show(dish):
    (found,) = r.pattern(dish, grid=True, points=41)
    study = r.tolerance(dish, feed_shift_mm=2, trials=20)
    figures = [r.plot_pattern(dish, found, uv=uv) for uv in (False, True)]
    figures += [r.plot_coverage(dish), r.plot_goal(dish, "gain"), r.plot_tolerance(study[0])]
    figures += [r.plot_antenna(dish, section=section) for section in (False, True)]
    assert all(isinstance(one, Figure) and one._repr_png_().startswith(b"\x89PNG") for one in figures)
    (curve,) = (line for line in figures[0].axes[1].lines if line.get_label() == "co-polar")
    assert curve.get_ydata().max() == found.cuts_dbi[1, :, 0].max()
    r.write_pattern(dish, found, "one.csv")
    assert len(Path("one.csv").read_text().splitlines()) == 1 + 2 * 41


@pytest.mark.slow
def test_every_public_object_has_a_short_repr(dish):
    refined = r.refine(r.synthesize(r.load_design(CONFIGS / "gregorian.toml")), 11, on_step=lambda *_: True)
    built = r.compare(dish, r.mirror_points(dish, np.sqrt(np.linspace(0, 1, 99)), 137.5 * np.arange(99))[0])
    objects = [refined, refined.design, refined.spec, refined.antenna, refined.beam, refined.refinement, built.as_built]
    objects += [r.check(dish), *r.pattern(dish), *r.tolerance(dish, feed_shift_mm=1, trials=2), r.export(dish, "a.csv")]
    for text in map(repr, objects):
        assert len(text) <= 110 and re.fullmatch(r"<\w+: [^<>\n]+>", text), text
