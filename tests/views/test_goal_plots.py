import json
from pathlib import Path

import numpy as np
import pytest

from reflector_cli import (
    check,
    load_design,
    pattern,
    plot_coverage,
    plot_goal,
    plot_pattern,
    synthesize,
    with_feed,
    write_report,
)
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.study.study import study_of
from reflector_cli.views.plots.beam_plots import cuts_figure, maps_figure
from reflector_cli.views.plots.canvas import render
from reflector_cli.views.plots.goal_plots import goal_figure
from tests.cases import direct_dbi, over_aperture

# Markup, broken mathtext, a label that matplotlib would hide, and a letter that its font lacks.
NAME = "_<b>$x^$日"


def line(axes, label):
    return next(one for one in axes.lines if label in (one.get_label(), one.get_gid())).get_xydata()


def islands(**goals):
    """Home, and a neighbour across the date line."""
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Polygon", "coordinates": [[[x, 0], [x + 20, 0], [x + 20, 20], [x, 20], [x, 0]]]},
        }
        for name, x in (("home", 150), ("away", -170))
    ]
    Path("map.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    coverage = {"shape": "geo", "file": "map.json", "select": "home", "satellite_longitude_deg": 170}
    return synthesize(
        load_design(over_aperture(coverage, diameter_m=1.2, focal_length_m=1.2, offset_m=0.8) | {"goals": goals})
    )


@pytest.mark.slow
def test_maps_show_a_goal_at_its_own_frequency_and_its_name_stays_text():
    result = islands(**{NAME: {"select": "away", "isolation_db": 60, "frequencies_ghz": [6]}})
    (margin,) = write_report(result, "page.html").goals
    page = Path("page.html").read_text(encoding="utf-8")
    opening = page[: page.index("<h2>")]
    assert "<b>" not in page and "<td>_&lt;b&gt;$x^$日</td>" in opening and "surface alone" not in page
    assert (
        "<td>MISSED</td>" in opening and f"<td>{margin.margin_db:+.2f} ± " in opening and "and its worst point" in page
    )

    (ground,) = goal_figure(study_of(result), result.beam, result.design.beam.goals[0], margin).axes
    region = line(ground, "goal's region")
    assert [*np.nanmin(region, axis=0), *np.nanmax(region, axis=0)] == pytest.approx([190, 0, 210, 20], abs=0.1)
    assert ground.get_xlim()[1] > 210 and np.nanmax(line(ground, "borders")[:, 0]) == 210
    assert line(ground, "worst point")[0] == pytest.approx(np.add(margin.at_deg, [360, 0]), abs=0.01)

    patterns = pattern(result, [6, 5], span_deg=12, points=41, grid=True)
    own, _, other, _ = maps_figure(result, patterns, margins=[margin]).axes
    assert line(own, "worst point")[0] == pytest.approx(direction_of_view(np.array(complex(*margin.view_deg)))[:2])
    assert "goal's region" not in other.get_legend_handles_labels()[1]


def test_an_xpd_goal_gets_a_map_of_xpd():
    result = islands(pure={"xpd_db": 30, "frequencies_ghz": [6]})
    (axes,) = goal_figure(study_of(result), result.beam, result.design.beam.goals[0], *check(result).goals).axes
    assert axes.child_axes[0].get_ylabel() == "XPD (dB)"


def test_cuts_show_the_mask_where_it_holds():
    goals = {NAME: {"mask": "itu-s465", "to_deg": 60}}
    result = synthesize(load_design(over_aperture() | {"goals": goals, "analysis": {"frequencies_ghz": [4]}}))
    figure = cuts_figure(result, pattern(result, phi_deg=[0], span_deg=180, points=201))
    theta, level = line(figure.axes[0], "limit of goal _<b>$x^$□").T
    assert np.interp([-55, 10], theta, level) == pytest.approx([-10, 7], abs=0.01)
    assert np.isnan(level[(np.abs(theta) < 1) | (np.abs(theta) > 60.01)]).all()
    assert "limit of goal _<b>$x^$□" in [text.get_text() for text in figure.legends[0].get_texts()]
    assert render(figure).startswith(b"\x89PNG")


def test_a_report_without_goals_says_what_passed_means():
    write_report(synthesize(load_design(over_aperture())), "page.html", [])
    assert "PASSED covers only the surface" in Path("page.html").read_text(encoding="utf-8")


def test_a_goals_map_has_the_contour_of_its_level_and_a_scale_for_its_region():
    result = islands(quiet={"select": "away", "max_dbi": 4, "frequencies_ghz": [6]})
    (axes,) = plot_goal(result, "quiet").axes
    (contour,) = (one for one in axes.collections if list(getattr(one, "levels", ())) == [4])
    on_it = result.beam.shape.view_of(contour.get_paths()[0].vertices[::40] @ [1, 1j])
    assert np.median(np.abs(direct_dbi(result, 6, on_it)[:, 0] - 4)) < 0.1
    highest, scale = 4 - check(result).goals[0].margin_db, axes.collections[0].levels
    assert scale[0] < min(4, highest) and max(4, highest) < scale[-1] < max(4, highest) + 10


def test_labels_do_not_overlap_and_many_stations_stay_small():
    places = np.random.default_rng(0).uniform(-2, 2, (3000, 2))
    np.savetxt("many.csv", places, delimiter=",", header="x_deg,y_deg", comments="")
    goals = {f"goal {index}": {"min_dbi": index, "stations": "many.csv"} for index in range(4)}
    result = synthesize(
        load_design(over_aperture({"alpha_c_deg": 4}) | {"goals": goals, "analysis": {"frequencies_ghz": 5}})
    )
    (axes,) = (figure := plot_coverage(result)).axes
    render(figure)
    boxes = [text.get_bbox_patch().get_window_extent() for text in axes.texts if text.get_bbox_patch()]
    assert sum("margin" in text.get_text() for text in axes.texts) == 4
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert next(one for one in axes.lines if one.get_label() == "goal's stations").get_markersize() < 1


def test_cuts_and_maps_follow_a_scanned_beam():
    result = with_feed(synthesize(load_design(over_aperture(focal_length_m=1.5))), {"feed.shift_m": [0.15, 0.2, 0]})
    (beam,) = pattern(result, 12, grid=True)
    assert np.hypot(*beam.peak_deg) > 7
    for axes in plot_pattern(result, beam).axes:
        assert line(axes, "co-polar")[:, 1].max() == pytest.approx(beam.peak_dbi, abs=0.05)
    peak = direction_of_view(np.array(complex(*beam.peak_deg)))[:2]
    assert plot_pattern(result, beam, uv=True).axes[0].viewLim.contains(*peak)
    assert plot_coverage(result, 12).axes[0].viewLim.contains(*beam.peak_deg)


@pytest.mark.slow
def test_every_new_kind_of_goal_has_a_picture_and_a_refined_cut_keeps_the_targets_shape():
    goals = {
        "ripple": {"ripple_db": 3, "line": [[-8, 0], [8, 0]]},
        "width": {"max_beamwidth_y_deg": 9},
        "lobes": {"sidelobe_db": -15, "to_deg": 40},
        "fcc": {"mask": "fcc-25.209", "to_deg": 40},
    }
    fan = {"shape": "ellipse", "alpha_c_deg": [8, 3], "density": "cosecant2", "horizon_deg": -12}
    result = synthesize(load_design(over_aperture(fan) | {"goals": goals, "analysis": {"frequencies_ghz": 4}}))
    ripple, width, lobes, _ = check(result).goals
    (axes,) = plot_goal(result, "ripple").axes
    assert np.min(line(axes, "limit of goal ripple") - line(axes, "co-polar"), axis=0)[1] == pytest.approx(
        ripple.margin_db, abs=0.02
    )
    (axes,) = plot_goal(result, "width").axes
    assert np.ptp(line(axes, f"half-power width, {width.value:.3f}°")[:, 0]) == pytest.approx(width.value)
    (axes,) = plot_goal(result, "lobes").axes
    assert np.nanmax(line(axes, "limit of goal lobes")[:, 1]) - line(axes, "worst point")[0, 1] == pytest.approx(
        lobes.margin_db, abs=0.02
    )
    assert len(plot_goal(result, "fcc").axes) == 2

    (axes,) = cuts_figure(result, pattern(result, phi_deg=[0]), with_go=False).axes
    theta, level = line(axes, "target shape, at the cut's mean level").T
    assert np.nanstd(level + 20 * np.log10(np.abs(np.sin(np.radians(theta + 12))) + 1e-9)) < 0.01
