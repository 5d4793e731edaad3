from pathlib import Path

import pytest

from reflector_cli import InputError, load_design
from tests.cases import PAPER, design, run

TEXT = PAPER.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("feed.n=nan", ["feed.n = nan", "from 0 to"]),
        ("feed.n=true", ["feed.n = true"]),
        ("feed.theta_c_deg=90", ["feed.theta_c_deg = 90", "below 90"]),
        ("feed.tilt_deg=60", ["feed.tilt_deg = 60", "below 90"]),
        ("coverage.alpha_0_deg=100", ["coverage.alpha_0_deg = 100", "overlaps the feed's cone"]),
        ("grid.J=5000", ["grid.J = 5000", "to 384"]),
        ("grid.K=55", ["grid.K = 55", "even"]),
        ("feed.theta_c=30", ["unknown key", "feed.theta_c_deg"]),
        ("feed.psi=1", ["unknown key", "coverage.psi"]),
        ("reflector.rays=both", ["reflector.rays", '"crossing" or "diverging"']),
        ("coverage.shape=square", ["coverage.shape", '"circle"']),
        ("coverage.exponent=4", ["cannot be used with", '"circle"']),
        ("analysis.frequencies_ghz=[1, -2]", ["frequencies_ghz", "above 0"]),
    ],
)
def test_a_bad_value_is_named_with_its_file_and_what_is_allowed(setting, words):
    outcome = run("synth", PAPER, "--set", setting)
    assert outcome.exit_code == 2
    assert all(word in outcome.stderr for word in ["paper.toml", *words])
    assert not Path("outputs/paper.h5").exists()


def test_every_mistake_is_listed_at_once():
    text = TEXT.replace("n = 9.6", "n = -1").replace("psi", "psy").replace("diameter_m = 4", "").replace("54", "53")
    Path("bad.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as caught:
        load_design("bad.toml")
    assert len(caught.value.problems) == 4


def test_broken_toml_names_the_line_and_the_fix():
    Path("bad.toml").write_text(TEXT.replace("9.6", "9,6"), encoding="utf-8")
    outcome = run("synth", "bad.toml")
    assert outcome.exit_code == 2
    assert "line 6" in outcome.stderr and "not a comma" in outcome.stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_spec_saved_on_windows_reads_the_same(encoding):
    text = TEXT.replace("[feed]", "[Feed]").replace("theta_0_deg", "Theta_0_Deg").replace("\n", "\r\n")
    Path("spec.toml").write_bytes(text.encode(encoding))
    assert load_design("spec.toml").spec == design().spec


def test_an_override_displaces_the_key_that_it_replaces():
    tapered = design(feed__edge_taper_db=12, coverage__edge_taper_db=3)
    assert tapered.spec.feed.n is None and tapered.spec.coverage.psi is None
    assert tapered.feed.n_x == pytest.approx(9.6, abs=0.01)


def test_two_keys_for_one_thing_are_refused():
    Path("spec.toml").write_text(TEXT.replace("n = 9.6", "n = 9.6\nedge_taper_db = 12"), encoding="utf-8")
    with pytest.raises(InputError, match="give only one"):
        load_design("spec.toml")


def test_the_stated_grid_limit_is_allowed():
    assert design(grid__J=384, grid__K=1536).spec.grid.K == 1536
