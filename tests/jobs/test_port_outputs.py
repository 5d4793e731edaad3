"""What a user receives about a horn's port, a horn as metal and a shroud."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from reflector_cli import InputError, check, pattern, plot_antenna, plot_goal, write_pattern, write_report, write_result
from reflector_cli.formats.spec_toml import spec_to_toml
from reflector_cli.views.plots.horn_plot import horn_figure
from reflector_cli.views.verdict_figures import verdict_tables
from tests.cases import run
from tests.metal import offset_with_horn, with_horn
from tests.symmetric import front_fed, made

BAND = {"analysis__frequencies_ghz": [9.6, 10.5]}


def touchstone(path):
    assert Path(path).read_text(encoding="ascii").count("\n# GHz S RI R 50\n") == 1
    frequencies, real, imaginary = np.loadtxt(path, comments=["!", "#"], ndmin=2).T
    assert (np.diff(frequencies) > 0).all()
    return frequencies, real + 1j * imaginary


@pytest.mark.slow
def test_a_touchstone_file_follows_the_echo_and_the_sheet_has_its_worst_point():
    result = with_horn(**BAND)
    write_pattern(result, edges := pattern(result), "port.s1p")
    frequencies, s11 = touchstone("port.s1p")
    assert np.interp(10.03, frequencies, s11) == pytest.approx(pattern(result, 10.03)[0].s11, abs=0.006)
    # The echo's path is 2F, with 40 mm more to and from the throat at less than the speed of light.
    delay_m = -np.polyfit(frequencies, np.unwrap(np.angle(s11)), 1)[0] * 0.29979 / (2 * np.pi)
    assert 0.28 < delay_m < 0.34
    write_report(result, "page.html")
    shown = re.search(r"worst in the band \(dB\)</td>\s*<td[^>]*>([\d.]+)", Path("page.html").read_text("utf-8"))
    assert float(shown[1]) == pytest.approx(-20 * np.log10(np.abs(s11).max()), abs=0.1)
    assert float(shown[1]) < min(one.return_loss_db for one in edges) - 0.5


def test_listed_frequencies_are_not_swept_and_each_polarisation_has_a_file():
    result = offset_with_horn(feed__polarization=["x", "y"], **BAND)
    patterns = pattern(result, [10.5, 9.6], points=2)
    files = write_pattern(result, patterns, "port.s1p", whole_bands=False)
    assert files == [Path("port.s1p"), Path("port-y.s1p")]
    for file, own in zip(files, (patterns[:2], patterns[2:]), strict=True):
        assert touchstone(file)[1] == pytest.approx([own[1].s11, own[0].s11], abs=1e-7)
    Path("port-y.s1p").write_text("! measured")
    with pytest.raises(InputError, match="a file of your own"):
        write_pattern(result, patterns, "port.s1p")


def test_a_formula_has_no_port():
    write_result(made(front_fed(0.3, 0.12, 10, 10)), "dish.h5")
    told = run("pattern", "dish.h5", "-o", "port.s1p")
    assert told.exit_code == 2 and "needs a horn as metal" in told.output


def test_a_goal_on_return_loss_has_no_direction_and_its_picture_is_against_frequency():
    result = with_horn(goals__match__return_loss_db=30)
    verdict = check(result)
    (margin,), tables = verdict.goals, verdict_tables(result, verdict, verbose=True)
    assert margin.at_deg is None and tables[0][1][-1] == "10 GHz"
    assert not re.search("°|axis", str([tables[0], tables[2], *map(str, verdict.failures)]))
    (axes,) = plot_goal(result, "match").axes
    assert axes.get_xlabel() == "frequency (GHz)" and axes.lines[0].get_ydata() == pytest.approx([margin.value])


def test_the_sizes_and_drawings_have_the_horn_and_the_shroud():
    result = with_horn(feed__phase_centre_m=-0.005, shroud__length_m=0.1)
    Path("dish.toml").write_text(spec_to_toml(result.spec))
    record = json.loads(run("synth", "dish.toml", "--json").stdout)
    horn, (band,) = record["beams"][0]["horn"], record["beams"][0]["band"]
    assert record["overall_depth_m"] == pytest.approx(0.12 + 0.085)
    assert record["shroud"] == pytest.approx({"length_m": 0.1, "diameter_m": 0.3, "absorber_m": 0.0299792458 / 4})
    assert [horn["waveguide_m"], horn["overall_length_m"], *horn["aperture_centre_m"]] == [0.023, 0.09, 0, 0, -0.005]
    even, second = result.beam.feed._radiation.parts(np.linspace(0, np.pi / 2, 500))
    assert band["peak_cross_db"] == pytest.approx(20 * np.log10(np.abs(second).max() / np.abs(even).max()), abs=0.01)
    assert "5.0 mm in front of the focus" in run("synth", "dish.toml").stdout
    lines = {line.get_label(): line.get_ydata() for line in plot_antenna(result, section=True).axes[0].lines}
    assert "feed's body" not in lines and lines["horn"] == pytest.approx([0.085, 0.015, -0.005])
    assert np.nanmax(lines["shroud"]) == pytest.approx(0.15**2 / 0.48 - 0.12 + 0.1)
    assert {"horn", "shroud", "absorber"} <= {one.get_text() for one in plot_antenna(result).legends[0].texts}
    assert {"Ø 23.00", "Ø 32.00", "90.00"} <= {
        one.get_text() for one in horn_figure(result.beam.feed, "").axes[0].texts
    }
