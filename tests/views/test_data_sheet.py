"""The report's first page. Most tests give it made-up margins and patterns, so that they need few fields."""

import html
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest
from matplotlib.text import Text

from reflector_cli import check, load_design, pattern, synthesize, write_report
from reflector_cli.common.findings import Finding
from reflector_cli.jobs.report_patterns import report_patterns
from reflector_cli.requirements.goals.margin import Margin, missed_goals
from reflector_cli.study.study import study_of
from reflector_cli.views.plots.canvas import default_style
from reflector_cli.views.report import review
from reflector_cli.views.report import sheet_sizes as sizes
from reflector_cli.views.report.page import filled
from reflector_cli.views.report.sheet import data_sheet
from reflector_cli.views.report.sheet_bands import band_columns, band_rows
from reflector_cli.views.report.sheet_goals import worst_first
from reflector_cli.views.report.sheet_plots import panel_figure, sheet_panels
from reflector_cli.views.scale import FREE
from reflector_cli.views.words.sentences import worded
from tests.cases import FAULTS, over_aperture

NOISE = {"elevations_deg": [40, 5, 10, 20, 60], "receiver_k": 80}


def dish(coverage=None, **tables):
    return synthesize(load_design(over_aperture(coverage) | {"analysis": {"frequencies_ghz": [4]}} | tables))


@cache
def plain():
    result = dish()
    return result, check(result), report_patterns(study_of(result), None, None)[0]


def text_of(page):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


def sheet_of(result, frequencies_ghz=None, verdict=None, patterns=None):
    if patterns is None:
        patterns = report_patterns(study_of(result), frequencies_ghz, None)[0]
    verdict = verdict or check(result)
    with default_style():
        sheet = review.data_sheet(study_of(result), verdict, patterns, 0, None, FREE)
    return filled("sheet.html", title="title", verdict=verdict, sheet=sheet)


@pytest.fixture
def heights(monkeypatch):
    """Of each sheet that is made, in mm."""
    found = []

    def measured(*arguments):
        sheet = data_sheet(*arguments)
        tables = max(sum(table.row_heights()) for table in (sheet.performance, sheet.dimensions))
        parts = sizes.HEADER, sizes.verdict_height(sheet.verdict_texts), tables, *(row.height for row in sheet.pictures)
        found.append(sum(parts) + len(parts) * sizes.GAP + sheet.goals.height + sizes.footer_height(sheet.notes))
        return sheet

    monkeypatch.setattr(review, "data_sheet", measured)
    return found


def test_the_sheet_fits_both_papers_within_their_margins():
    assert sizes.WIDTH <= 210 - 2 * 12 and sizes.HEIGHT <= 11 * 25.4 - 2 * 12


@pytest.mark.slow
def test_the_report_opens_with_the_sheet_and_counts_what_follows(heights):
    mask = {"mask": "itu-s465", "to_deg": 25, "receiving": False, "log_angle": True}
    result = dish(noise=NOISE, goals={"<i>": mask, "high": {"min_gain_dbi": 50}})
    verdict = write_report(result, "page.html", title="<u>")
    page = Path("page.html").read_text(encoding="utf-8")
    sheet, rest = page.partition("<body>")[2].split("</section>")
    text, (one,) = text_of(sheet), pattern(result)
    assert text.startswith("Data sheet: 1 m dish, pencil beam <u> Computed by physical optics, not measured")
    assert "<i>" not in page and "<u>" not in page and "break-after: page" in page
    assert heights[0] <= sizes.HEIGHT + 0.01 and 'FAILED 1 of 2 goals is missed: "high"' in text
    assert "Aperture, x × y 1.000 × 1.000 m Focal length 0.600 m Offset 0.520 m Clearance 0.020 m" in text
    assert f"Peak gain (dBi) {one.gain_dbi:.2f}" in text and "XPD inside the −1 dB contour" in text
    assert f"Peak G/T at 5° elevation (dB/K) {one.noise[1].g_over_t_db:.2f}" in text
    assert "G/T at 60°" in text and "Left off for lack of room. 2 elevations." in text and "rain" in text.lower()
    assert text.count("checked only to 25°") == 2 and "noise against elevation" in text
    assert f"{verdict.goals[0].margin_db:+.2f}".replace("-", "−") in text
    assert rest.count('<p class="warning">') == 1 and "1 warning follows" in text and "log_angle is not used" in rest
    assert "Assumed." in text and page.count("(feed.loss_db)") == 1 and "± " in text
    assert rest.index("Key figures") < rest.index("Gain budget") < rest.index("Noise and G/T")


def test_without_goals_noise_or_losses_the_sheet_says_what_it_covers():
    result, verdict, patterns = plain()
    text = text_of(sheet_of(result, verdict=verdict, patterns=patterns))
    assert "PASSED covers only the surface" in text and "no loss" in text and "Cut at φ = 90°" in text
    assert not re.search("G/T|[Nn]oise|mask|worst|asked for|Left off", text)


def test_a_failure_that_is_not_a_goal_is_named():
    result, verdict, _ = plain()
    failed = replace(
        verdict, passed=False, failures=tuple(Finding("input", text=f"fault {index}") for index in range(5))
    )
    text = text_of(sheet_of(result, verdict=failed, patterns=[]))
    assert "FAILED" in text and "PASSED" not in text and "passes" not in text
    assert "fails 5 checks" in text and "fault 2. Overleaf: 2 more" in text
    assert "no frequency was given" in text and "physical optics" not in text


@pytest.mark.parametrize(("count", "missed"), [(15, 15), (45, 2), (60, 50), (300, 299)])
@pytest.mark.slow
def test_goals_that_do_not_fit_are_counted_and_the_missed_ones_stay(count, missed, heights):
    names = [f"a goal with a name that is far too long for its column {index:03}" for index in range(count)]
    result = dish(goals={name: {"min_dbi": 20} for name in names})
    # The missed goals come last in the spec.
    margins = tuple(
        Margin(name, count - missed - index - 0.5, 4, (0, 0), (0, 0), False) for index, name in enumerate(names)
    )
    verdict = replace(plain()[1], passed=False, goals=margins, failures=worded(tuple(missed_goals(margins))))
    text = text_of(sheet_of(result, verdict=verdict, patterns=plain()[2]))
    shown = {int(index) for index in re.findall(r"….{0,12}?(\d{3})\b", text)}
    more_met, more_missed = (sum(map(int, re.findall(rf"(\d+) more {words}", text))) for words in ("goal", "that are"))
    assert f"{missed} of {count} goals are missed" in text and heights[0] <= sizes.HEIGHT + 0.01
    assert shown == set(range(count - len(shown), count)) and len(shown) + more_met + more_missed == count
    assert len(shown) >= missed or count == 300


def test_a_column_has_the_worst_of_each_figure_in_its_band():
    result, _, (one,) = plain()
    figures = {
        11.7: (41, (1.5, 1.4), -25, 30),
        12.2: (40, (1.4, 1.3), -27, 31),
        12.7: (42, (1.3, 1.6), None, 28),
        14.0: (43, (1.2, 1.2), -22, 90),
        14.5: (44, None, -21, 80),
    }
    patterns = [
        replace(one, frequency_ghz=ghz, gain_dbi=gain, beamwidth_deg=widths, sidelobe_db=lobe, min_xpd_db=xpd)
        for ghz, (gain, widths, lobe, xpd) in figures.items()
    ]
    assert [row[1:] for row in band_rows(result, band_columns(result, patterns))] == [
        ("11.7–12.7 GHz", "14–14.5 GHz"),
        ("3", "2"),
        ("x", "x"),
        ("40.00", "43.00"),
        ("1.50", "not found"),
        ("1.60", "not found"),
        ("−25.0", "−21.0"),
        ("28.0", "> 60"),
    ]
    assert len(band_columns(result, patterns[:4])) == 4
    octaves = band_columns(result, [replace(one, frequency_ghz=2.0**power) for power in range(7)])
    assert len(octaves) == 4 and sum(map(len, octaves)) == 7


@pytest.mark.slow
def test_the_sheet_says_what_is_merged_and_what_was_not_asked_for():
    feed = {"model": "gaussian", "edge_taper_db": 12, "polarization": ["x", "y"]}
    result = dish(feed=feed, beams={"east": {"steer_deg": [0, 6]}}, analysis={"frequencies_ghz": [3, 4, 5]})
    text = text_of(sheet_of(result.for_beam("east"), [4]))
    assert (
        'Only the beam "east" is shown and judged, of 2 beams' in text
        and "leave out 2 of the spec's (3 to 5 GHz)" in text
    )
    assert "Polarisation x, y" in text and "the worst over its column's polarisations" in text


@pytest.mark.slow
def test_a_contoured_beam_has_its_footprint_with_all_its_text_inside_the_picture():
    result = dish({"shape": "ellipse", "alpha_c_deg": [12, 1]}, goals={"edge": {"min_dbi": 10}})
    verdict, (patterns, _) = check(result), report_patterns(study_of(result), None, None)
    text = text_of(sheet_of(result, verdict=verdict, patterns=patterns))
    assert f"Minimum gain in the coverage (dBi) {10 + verdict.goals[0].margin_db:.1f}"[:-2] in text
    assert "Footprint: 4 GHz" in text and "at least 10 dBi, over the coverage" in text
    with default_style():
        (footprint,) = sheet_panels(
            study_of(result), worst_first(result, verdict), verdict.goals, patterns, None, FREE
        ).needed
        figure = panel_figure(footprint, sizes.WIDTH, 80)
        figure.draw_without_rendering()
    for label in (one for one in figure.findobj(Text) if one.get_visible() and one.get_text()):
        assert label.get_fontsize() >= 7.5 and figure.bbox.contains(*label.get_window_extent().max)


def footprint_axes(result):
    verdict, patterns = check(result), pattern(result, phi_deg=[0])
    with default_style():
        (panel,) = sheet_panels(
            study_of(result), worst_first(result, verdict), verdict.goals, patterns, None, FREE
        ).needed
        return panel_figure(panel, sizes.WIDTH, 80).axes[0], panel.caption


@pytest.mark.slow
def test_the_footprint_holds_a_distant_goal_and_its_worst_point():
    axes, _ = footprint_axes(synthesize(load_design(FAULTS / "spain.toml")))
    assert axes.viewLim.contains(-18.2, 27.6) and axes.viewLim.contains(3, 43.5)
    assert "worst point" in axes.get_legend_handles_labels()[1]
    assert not any("Off this map" in text.get_text() for text in axes.texts)


@pytest.mark.slow
def test_the_footprint_names_what_it_leaves_off():
    Path("s.csv").write_text("x_deg,y_deg\n0,20\n0,75\n")
    goals = {
        "line": {"max_dbi": 30, "line": [[-25, 0], [-20, 10]]},
        "far": {"min_dbi": 0, "stations": "s.csv"},
        "high": {"min_dbi": 0, "within_deg": 2, "frequencies_ghz": [4.5]},
    }
    axes, caption = footprint_axes(dish({"shape": "circle", "alpha_c_deg": 5}, goals=goals))
    assert axes.viewLim.contains(-25, 0) and axes.viewLim.contains(0, 20) and "without 1 goal at other" in caption
    assert "Off this map:\npart of goal far,\nworst point of far" in [text.get_text() for text in axes.texts]


def test_a_goal_for_part_of_the_band_says_so():
    goals = {"up": {"min_dbi": 20, "frequencies_ghz": [4]}, "both": {"min_dbi": 21}}
    text = text_of(sheet_of(dish(goals=goals, analysis={"frequencies_ghz": [3, 4]}), patterns=[]))
    assert "20 dBi, on the beam's axis; only at 4 GHz" in text and text.count("only at") == 1


@pytest.mark.slow
def test_the_noise_on_the_sheet_is_that_which_the_goal_is_about():
    goals = {"rx": {"g_over_t_db": 0, "elevations_deg": [10], "frequencies_ghz": [4]}}
    coverage = {"shape": "circle", "alpha_c_deg": 8}
    result = dish(coverage, noise=NOISE, goals=goals, analysis={"frequencies_ghz": [2, 4]})
    text, (margin,) = text_of(sheet_of(result)), check(result).goals
    assert "Antenna noise against elevation: 4 GHz" in text and "Receiver noise (K) 80" in text
    row = re.search(r"Minimum G/T in the coverage, 10° \(dB/K\) \S+ (\S+)", text)
    assert float(row[1].replace("−", "-")) == pytest.approx(margin.value, abs=0.02)


@pytest.mark.slow
def test_a_goal_is_not_claimed_for_a_column_that_was_added_by_frequency():
    result = dish(goals={"gain": {"min_gain_dbi": 20}})
    assert "only at 4 GHz" in text_of(sheet_of(result, [3, 4]))
    assert "only at" not in text_of(sheet_of(result))
