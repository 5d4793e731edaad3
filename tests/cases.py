"""The paper's case with changes, and other things that many tests need."""

import json
import os
from copy import copy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from reflector_cli import load_design, synthesize
from reflector_cli.cli.main import app
from reflector_cli.numerics.arrays import length
from reflector_cli.numerics.frames import direction_of_view
from reflector_cli.solvers.currents import Sampling
from reflector_cli.solvers.scene import TERMS
from reflector_cli.solvers.solution import dbi
from reflector_cli.solvers.solve import solve
from reflector_cli.study.study import Study

CONFIGS = Path(__file__).parents[1] / "configs"
CASES = Path(__file__).parent / "inputs"
JOBS, VERDICTS, FAULTS = CASES / "jobs", CASES / "verdicts", CASES / "faults"
PAPER = CONFIGS / "paper.toml"


def design(**changes):
    """The paper's design; `feed__n=8` sets feed.n."""
    return load_design(PAPER, {key.replace("__", "."): value for key, value in changes.items()})


def solved(**changes):
    return synthesize(design(**changes))


def with_coverage(coverage, rays="crossing", diameter_m=4.0, **feed):
    """A design on an automatic grid, by default with the paper's feed and cone."""
    feed = {"theta_0_deg": 50, "theta_c_deg": 30, **({} if "model" in feed else {"n": 9.6}), **feed}
    return load_design({"feed": feed, "coverage": coverage, "reflector": {"diameter_m": diameter_m, "rays": rays}})


def over_aperture(coverage=None, feed=None, **reflector):
    """By default the 1 m offset dish that GRASP's sample has."""
    if "rim_file" not in reflector:
        reflector = {"diameter_m": 1, **({} if "clearance_m" in reflector else {"offset_m": 0.52}), **reflector}
    return {
        "feed": feed or {"model": "gaussian", "edge_taper_db": 12},
        "coverage": coverage or {"shape": "pencil"},
        "reflector": {"focal_length_m": 0.6, **reflector},
    }


def shared(name):
    """Another program's file, which the project may not carry."""
    if "REFLECTOR_SHARED" not in os.environ:
        pytest.skip("REFLECTOR_SHARED does not name the folder of reference and sample files")
    path = Path(os.environ["REFLECTOR_SHARED"]) / name
    assert path.exists(), f"{path} is missing"
    return path


def needs_cad_kernel():
    """Installing the kernel is not enough: it loads only where the system has libGL and libX11."""
    pytest.importorskip("OCP.STEPControl", exc_type=ImportError)


def usa(**goals):
    world = str(shared("samples/coverage/ne_110m_admin_0_countries.json.gz"))
    land = {"shape": "geo", "file": world, "select": "ISO_A3=USA", "box_deg": [-130, 20, -60, 50]}
    coverage = land | {"satellite_longitude_deg": -101, "aim_deg": [-97, 37]}
    dish = over_aperture(coverage, diameter_m=1.2, focal_length_m=1.2, offset_m=0.8)
    return dish | {"goals": goals, "analysis": {"frequencies_ghz": [12]}}


def spots(rings=1, feed=None, spacing_deg=0.9, **goals):
    """A hexagonal cluster of pencil beams on one channel, from a 1.2 m dish at 19.7 GHz."""
    steps = range(-rings, rings + 1)
    lattice = [a + b * np.exp(1j * np.pi / 3) for a in steps for b in steps if abs(a + b) <= rings and (a or b)]
    aims = spacing_deg * np.array(lattice)
    dish = over_aperture(feed=feed, diameter_m=1.2, focal_length_m=1.5, offset_m=0.9)
    beams = {f"s{index}": {"steer_deg": [float(aim.real), float(aim.imag)]} for index, aim in enumerate(aims, 1)}
    return dish | {"analysis": {"frequencies_ghz": [19.7]}, "beams": beams, "goals": goals}


def run(*arguments):
    """A command's outcome; an exception that would reach the user fails the test."""
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def far_field_only(result):
    """To compare a table with a formula that has no near field."""
    design = copy(result.design)
    feed = copy(result.beam.feed)
    feed.has_near_field, feed._near_fields, feed._band = False, {}, {}
    beam = result.beam.with_feed(feed)
    design.beam, design.beams = beam, [beam]
    return replace(result, design=design)


def fits_a_screen(printed):
    lines = printed.splitlines()
    return len(lines) <= 30 and all(len(line) <= 120 for line in lines)


def json_lines(outcome):
    return [json.loads(line) for line in outcome.stdout.splitlines()]


def log_r_gap(one, other):
    """The largest difference of ln r between two results, on the first one's nodes."""
    points = other.antenna.mirrors[0].on(one.grid.theta / other.grid.half_angle, one.grid.phi)
    return np.abs(np.log(length(points.position_m) / one.r_m)).max()


def direct_minimum(result, frequencies):
    """By a plain direct sum on the stored grid, at stations that the product did not choose."""
    least = np.inf
    for frequency in frequencies:
        solver = optics(result, frequency)
        shape, width = result.design.beam.coverage, solver.beamwidth_deg
        directions = direction_of_view(np.concatenate([shape.stations(width / 11), *shape.edges(width / 37)]))
        least = min(least, dbi(solver.field_with(Sampling(90, 200), directions, exact=True)[:, 0]).min())
    return least


def direct_dbi(result, frequency, view_deg, beam=None, sampling=(50, 120)):
    """The co-polar and cross-polar levels (n, 2) by a direct sum, with none of the judges' maps."""
    solver = optics(result, frequency, beam=beam or result.beam)
    return dbi(solver.field_with(Sampling(*sampling), direction_of_view(view_deg), exact=True))


def optics(result, frequency_ghz, terms=TERMS, beam=None, antenna=None):
    """A new solution by physical optics, for the result's first beam and its antenna unless others are given."""
    return solve(Study(result, antenna=antenna).scene(beam or result.beam, frequency_ghz, tuple(terms)))
