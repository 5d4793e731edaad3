import io
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from reflector_cli import InputError, load_design, pattern, synthesize, write_pattern, write_report
from reflector_cli.jobs.report_patterns import report_patterns
from reflector_cli.solvers.solution import dbi
from reflector_cli.study.study import study_of
from reflector_cli.views.plots.antenna_plots import ray_paths
from reflector_cli.views.plots.beam_plots import cuts_figure, has_default_span, maps_figure
from reflector_cli.views.plots.canvas import default_style, panels, render
from reflector_cli.views.scale import Scale
from tests.cases import CASES, CONFIGS, run
from tests.dishes import DUAL


@cache
def example(name):
    result = synthesize(load_design(CASES / "plain-vsat.toml" if name == "vsat" else CONFIGS / f"{name}.toml"))
    (beam,), circle = report_patterns(study_of(result), result.spec.analysis.frequencies_ghz, None)
    return result, beam, circle


def test_a_vsat_is_plotted_below_its_mask_and_all_the_way_round():
    result, beam, circle = example("vsat")
    assert beam.cut_centre_deg == (0, 0)
    assert cuts_figure(result, [beam]).axes[0].get_ylim()[0] <= -20
    (axes,) = cuts_figure(result, [circle]).axes
    assert axes.get_xlim() == (-180, 180)
    assert np.mean(dbi(circle.cuts[0, :, 0]) > axes.get_ylim()[0]) > 0.95


@pytest.mark.parametrize("with_go", [True, False])
def test_a_radar_is_cut_through_its_peak_and_the_coverage_follows(with_go):
    result, beam, _ = example("radar")
    assert dbi(beam.cuts[1, :, 0]).max() == pytest.approx(beam.peak_dbi, abs=0.02)
    along, across = cuts_figure(result, [beam], with_go, crop=True).axes
    assert "from the peak" in across.get_xlabel() and across.get_xlim()[1] < 10
    ticks = dict(zip((label.get_text() for label in along.get_xticklabels()), along.get_xticks(), strict=True))
    # The horizon is 22.5° below the beam's axis.
    assert along.get_xlabel() == "elevation (°)" and ticks["20"] + beam.peak_deg[0] == pytest.approx(-2.5)
    if with_go:
        theta, level = along.lines[0].get_data()
        covered = theta[level > along.get_ylim()[0]]
    else:
        covered = along.collections[0].get_paths()[0].vertices[:, 0]
    assert np.add([covered.min(), covered.max()], beam.peak_deg[0]) == pytest.approx([-17.5, 17.5], abs=0.05)


def test_a_radar_map_reaches_below_the_coverage_and_its_labels_are_true():
    result, beam, _ = example("radar")
    axes = maps_figure(result, [beam], crop=True).axes[0]
    assert axes.collections[0].levels[0] < beam.min_coverage_dbi - 5
    labels = [text for text in axes.texts if text.get_transform() is axes.transData]
    assert "stretched" in axes.get_ylabel() and len(labels) >= 3
    for label in labels:
        u, v = (np.abs(beam.uv - place).argmin() for place in label.get_position())
        around = dbi(beam.grid[v - 1 : v + 2, u - 1 : u + 2, 0])
        assert around.min() <= float(label.get_text().replace("−", "-")) <= around.max()


def test_the_colour_bar_names_the_colours_of_the_map():
    result, beam, _ = example("vsat")
    figure = maps_figure(result, [beam], Scale(33.3, -7))
    pixels = imread(io.BytesIO(render(figure, dpi=round(figure.dpi))))[::-1]
    filled, (bar,) = figure.axes[0].collections[0], figure.axes[0].child_axes
    assert bar.get_ylim() == (-7, 33.3) and "10" in [label.get_text() for label in bar.get_yticklabels()]
    for (low, high), colour in zip(pairwise(filled.levels), filled.get_facecolor()[1:-1], strict=True):
        x, y = bar.transData.transform((0.5, (low + high) / 2)).astype(int)
        np.testing.assert_allclose(pixels[y, x], colour[:3], atol=1 / 255)


def test_a_span_that_was_chosen_is_not_cropped():
    result, beam, _ = example("radar")
    assert has_default_span(result, [beam])
    assert not has_default_span(result, [replace(beam, theta_deg=np.linspace(-60, 60, 5))])


def test_a_duals_rays_turn_only_on_its_mirrors():
    wide = synthesize(load_design(DUAL, {"subreflector.half_angle_deg": 30}))
    paths = ray_paths(wide, np.linspace(0, 1, 6), np.array([0, np.pi]))
    assert len(paths) >= 10 and np.abs(wide.antenna.mirrors[-1].locate(paths[:, 2])).max() < 1.02


def test_rays_run_from_the_feed_to_the_dish_and_along_the_beam():
    result, _, _ = example("vsat")
    feed, hit, end = ray_paths(result, np.ones(1), np.zeros(1))[0]
    assert feed == pytest.approx(result.design.feed.position_m)
    assert result.antenna.mirrors[-1].height_m(hit[None]) == pytest.approx(0, abs=1e-9)
    assert (end - hit)[:2] == pytest.approx([0, 0], abs=1e-6) and end[2] > feed[2]


@pytest.mark.parametrize(
    ("top", "floor", "ends"),
    [(None, -50, (-50, 40)), (20, None, (0, 20)), (-10, None, (-50, -10)), (None, 45, (45, 85))],
)
def test_a_free_end_makes_way_for_one_that_is_set(top, floor, ends):
    assert Scale(top, floor).ends(0, 40) == ends


def test_the_options_set_the_scale(paper_file):
    assert run("pattern", paper_file, "--freq", 0.9, "--top", 100, "--floor", -100, "-o", "cuts.svg").exit_code == 0
    assert all(f"<!-- {tick} -->" in Path("cuts.svg").read_text(encoding="utf-8") for tick in ("−100", "100"))
    result, beam, _ = example("vsat")
    steps = maps_figure(result, [beam], Scale(33.3, -7)).axes[0].collections[0].levels
    assert (steps[0], steps[-1]) == (-7, 33.3)


@pytest.mark.parametrize(("top", "floor"), [(float("nan"), None), (None, -np.inf), (10, 10), (0, 5), ("3", None)])
def test_a_bad_scale_is_refused(paper, top, floor):
    with pytest.raises(InputError, match="must be"):
        write_report(paper, "report.html", top_dbi=top, floor_dbi=floor)
    with pytest.raises(InputError, match="must be"):
        write_pattern(paper, [], "cuts.png", top_dbi=top, floor_dbi=floor)


def test_a_map_with_no_visible_point_is_still_drawn(paper):
    write_pattern(paper, pattern(paper, [0.9], span_deg=90, points=2, grid=True), "map.png", uv=True)
    assert Path("map.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("half_width", [0.0095, 0.09, 0.13, 0.18, 0.26])
@pytest.mark.parametrize("slope", [1.5, 2.5])
def test_a_narrow_maps_labels_do_not_overlap(half_width, slope):
    with default_style():
        figure, ((axes,),) = panels(1, 1, 4.1, 3.9)
        axes.set(xlim=(-half_width, half_width), ylim=(-slope * half_width, slope * half_width), aspect="equal")
    render(figure)
    boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
    assert len(boxes) > 1 and all(left.x1 < right.x0 for left, right in pairwise(boxes))
