"""Horns, feeds of a fixed size, spherical-wave files and near fields, each against something independent."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from scipy.special import j0, j1, jvp

from reflector_cli import (
    InputError,
    check,
    far_field,
    load_design,
    read_result,
    synthesize,
    with_feed,
    with_goals,
    write_result,
)
from reflector_cli.numerics.frames import direction
from tests import feed_files
from tests.cases import over_aperture, shared

SPH = "samples/feeds/center_element_rhcp_excited_q.sph.gz"
FINE = np.arange(0, 180.1, 0.5)
CASSEGRAIN = {
    "feed": {"model": "gaussian", "edge_taper_db": 12},
    "coverage": {"shape": "pencil"},
    "reflector": {"diameter_m": 1.1, "focal_length_m": 0.9, "offset_m": 0.8},
    "subreflector": {"eccentricity": 2.0, "foci_distance_m": 0.5},
    "analysis": {"frequencies_ghz": [12]},
}


def wavenumber(ghz):
    return 2 * np.pi * ghz / 0.299792458


def dish(feed, frequencies=(12,), **more):
    return over_aperture(feed=feed) | {"analysis": {"frequencies_ghz": list(frequencies)}, **more}


def horn(frequencies=(12,), **keys):
    return load_design(dish({"model": "horn", **keys}, frequencies)).feed


def table(path, **keys):
    return load_design(over_aperture(feed={"model": "table", "file": str(path), **keys})).feed


def gap_db(found, expected):
    return 20 * np.log10(np.abs(found - expected).max() / np.abs(expected).max())


def peak_dbi(spec, ghz=12):
    return 20 * np.log10(abs(far_field(synthesize(load_design(spec)), ghz, 0, 0)[0]))


def as_cut(feed, ghz=12, theta=FINE, noise=0.0):
    random = np.random.default_rng(1)

    def field(theta, phi):
        exact = feed.at(ghz).components(direction(theta, phi), wavenumber(ghz))
        return np.moveaxis(exact + noise * (random.normal(size=(*exact.shape, 2)) @ [1, 1j]), -1, 0)

    Path("feed.cut").write_text(feed_files.cut(field, theta, range(0, 360, 15)))
    return {"model": "table", "file": "feed.cut"}


def aperture_sum(points_m, ghz, diameter_m, length_m, wall, jones):
    """E (n, 3) of the currents J = ẑ × H and M = −ẑ × E on the aperture, from the exact fields of dipoles."""
    k, (nodes, weights) = wavenumber(ghz), np.polynomial.legendre.leggauss(24)
    s, phi = (one.ravel() for one in np.meshgrid((nodes + 1) / 2, np.arange(48) * np.pi / 24))
    rho, cos, sin = s * diameter_m / 2, np.cos(phi), np.sin(phi)
    outward, around = np.stack([cos, sin, 0 * s], -1), np.stack([-sin, cos, 0 * s], -1)
    if wall == "corrugated":
        field = j0(2.404826 * s)[:, None] * [*jones, 0]
    else:
        radial, azimuthal = j1(1.841184 * s) / (1.841184 * s), jvp(1, 1.841184 * s)
        field = (radial * (outward[:, :2] @ jones))[:, None] * outward
        field = field + (azimuthal * (around[:, :2] @ jones))[:, None] * around
    lag = np.hypot(length_m, rho) - length_m if length_m else 0
    field = field * (np.tile(weights, 48) * s * np.exp(-1j * k * lag))[:, None]
    offset = points_m[:, None] - rho[:, None] * outward
    r = np.linalg.norm(offset, axis=-1, keepdims=True)
    away, near, magnetic = offset / r, 1 / (1j * k * r), -np.cross([0, 0, 1], field)
    along = away * (away * field).sum(-1, keepdims=True)
    electric = field - along + (field - 3 * along) * near * (1 + near)
    return ((electric + np.cross(away, magnetic) * (1 + near)) * np.exp(-1j * k * r) / r).sum(axis=1)


@pytest.mark.parametrize(
    ("diameter_m", "length_m", "wall", "polarization", "ghz"),
    [
        (0.07, 0.12, "corrugated", "x", 12),
        (0.07, None, "smooth", "y", 14),
        (0.16, 0.3, "corrugated", "rhcp", 10.7),
        (0.12, 0.2, "smooth", "lhcp", 14.5),
    ],
)
def test_a_horn_agrees_with_a_direct_sum_over_its_aperture(diameter_m, length_m, wall, polarization, ghz):
    keys = {"aperture_m": diameter_m, "wall": wall, "polarization": polarization}
    feed = horn(**keys, **({"length_m": length_m} if length_m else {})).at(ghz)
    jones = {"x": [1, 0], "y": [0, 1], "rhcp": [1, -1j], "lhcp": [1, 1j]}[polarization]
    local, k = (
        direction(np.radians(np.arange(0, 81, 4.0)), np.radians([[0], [37], [90]])).reshape(-1, 3),
        wavenumber(ghz),
    )
    rays, scale = local @ feed.frame, None
    for r in (1e5, 1.0, 0.6, 0.35):
        exact = aperture_sum(r * local + feed.given_centre_m, ghz, diameter_m, length_m, wall, np.array(jones))
        exact *= r * np.exp(1j * k * r)
        found = feed.electric_field(rays, np.full(len(rays), r), k) @ feed.frame.T
        scale = scale or np.vdot(exact[0], found[0]) / np.vdot(exact[0], exact[0])
        assert gap_db(found, scale * exact) < -60


@pytest.mark.parametrize(("wall", "size_m", "efficiency"), [("smooth", 2.5, 0.837), ("corrugated", 0.75, 0.692)])
@pytest.mark.slow
def test_a_large_horn_with_a_flat_phase_has_the_textbook_efficiency(wall, size_m, efficiency):
    feed = horn(aperture_m=size_m, wall=wall)
    assert feed.power(feed.frame[2]) / (wavenumber(12) * size_m / 2) ** 2 == pytest.approx(efficiency, abs=0.001)


@pytest.mark.slow
def test_the_sample_sph_matches_its_cut():
    waves, cuts = table(shared(SPH)), table(shared(SPH.replace(".sph", ".cut")))
    local = direction(*np.random.default_rng(0).uniform(0, [[np.pi], [2 * np.pi]], (2, 2000)))
    assert gap_db(waves.components(local, 0), cuts.components(local, 0)) < -100
    assert waves.polarization == "rhcp" and waves.file_facts.frequency_ghz == 1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda lines: lines[:5000], "is cut short: NMAX = 180"),
        (lambda lines: lines[:-1], "is cut short"),
        (lambda lines: lines[:5], "is cut short or damaged: the header"),
        (lambda lines: [], "is empty"),
        (lambda lines: [*lines[:20], *lines[21:], lines[20]], "should contain 4 finite numbers"),
        (lambda lines: [*lines[:20], *lines[19:]], "should contain m = 1 and its power"),
        (lambda lines: [*lines[:200], "1.0 nan 0 0", *lines[201:]], "line 201 should contain 4 finite numbers"),
        (lambda lines: [*lines[:191], "0 0 0 0", *lines[192:]], "is damaged: line 190 gives a power"),
        (lambda lines: [*lines[:2], "360 72 30 35", *lines[3:]], "MMAX at most NMAX"),
        (lambda lines: [*lines, "the end"], "is cut short or damaged: the header"),
    ],
)
@pytest.mark.slow
def test_a_damaged_sph_gets_a_clear_error(change, words):
    Path("feed.sph").write_text("\n".join(change(gzip.decompress(shared(SPH).read_bytes()).decode().splitlines())))
    with pytest.raises(InputError, match=words):
        table("feed.sph")


def test_an_sph_with_several_blocks_needs_a_choice():
    path = shared("samples/feeds/tc4p506_champ3.sph.gz")
    with pytest.raises(InputError, match="10 sets"):
        table(path)
    with pytest.raises(InputError, match="null"):
        table(path, set=1)


@pytest.fixture(scope="module")
def cassegrain_dbi():
    return peak_dbi(CASSEGRAIN)


@pytest.mark.parametrize(("theta", "noise"), [(FINE, 0), (np.arange(0, 181.0), 0.02), (np.arange(0, 50.0), 0)])
@pytest.mark.slow
def test_a_table_of_a_gaussian_feed_has_its_near_field(cassegrain_dbi, theta, noise):
    own = as_cut(load_design(CASSEGRAIN).feed, theta=theta, noise=noise)
    assert peak_dbi(CASSEGRAIN | {"feed": own}) == pytest.approx(cassegrain_dbi, abs=0.03 if noise else 0.003)


def test_a_table_has_both_near_fields_of_a_complex_source_point():
    exact = load_design(CASSEGRAIN).feed
    tabulated = load_design(CASSEGRAIN | {"feed": as_cut(exact)}).feed
    rays, r = direction(np.linspace(0, 1.2, 60), np.linspace(0, 9, 60)) @ exact.frame, np.geomspace(3, 0.2, 60)[::-1]
    far = tabulated.field(rays, wavenumber(12))
    for name, far_only in (("electric_field", far), ("magnetic_field", np.cross(rays, far))):
        found, expected = (getattr(feed, name)(rays, r, wavenumber(12)) for feed in (tabulated, exact))
        assert gap_db(found, expected) < -60
        assert gap_db(far_only, expected) > -15


@pytest.mark.parametrize("wall", ["corrugated", "smooth"])
@pytest.mark.slow
def test_an_edge_taper_chooses_the_horn_and_its_phase_centre_focuses_it(wall):
    keys = {"model": "horn", "wall": wall, "edge_taper_db": 11, "taper_angle_deg": 22, "length_m": 0.11}
    feed = load_design(dish(keys, (11, 13))).feed
    points = 1e4 * direction(np.radians([[0], [22]]), np.arange(8) * np.pi / 4).reshape(-1, 3)
    exact = aperture_sum(points, 12, feed.horn.aperture_m, 0.11, wall, np.array([1, 0]))
    on_axis, there = (np.abs(exact) ** 2).reshape(2, -1).sum(axis=1)
    assert 10 * np.log10(on_axis / there) == pytest.approx(11, abs=0.01)
    long = {"reflector": {"diameter_m": 2, "focal_length_m": 2.3, "offset_m": 1.3}}
    centre_m = load_design(dish(keys, **long)).feed.given_centre_m[2]
    behind, best, ahead = (peak_dbi(dish(keys | {"phase_centre_m": centre_m + z}, **long)) for z in (-0.015, 0, 0.015))
    assert centre_m < -0.01 and best > max(behind, ahead)


def test_a_stored_horn_stays_the_same_at_other_frequencies():
    write_result(synthesize(load_design(dish({"model": "horn", "edge_taper_db": 12, "length_m": 0.1}))), "a.h5")
    stored = read_result("a.h5")
    moved = with_goals(stored, {"analysis.frequencies_ghz": [14.5]})
    assert moved.beam.feed.horn == stored.beam.feed.horn
    assert far_field(moved, 14.5, 0, 0)[0] == far_field(stored, 14.5, 0, 0)[0]


@pytest.mark.parametrize(
    ("keys", "frequencies", "words"),
    [
        ({"aperture_m": 0.07}, (), "so give analysis.frequencies_ghz"),
        ({"aperture_m": 70}, (12,), "check that feed.aperture_m is its diameter in metres"),
        ({"aperture_m": 0.02}, (10, 14), "at 10 GHz. It must be from 0.77, the cut-off of its HE11 mode"),
        ({"aperture_m": 0.07, "edge_taper_db": 12}, (12,), "give only one"),
        ({"edge_taper_db": 1}, (12,), "even the smallest corrugated horn falls by"),
        ({"edge_taper_db": 30, "length_m": 0.02}, (12,), "with feed.length_m = 0.02 falls by at most"),
        ({"edge_taper_db": [10, 12]}, (12,), "a horn is round"),
        ({"aperture_m": 0.07, "wall": "ridged"}, (12,), 'must be "corrugated" or "smooth"'),
    ],
)
def test_a_wrong_horn_is_refused(keys, frequencies, words):
    with pytest.raises(InputError, match=words):
        horn(frequencies, **keys)


def test_a_surface_is_not_shaped_for_a_horn_with_a_null_on_it():
    with pytest.raises(InputError, match="has a null inside the cone"):
        load_design(dish({"model": "horn", "aperture_m": 0.09}, coverage={"alpha_c_deg": 5}))


def test_a_feed_of_fixed_size_is_the_ideal_feed_with_its_exponent_scaled():
    fixed = {"n": 4, "taper_frequency_ghz": 10}
    assert peak_dbi(dish(fixed), 15) == pytest.approx(peak_dbi(dish({"n": 9}, [15]), 15), abs=1e-9)
    gaussian, own_db = {"model": "gaussian", "taper_angle_deg": 40}, -20 * np.log10(np.cos(np.radians(20)) ** 2)
    fixed = gaussian | {"edge_taper_db": own_db + 8, "taper_frequency_ghz": 10}
    assert peak_dbi(dish(fixed), 15) == pytest.approx(
        peak_dbi(dish(gaussian | {"edge_taper_db": own_db + 18}, [15]), 15)
    )


def test_the_claims_of_a_released_file_are_computed_again_with_the_near_field():
    """Release 0.2 refined this dish with a table of a Gaussian feed, whose near field changes its level."""
    result = read_result(Path(__file__).parents[1] / "data" / "refined-table-v2.h5")
    verdict = check(result)
    assert verdict.passed and result.refinement.model_revision == 0
    exact = check(with_feed(result, {"feed.model": "gaussian", "feed.edge_taper_db": 12})).min_coverage_dbi
    assert verdict.min_coverage_dbi == pytest.approx(exact, abs=0.01) and exact < result.refinement.min_coverage_dbi - 1


def test_an_sph_has_a_pattern_for_each_frequency_whatever_its_name():
    Path("feed.txt").write_text(feed_files.sph((10, 12)))
    feed = table("feed.txt")
    assert (feed.file_facts.format, feed.file_facts.band_ghz, feed.polarization) == ("TICRA .sph", (10, 12), "x")
    theta = np.linspace(0, 3, 7)
    expected = np.sqrt(3) * np.outer((1 + np.cos(theta)) / 2, [1, 0])
    assert np.abs(feed.at(12).components(direction(theta, np.array(1.0)), 0)) == pytest.approx(expected, abs=1e-6)


def test_a_feed_keeps_a_limited_part_of_its_near_field_over_a_band(monkeypatch):
    monkeypatch.setattr("reflector_cli.hardware.feeds.near_field._MAX_LAYERS", 2)
    feed = load_design(CASSEGRAIN | {"feed": {"model": "horn", "edge_taper_db": 12, "frequency_ghz": 12}}).feed
    fields = [feed.at(f).magnetic_field(feed.frame[2:], np.ones(1), wavenumber(f)) for f in (11, 12, 13, 11)]
    assert len(feed._layers) == 2
    np.testing.assert_array_equal(fields[0], fields[-1])
