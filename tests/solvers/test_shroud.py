"""A shroud, bare or lined."""

import numpy as np
import pytest

from reflector_cli import (
    InputError,
    check,
    far_field,
    load_design,
    optimize,
    pattern,
    read_result,
    synthesize,
    tolerance,
    write_result,
)
from reflector_cli.figures.gain import losses_db
from reflector_cli.formats.spec_toml import spec_to_toml
from reflector_cli.study.study import study_of
from tests.cases import CONFIGS
from tests.metal import profile, with_horn
from tests.symmetric import front_fed, made

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PIPE = [(0.004823, -0.04), (0.004823, 0)]  # 0.74 wavelengths across at 23 GHz


def link(**changes):
    return with_horn(PIPE, 0.33, 0.11, 23, goals__mask__mask="etsi-class-2", **changes)


def test_a_lined_shroud_has_the_figures_of_another_program():
    """That one found 16 dB missed without it; and with it 36.2 dBi, with a tenth of the power absorbed."""
    assert check(link()).goals[0].margin_db == pytest.approx(-16, abs=0.6)
    found = pattern(result := link(shroud__length_m=0.1))[0]
    assert check(result).passed and found.gain_dbi == pytest.approx(36.2, abs=0.06)
    assert 10 ** ({line.name: line.db for line in found.budget}["absorber"] / 10) == pytest.approx(0.9, abs=0.005)


def test_absorbed_power_is_at_290_k():
    found = pattern(with_horn(shroud__length_m=0.12, noise__elevations_deg=[60], noise__receiver_k=50))[0]
    passed = 10 ** (sum(line.db for line in found.budget if line.name in ("absorber", "horn's wall")) / 10)
    assert passed < 0.95
    assert found.noise[0].system_k == pytest.approx(50 + passed * found.noise[0].antenna_k + (1 - passed) * 290)


def test_a_formula_feed_loses_to_the_absorber_what_it_does_not_radiate():
    """With no body, the feed gives its own power, but for the weak wave that the shroud sends back to it."""
    result = made(front_fed(0.3, 0.15, 10, 10, body_m=0), shroud__length_m=0.2)
    solution = study_of(result).field(result.beam, 10).solution
    assert solution.radiated < 0.95 and solution.radiated / solution.efficiencies["absorber"] == pytest.approx(
        1, abs=0.01
    )


def test_a_very_short_shroud_changes_nothing():
    theta_deg = np.linspace(0, 180, 61)
    bare, short = (far_field(with_horn(shroud__length_m=one), 10, theta_deg, 30)[0] for one in (0, 2e-5))
    assert np.abs(bare - short).max() < 1e-3 * np.abs(bare).max()


def test_the_lining_stays_when_the_frequencies_change():
    write_result(with_horn(shroud__length_m=0.1, analysis__frequencies_ghz=[9, 11]), "a.h5")
    assert read_result("a.h5").spec.shroud.frequency_ghz == 10


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"reflector__offset_m": 0.2}, "an offset dish, because only the full-wave solver"),
        ({"struts__count": 3, "struts__diameter_m": 0.005}, "struts, because only the full-wave solver"),
        ({"reflector__diameter_m": [0.3, 0.25]}, "not a circle"),
        ({"feed__shift_m": [0.01, 0, 0]}, "the feed is shifted"),
        ({"shroud__length_m": 100}, "Is it in metres"),
        ({"analysis__frequencies_ghz": [400]}, "The limit is 250 wavelengths"),
    ],
)
def test_a_shroud_needs_an_antenna_of_revolution(changes, message):
    with pytest.raises(InputError, match=message):
        made(front_fed(0.3, 0.12, 10, 10), **{"shroud__length_m": 0.1} | changes)


def test_physical_optics_never_leaves_a_shroud_out():
    result = link(shroud__length_m=0.1)
    for keys in ({"method": "po"}, {"terms": ["po"]}):
        with pytest.raises(InputError, match="only the full-wave solver"):
            pattern(result, **keys)
    study = tolerance(result, surface_rms_mm=0.002, trials=20)[0]
    assert study.share_met == 1 and study.nominal_dbi == pytest.approx(pattern(result)[0].peak_dbi, abs=1e-3)


@pytest.mark.slow
def test_optimize_finds_a_length_that_meets_a_mask(no_workers, tmp_path):
    (tmp_path / "link.toml").write_text(spec_to_toml(link(shroud__length_m=0.02).spec))
    optimize("link.toml", {"shroud.length_m": (0.02, 0.14)}, "best.h5", maximize="margin_db_mask", budget=8)
    assert check(best := read_result("best.h5")).passed and best.design.shroud.length_m > 0.05


@pytest.mark.slow
def test_a_bare_shroud_is_judged_at_its_resonance():
    """It has one a few megahertz wide at 9.83 GHz, just above the cut-off of a TE mode. Even steps are 3 dB wrong."""
    spec = front_fed(0.3, 0.11, 0, 10) | {"shroud": {"length_m": 0.15, "lining": "metal"}}
    spec |= {"feed": profile([(0.011, -0.05), (0.011, 0)], frequency_ghz=10), "goals": {"g": {"sidelobe_db": -10}}}
    whole = check(made(spec, analysis__frequencies_ghz=[9.7, 10.3])).goals[0]
    singles = [[one, one] for one in (9.825, 9.83, 9.835)]
    assert whole.margin_db < check(made(spec | {"analysis": {"bands_ghz": singles}})).goals[0].margin_db + 0.03


@pytest.mark.slow
def test_the_backhaul_example_has_an_efficiency_of_55_percent_within_its_band():
    """Its goal holds that only at the lowest frequency."""
    result = synthesize(load_design(CONFIGS / "backhaul.toml", {"feed.polarization": "x"}))
    for frequency in (22.4, 23.3, 23.6):
        field = study_of(result).field(result.beam, frequency)
        gain = 10 ** ((field.peak.value - sum(losses_db(field).values())) / 10)
        assert gain > 0.55 * (np.pi * 0.6 * frequency / 0.299792458) ** 2
