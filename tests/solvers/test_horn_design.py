"""Designed horns, judged by the full-wave solver; and mode matching, which checks that solver on a corrugated wall."""

import logging

import numpy as np
import pytest

from reflector_cli.common.errors import InputError
from reflector_cli.hardware.feeds.wall import Wall
from reflector_cli.solvers.horns.aim import full_wave, parts
from reflector_cli.solvers.horns.design import designed_rows
from reflector_cli.solvers.horns.horn import Horn
from reflector_cli.solvers.horns.mode_matching import Modes, SteppedGuide

# Eight corrugations, in wavelengths.
RIDGES = np.linspace(0.5, 1.1, 8)
RADII = np.r_[0.48, np.column_stack([RIDGES + np.linspace(0.42, 0.28, 8), RIDGES]).ravel()]
LENGTHS, BAND, THETA = np.tile([0.16, 0.04], 8), np.array([0.9, 1.1]), np.radians([10, 20, 30, 40])


def levels_db(horn, ghz, angle_deg):
    """The return loss, the peak cross-polar level, and the mean power in steps from the axis to the angle."""
    response = horn.at(ghz)
    a, b = response.pattern.spline(np.linspace(0, np.pi, 361))[..., 0].T
    power = (np.abs(response.pattern.spline(np.radians(np.linspace(0, angle_deg, 20)))) ** 2).sum(axis=(1, 2))
    cross = np.abs(a + b).max() / np.abs(a - b).max()
    return -20 * np.log10(abs(response.reflection)), 20 * np.log10(cross), 10 * np.log10(power / power[0])


def designed(kind, low_ghz, high_ghz, taper_db, angle_deg, guide_m=None):
    return Wall(designed_rows(kind, low_ghz, high_ghz, taper_db, np.radians(angle_deg), guide_m))


@pytest.mark.parametrize("frequency", BAND)
def test_mode_matching_agrees_with_the_full_wave_solver(frequency):
    """Mode matching has an endless flange. The waves from the rims of two, half a wavelength apart, nearly cancel."""
    z, band = np.r_[0, LENGTHS.cumsum()] - LENGTHS.sum(), np.array([frequency])
    walls = (np.column_stack([RADII, np.r_[RADII[1:], rim]]) + 1j * z[:, None] for rim in (8, 8 + 0.5 / frequency))
    solved = parts(sum(full_wave(np.r_[0.48 - 4j, one.ravel()], band, THETA, 1.0) for one in walls) / 2)
    matched = parts(SteppedGuide(Modes(16), RADII, LENGTHS, band, THETA).fields)
    for one, other, tolerance in zip(solved, matched, (5e-4, 4e-3, 4e-3), strict=True):
        assert np.abs(one - other).max() < tolerance < np.abs(one).max() / 3


def test_mode_matching_has_the_slopes_of_its_fields():
    def guide(sizes):
        return SteppedGuide(Modes(5), np.r_[0.48, sizes[:16]], sizes[16:], BAND, THETA, np.array([0.1j, 0.2]))

    sizes = np.r_[RADII[1:], LENGTHS]
    differences = [(guide(sizes + step).fields - guide(sizes - step).fields) / 2e-5 for step in 1e-5 * np.eye(32)]
    assert guide(sizes).slopes() == pytest.approx(np.array(differences), abs=2e-3)


def test_a_corrugated_horn_for_one_frequency_fits_its_guide(caplog):
    with caplog.at_level(logging.INFO):
        wall = designed("corrugated", 30, 30, 12, 33, 0.009)
    loss_db, cross_db, lobe_db = levels_db(Horn(wall), 30, 33)
    assert loss_db > 25 and cross_db < -35 and lobe_db[-1] == pytest.approx(-12, abs=0.5)
    assert wall.is_solid and wall.radius_m == 0.0045 and wall.lip_m == 0
    assert np.array_equal(wall.given, wall.given.round(6))
    assert "designing the corrugated horn" in caplog.text


@pytest.mark.slow
def test_a_ku_band_horn_is_good_throughout_its_band():
    horn = Horn(designed("corrugated", 10.7, 14.5, 12, 33))
    for ghz in [*horn.extremes_ghz(10.7, 14.5), *np.linspace(10.7, 14.5, 39)]:
        loss_db, cross_db, lobe_db = levels_db(horn, ghz, 33)
        assert loss_db > 25 and cross_db < -35 and (np.diff(lobe_db) < 0).all()
    assert levels_db(horn, 12.6, 33)[2][-1] == pytest.approx(-12, abs=0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "band_ghz", "taper_db", "angle_deg", "least_loss_db", "most_cross_db"),
    [("choked", (21.2, 23.6), 14, 75, 20, -20), ("corrugated", (7.9, 8.4), 12, 46, 25, -35)],
)
def test_a_wide_beam_comes_from_rings(kind, band_ghz, taper_db, angle_deg, least_loss_db, most_cross_db):
    horn = Horn(designed(kind, *band_ghz, taper_db, angle_deg))
    loss_db, cross_db, lobe_db = zip(
        *(levels_db(horn, ghz, angle_deg) for ghz in np.linspace(*band_ghz, 7)), strict=True
    )
    assert min(loss_db) > least_loss_db and max(cross_db) < most_cross_db and horn.wall.is_solid
    assert lobe_db[3][-1] == pytest.approx(-taper_db, abs=0.5)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (("corrugated", 10, 20, 12, 30), r"feed.band_ghz = \[10, 20\].* serves up to 19.\d+ GHz"),
        (("corrugated", 10.7, 14.5, 12, 30, 0.012), r"feed.waveguide_m = 0.012.* from 0.0167\d to 0.0247\d m"),
        (("choked", 10.7, 14.5, 12, 60, 19), r"feed.waveguide_m = 19"),
        (("corrugated", 12, 12, 10, 80), r'feed.edge_taper_db = 10.* higher taper, or feed.design = "choked"'),
        (("choked", 12, 12, 12, 20), r'feed.edge_taper_db = 12.* lower taper, or feed.design = "corrugated"'),
        (("corrugated", 12, 12, 20, 4), r"feed.edge_taper_db = 20.* fills a wider angle"),
        (("choked", 12, 12, 3, 90), r"feed.edge_taper_db = 3.* fills a narrower angle"),
    ],
)
def test_what_no_horn_can_do_is_refused(asked, message):
    with pytest.raises(InputError, match=message):
        designed(*asked)
