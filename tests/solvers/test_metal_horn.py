"""A horn as metal: against Meep, another moment method and the balance of power; and its resonances."""

import numpy as np
import pytest

from reflector_cli import check, far_field, pattern, read_result, refine, with_feed, write_result
from reflector_cli.numerics.arrays import gauss_nodes
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.numerics.rational import fitted
from reflector_cli.solvers.horns import horn as horn_module
from reflector_cli.solvers.horns.horn import Horn
from reflector_cli.study.study import study_of
from tests.cases import shared
from tests.metal import LONG_HORN, SMALL_HORN, offset_with_horn, profile, textbook_corrugated, wall, with_horn
from tests.references import METAL_HORNS, metal_horn_gaps

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def db(field):
    return 20 * np.log10(np.abs(field))


def open_guide(length, end=()):
    """Meep's, for a wavelength of 1 m."""
    return Horn(wall([(0.375, -length), (0.375, 0), (0.4, 0), *(end or [(0.4, -length)])])).at(SPEED_OF_LIGHT)


@pytest.mark.parametrize("length", [0.3, 2, 2.25, 8])
def test_an_open_guide_has_meeps_directivity_and_return_loss(length):
    found = open_guide(length)
    assert db(found.field[0, 0] / found.radiated**0.5) == pytest.approx(8.31, abs=0.15)
    assert -db(found.reflection) == pytest.approx(20.0, abs=0.25)


def test_a_long_open_guide_has_meeps_pattern():
    theta_deg, *true = np.loadtxt(shared("reference/open-guide-meep.csv"), delimiter=",", skiprows=1)[:121].T
    found = open_guide(12)
    levels = db(found.pattern.spline(np.radians(theta_deg))[..., 0] / found.radiated**0.5)
    e_plane, h_plane = np.abs(10 ** (levels.T / 20) - 10 ** (np.array(true[:2]) / 20)) / 10 ** (8.31 / 20)
    # In the E plane a wave runs down the outside, and Meep's guide does not end as this one does.
    assert max(*h_plane, *e_plane[:30]) < 0.006 and e_plane.max() < 0.04


def test_an_outside_that_stops_short_is_closed_and_does_not_resonate():
    """Left open, the 0.025 λ between the two sheets is a coaxial line, which changes this by 0.35 dB."""
    closed, behind = open_guide(1.85), open_guide(1.85, [(0.4, -1.86), (0, -1.86)])
    assert abs(db(closed.field[0, 0] / behind.field[0, 0])) < 0.03
    assert abs(open_guide(3, [(0.4, -1.35)]).reflection - closed.reflection) < 0.003


@pytest.mark.parametrize("name", METAL_HORNS)
def test_horn_and_mirrors_together_agree_with_the_reference(name):
    assert (np.abs(metal_horn_gaps(name, step=3)) < [0.02, 0.003, 0.02, 0.003, 0.02, 5e-4, 0.35]).all()


@pytest.mark.parametrize("shroud", [{}, {"lining": "metal"}, {"lining": "absorber"}])
def test_the_forward_power_is_reflected_radiated_or_absorbed(shroud):
    changes = {f"shroud__{key}": value for key, value in ({"length_m": 0.12} | shroud).items()} if shroud else {}
    result = with_horn(**changes)
    solution = study_of(result).field(result.beam, 10).solution
    accepted = solution.radiated / np.prod([*solution.efficiencies.values()])
    assert accepted + abs(solution.port.whole) ** 2 == pytest.approx(1, abs=5e-4)
    assert (solution.efficiencies.get("absorber", 1) < 0.95) == (shroud.get("lining") == "absorber")
    drop, weights = gauss_nodes(120, 2.0)
    fields = far_field(result, 10, np.degrees(np.arccos(1 - drop))[:, None], [0, 45, 90, 135])
    assert weights @ (np.abs(fields) ** 2).sum(axis=0).mean(axis=1) / 2 == pytest.approx(1, abs=1e-4)


def test_every_polarisation_of_a_round_antenna_has_the_same_figures():
    x, y, circular = pattern(with_horn(feed__polarization=["x", "y", "rhcp"]), span_deg=60, points=41)
    assert (x.method, circular.polarization) == ("full-wave", "lhcp")
    assert x.cuts_dbi[0, :, 0] == pytest.approx(y.cuts_dbi[1, :, 0], abs=1e-6)
    assert np.abs(circular.cuts[0, :, 0]) == pytest.approx(np.abs(x.cuts[..., 0].mean(axis=0)), abs=1e-6)
    assert x.s11 == y.s11 == circular.s11
    assert {line.name: line.db for line in x.budget}["mismatch"] == pytest.approx(db(1 - abs(x.s11) ** 2) / 2)
    assert sum(line.db for line in x.budget) == pytest.approx(x.gain_dbi)


@pytest.mark.slow
def test_the_origin_of_a_profile_does_not_matter():
    moved = [(radius, z + 0.7) for radius, z in LONG_HORN]
    one, other = offset_with_horn(), with_feed(offset_with_horn(), {"feed.file": profile(moved, "b.csv")["file"]})
    assert other.beam.feed.given_centre_m[2] == pytest.approx(one.beam.feed.given_centre_m[2] + 0.7, abs=1e-5)
    first, second = pattern(one)[0], pattern(other)[0]
    assert first.method == "po" and first.peak_dbi == pytest.approx(second.peak_dbi, abs=1e-3)
    assert first.s11 == pytest.approx(second.s11, abs=1e-4)


def test_an_offset_dish_is_lit_as_by_the_model_of_a_smooth_horn():
    """That model is a TE11 field over the aperture, with no edge and no outside."""
    metal = offset_with_horn()
    model = with_feed(metal, {"feed.model": "horn", "feed.wall": "smooth", "feed.aperture_m": 0.06})
    model = with_feed(model, {"feed.length_m": 0.1 * 0.03 / 0.0185})
    assert pattern(metal)[0].peak_dbi == pytest.approx(pattern(model)[0].peak_dbi, abs=0.2)


def test_a_horn_is_not_solved_again_for_other_mirrors(monkeypatch, tmp_path):
    rows = [(radius * 1.001, z) for radius, z in LONG_HORN]
    solves, solve = [], horn_module.driven
    monkeypatch.setattr(horn_module, "driven", lambda *given: solves.append(1) or solve(*given))
    write_result(first := with_horn(rows, 0.5, 0.45, reflector__offset_m=0.35), "a.h5")
    before = pattern(first)[0].peak_dbi, len(solves)
    (tmp_path / "horn.csv").unlink()
    assert pattern(read_result("a.h5"))[0].peak_dbi == before[0]
    pattern(with_horn(rows, 0.6, 0.5, reflector__offset_m=0.4))
    assert len(solves) == before[1] > 0


def test_a_cache_that_cannot_be_written_changes_nothing(monkeypatch, tmp_path):
    kept = Horn(wall(SMALL_HORN)).at(10.0)
    (tmp_path / "file").touch()
    monkeypatch.setenv("REFLECTOR_CACHE_DIR", str(tmp_path / "file" / "folder"))
    assert Horn(wall(SMALL_HORN)).at(10.0).reflection == pytest.approx(kept.reflection, abs=1e-6)


def test_a_sweep_finds_a_pole_that_lies_between_its_samples():
    random, grid = np.random.default_rng(0), np.linspace(0, 1, 20_001)
    poles, residues = np.array([0.3137 + 2e-4j, 1.4 + 0.3j, -0.5 + 0.2j]), random.standard_normal((3, 50))
    model = fitted(lambda x: [1e-3, 1, 1] / (x - poles) @ residues, grid, 1e-4, 20)
    assert np.abs(model(grid) - [1e-3, 1, 1] / (grid[:, None] - poles) @ residues).max() < 1e-6
    assert fitted(lambda x: random.standard_normal(50), grid, 1e-4, 8) is None


def test_between_its_samples_a_swept_horn_is_as_if_solved():
    horn = Horn(wall(LONG_HORN))
    horn.extremes_ghz(9.0, 11.0)
    swept, solved = horn.at(9.377), horn.solve(9.377)[0]
    assert abs(swept.reflection - solved.reflection) < 2e-4
    assert np.abs(swept.field - solved.field).max() < 3e-4 * np.abs(solved.field).max()


@pytest.mark.slow
def test_a_resonance_between_even_steps_fails_the_goal():
    """Slots under a quarter of a wavelength deep trap a surface wave."""
    rows, goal = textbook_corrugated(14, 0.9), {"goals__match__return_loss_db": 17, "reflector__offset_m": 0.35}
    band = np.linspace(10.9, 11.5, 4).tolist()
    result = with_horn(rows, 0.5, 0.45, analysis__frequencies_ghz=band, **goal)
    assert min(one.return_loss_db for one in pattern(result)) > 20
    margin = check(result).goals[0]
    assert margin.status == "missed"
    assert -db(Horn(wall(rows)).solve(margin.frequency_ghz)[0].reflection) == pytest.approx(margin.value, abs=0.3)


@pytest.mark.slow
def test_a_refined_antenna_with_a_horn_and_a_shroud_passes():
    goals = {"goals__match__return_loss_db": 8, "goals__lobes__sidelobe_db": -24}
    start = with_horn(shroud__length_m=0.06, **goals)
    write_result(refine(start), "refined.h5")
    verdict = check(result := read_result("refined.h5"))
    assert verdict.passed and verdict.method == result.refinement.method == "full-wave"
    assert result.refinement.min_coverage_dbi == pytest.approx(pattern(result)[0].peak_dbi, abs=1e-3)
