"""A new geometry, field solver or beam needs no change in the code that judges it, as docs/development.md says."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from reflector_cli import check, far_field, load_design, pattern, read_result, synthesize, write_report, write_result
from reflector_cli.design import design
from reflector_cli.hardware.geometry.aperture import ApertureGeometry
from reflector_cli.hardware.mirrors.aperture import ApertureMirror
from reflector_cli.solvers.solution import Scattered, Solution
from reflector_cli.solvers.solve import SOLUTIONS
from tests.cases import over_aperture

GAIN = {"goals": {"gain": {"min_dbi": 30}}, "analysis": {"frequencies_ghz": 10}}
HOLE = 0.3


class MirrorWithHole(ApertureMirror):
    def nodes(self, rings, radials):
        rho, phi, weights = super().nodes(rings, radials)
        return HOLE + (1 - HOLE) * rho, phi, (1 - HOLE) * weights


class Ring(ApertureGeometry):
    @staticmethod
    def matches(spec):
        return spec.reflector.offset_m == 0

    def mirrors(self, L, heights):
        (whole,) = super().mirrors(L, heights)
        return (MirrorWithHole(self.aperture, whole.grid, heights.position_m @ self.beam_frame[2]),)


def test_a_new_geometry_is_synthesized_stored_and_judged(monkeypatch):
    monkeypatch.setattr(design, "GEOMETRIES", [Ring, *design.GEOMETRIES])
    write_result(synthesize(load_design(over_aperture(feed={"n": 3, "body_m": 0}, offset_m=0) | GAIN)), "ring.h5")
    result = read_result("ring.h5")
    # The aperture integral of a front-fed paraboloid, 2kF·∫√G·tan(θ/2)·dθ, from the hole to the rim.
    ends, k = 2 * np.arctan(np.array([HOLE, 1]) * 0.5 / 1.2), 2 * np.pi * 10 / 0.299792458
    expected = 1.2 * k * quad(lambda t: np.sqrt(14) * np.cos(t) ** 3 * np.tan(t / 2), *ends)[0]
    assert abs(far_field(result, 10, 0, 0, terms="po")[0]) == pytest.approx(expected, rel=1e-4)
    assert write_report(result, "ring.html").goals[0].margin_db == pytest.approx(20 * np.log10(expected) - 30, abs=0.1)


class GaussianBeam(Solution):
    """A field of 100·exp(−(θ/2°)²), with no cross-polar part."""

    def scattered(self, directions, on_progress=None):
        level = 100 * np.exp(-((np.degrees(np.arccos(directions[..., 2].clip(-1, 1))) / 2) ** 2))
        phase = np.exp(1j * self.wavenumber * (directions @ self.frame) @ self.extents[0].centre_m)
        return Scattered([(level * phase)[..., None] * self.polarizations(directions)[..., 0, :].conj()], 0.0)


def test_a_new_field_solver_gives_every_figure_and_margin(monkeypatch):
    monkeypatch.setitem(SOLUTIONS, "gaussian", GaussianBeam)
    result = synthesize(load_design(over_aperture() | GAIN))
    (found,) = pattern(result, terms="po", method="gaussian")
    assert found.peak_dbi == pytest.approx(40, abs=0.001)
    assert found.beamwidth_deg == pytest.approx([4 * np.sqrt(np.log(2) / 2)] * 2, abs=0.005)
    assert check(result, method="gaussian").goals[0].margin_db == pytest.approx(10, abs=0.01)


def test_check_judges_the_goals_of_every_beam():
    first = synthesize(load_design(over_aperture() | GAIN))
    other = load_design(over_aperture() | GAIN, {"feed.shift_m": [0, 0.1, 0]})
    both = load_design(over_aperture() | GAIN)
    both.beams.append(other.beam)
    on_axis, scanned = check(replace(first, design=both)).goals
    assert on_axis.margin_db > 0 > scanned.margin_db and not check(replace(first, design=both)).passed
