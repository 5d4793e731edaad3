import json
from pathlib import Path

import numpy as np
import pytest

from reflector_cli import check, load_design, pattern, synthesize, write_report
from reflector_cli.antenna.frames import direction_of_view
from reflector_cli.views.beam_plots import cuts_figure, maps_figure
from reflector_cli.views.canvas import render
from reflector_cli.views.goal_plots import goal_figure
from tests.cases import over_aperture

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


def test_maps_show_a_goal_at_its_own_frequency_and_its_name_stays_text():
    result = islands(**{NAME: {"select": "away", "isolation_db": 60, "frequencies_ghz": [6]}})
    (margin,) = write_report(result, "page.html").goals
    page = Path("page.html").read_text(encoding="utf-8")
    opening = page[: page.index("<h2>")]
    assert "<b>" not in page and "<td>_&lt;b&gt;$x^$日</td>" in opening and "surface alone" not in page
    assert f"<td>MISSED</td><td>{margin.margin_db:+.2f}</td>" in opening and "and its worst point" in page

    (ground,) = goal_figure(result.antenna, result.beam, result.design.goals[0], margin).axes
    region = line(ground, "goal's region")
    assert [*np.nanmin(region, axis=0), *np.nanmax(region, axis=0)] == pytest.approx([190, 0, 210, 20], abs=0.1)
    assert ground.get_xlim()[1] > 210 and np.nanmax(line(ground, "borders")[:, 0]) == 210
    assert line(ground, "worst point")[0] == pytest.approx(np.add(margin.at_deg, [360, 0]), abs=0.01)

    patterns = pattern(result, [6, 5], span_deg=12, points=41, grid=True)
    own, _, other, _ = maps_figure(result.beam, patterns, margins=[margin]).axes
    assert line(own, "worst point")[0] == pytest.approx(direction_of_view(np.array(complex(*margin.view_deg)))[:2])
    assert "goal's region" not in other.get_legend_handles_labels()[1]


def test_an_xpd_goal_gets_a_map_of_xpd():
    result = islands(pure={"xpd_db": 30, "frequencies_ghz": [6]})
    (axes,) = goal_figure(result.antenna, result.beam, result.design.goals[0], *check(result).goals).axes
    assert "XPD (dB)" in [text.get_text() for text in axes.texts]


def test_cuts_show_the_mask_where_it_holds():
    goals = {NAME: {"mask": "itu-s465", "to_deg": 60}}
    result = synthesize(load_design(over_aperture() | {"goals": goals, "analysis": {"frequencies_ghz": [4]}}))
    figure = cuts_figure(result.beam, pattern(result, phi_deg=[0], span_deg=180, points=201))
    theta, level = line(figure.axes[0], "limit of goal _<b>$x^$□").T
    assert np.interp([-55, 10], theta, level) == pytest.approx([-10, 7], abs=0.01)
    assert np.isnan(level[(np.abs(theta) < 1) | (np.abs(theta) > 60.01)]).all()
    assert "limit of goal _<b>$x^$□" in [text.get_text() for text in figure.legends[0].get_texts()]
    assert render(figure).startswith(b"\x89PNG")


def test_a_report_without_goals_says_what_passed_means():
    write_report(synthesize(load_design(over_aperture())), "page.html", [])
    assert "PASSED covers only the surface" in Path("page.html").read_text(encoding="utf-8")
