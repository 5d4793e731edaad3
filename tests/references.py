"""The product against other programs' results, for the tests and the benchmarks alike."""

import numpy as np
from graspfile.cut import GraspCut

from reflector_cli import load_design, pattern, synthesize
from reflector_cli.numerics.frames import direction
from reflector_cli.solvers.scene import checked_terms
from tests.cases import optics, over_aperture, shared, solved


def table(name):
    return np.genfromtxt(shared(f"reference/{name}.csv"), delimiter=",", names=True, case_sensitive="lower")


def grasp_gaps_db(terms=None):
    """The worst co-polar and cross-polar difference of magnitude at each frequency, from the peak: (3, 2)."""
    grasp = GraspCut()
    with shared("samples/grasp-paraboloid/polar_linear_farfield.cut").open() as file:
        grasp.read(file)
    dish = synthesize(load_design(over_aperture()))
    ours = pattern(dish, [10, 12, 14], phi_deg=[0, 45, 90], span_deg=7.1570178, points=161, terms=terms)
    theirs = np.abs([[cut.data for cut in cuts.cuts] for cuts in grasp.cut_sets])
    gaps = np.abs(np.abs([one.cuts for one in ours]) - theirs).max(axis=(1, 2))
    return 20 * np.log10(gaps / theirs.max(axis=(1, 2, 3))[:, None])


def full_wave_gaps_db(frequency, terms=None):
    """The rms difference of magnitude over the three cuts, and the worst within 30°, from the peak."""
    rows = table(f"full-wave-paper-{frequency}GHz")
    theirs = 10 ** (np.column_stack([rows["total_co_dbi"], rows["total_cross_dbi"]]) / 20)
    dish = solved(feed__model="gaussian", feed__edge_taper_db=12)
    (ours,) = pattern(dish, [frequency], phi_deg=np.unique(rows["phi_deg"]), span_deg=180, points=361, terms=terms)
    gaps = np.abs(np.abs(ours.cuts.reshape(-1, 2)) - theirs) / theirs.max()
    rms = np.sqrt(np.mean(gaps**2, axis=0)).max()
    return 20 * np.log10([rms, gaps[np.abs(rows["theta_deg"]) <= 30].max()])


def power_share(result, frequency, terms=None, rings=170):
    """The power in the field over the whole sphere, as a share of the feed's."""
    cos, weights = np.polynomial.legendre.leggauss(rings)
    directions = direction(np.arccos(cos)[:, None], np.arange(2 * rings) * np.pi / rings)
    field = optics(result, frequency, checked_terms(terms)).field(directions)
    return weights @ (np.abs(field) ** 2).sum(axis=-1).mean(axis=1) / 2


ATA = over_aperture(diameter_m=6.0898253, focal_length_m=2.43593012, offset_m=3.3674883) | {
    "subreflector": {"eccentricity": 0.34369695, "foci_distance_m": 1.1638198}
}


def ata_fields(chosen):
    """GRASP's rows for the Allen Telescope Array where `chosen` of θ holds; its magnitudes (n, 2) there, and ours."""
    rows, dish = table("ata-grasp"), synthesize(load_design(ATA))
    rows = rows[chosen(rows["theta_deg"])]
    ours = optics(dish, 11).field(direction(*np.radians([rows["theta_deg"], rows["phi_deg"]])))
    return rows, 10 ** (np.column_stack([rows["co_dbi"], rows["cross_dbi"]]) / 20), np.abs(ours)
