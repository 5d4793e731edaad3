"""The product against other programs' results, for the tests and the benchmarks alike."""

import numpy as np
from graspfile.cut import GraspCut

from reflector_cli import load_design, pattern, synthesize
from reflector_cli.numerics.frames import direction
from reflector_cli.solvers.scene import checked_terms
from reflector_cli.study.study import study_of
from tests.cases import optics, over_aperture, shared, solved
from tests.metal import profile
from tests.symmetric import conic_dual, front_fed, made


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


def full_wave_against_bound(frequency):
    """The differences from full wave over the three cuts (n, 2), and the bounds on them."""
    rows, dish = table(f"full-wave-paper-{frequency}GHz"), solved(feed__model="gaussian", feed__edge_taper_db=12)
    theirs = 10 ** (np.column_stack([rows["total_co_dbi"], rows["total_cross_dbi"]]) / 20)
    field, view_deg = study_of(dish).field(dish.beam, frequency), rows["theta_deg"] * 1j ** (rows["phi_deg"] / 90)
    ours = np.abs(field.solution.field(direction(*np.radians([rows["theta_deg"], rows["phi_deg"]]))))
    return np.abs(ours - theirs), field.errors.of_solver(view_deg)


# Each antenna, and the radius and z at its horn's throat and mouth.
METAL_HORNS = {
    "cassegrain": (conic_dual(front_fed(1.8, 0.63, 12, 8.2), 2, 0.35, 0.15), 0.0135, -0.11, 0.045, 0.012),
    "compact": (conic_dual(front_fed(0.9, 0.33, 12, 8.2), 2, 0.21, 0.04), 0.0135, -0.1, 0.055, 0.04),
    "front-fed": (front_fed(0.6, 0.24, 11, 10.4), 0.0115, -0.02, 0.016, 0),
}


def disc_against_horn(name):
    """For each frequency, by full wave: |Γ|; how much higher the peak is with a disc than with the metal horn, and the
    bound, in dB; and the largest difference in field at 10°, and its bound.
    """
    (spec, throat_m, start_m, mouth_m, end_m), rows = METAL_HORNS[name], table("metal-horns")
    sizes = {"aperture_m": 2 * mouth_m, "length_m": (end_m - start_m) * mouth_m / (mouth_m - throat_m)}
    result, found = made(spec | {"feed": {"model": "horn", "wall": "smooth", "phase_centre_m": -end_m, **sizes}}), []
    names = np.loadtxt(shared("reference/metal-horns.csv"), str, delimiter=",", skiprows=1, usecols=0)
    for _, frequency, _, _, peak_dbi, _, *aside_dbi in rows[names == name].tolist():
        field = study_of(result, method="full-wave").field(result.beam, frequency)
        ours_dbi, errors = field.solution.levels_dbi(view_deg := np.array([0, 10, 10j]))[:, 0], field.errors
        gap = np.abs(10 ** (ours_dbi[1:] / 20) - 10 ** (np.array(aside_dbi) / 20)).max()
        found.append(
            [field.solution.reflection, ours_dbi[0] - peak_dbi, errors.body_db, gap, errors.of_body(view_deg)[1, 0]]
        )
    return np.transpose(found)


def metal_horn_gaps(name, step=1):
    """A row for each frequency. From the reference: the directivity in dB and |Γ|, of the antenna and of its horn
    alone, and the field at 10°. Then the power that is not accounted for, and PO's relative error in the mirrors' Γ.
    """
    (spec, throat_m, start_m, mouth_m, end_m), rows = METAL_HORNS[name], table("metal-horns")
    points = [(throat_m, -0.09 if name == "front-fed" else -0.2), (throat_m, start_m), (mouth_m, end_m)]
    result, found = made(spec | {"feed": profile(points, phase_centre_m=0.0)}), []
    names = np.loadtxt(shared("reference/metal-horns.csv"), str, delimiter=",", skiprows=1, usecols=0)
    for _, frequency, horn_dbi, horn_db, peak_dbi, s11_db, *aside_dbi in rows[names == name][::step].tolist():
        field = study_of(result).field(result.beam, frequency)
        solution, feed, optics = field.solution, field.solution.feed, field.optics.port
        ours_dbi, accepted = solution.levels_dbi(np.array([0, 10, 10j]))[:, 0], 1 - abs(solution.port.whole) ** 2
        found.append(
            [
                ours_dbi[0] - peak_dbi,
                abs(solution.port.whole) - 10 ** (s11_db / 20),
                10 * np.log10(feed.power(feed.frame[2])) - horn_dbi,
                abs(feed.port.reflection) - 10 ** (horn_db / 20),
                np.abs(10 ** (ours_dbi[1:] / 20) - 10 ** (np.array(aside_dbi) / 20)).max(),
                accepted - solution.radiated / np.prod([*solution.efficiencies.values()]),
                abs((optics.whole - solution.port.whole) / optics.of_mirrors),
            ]
        )
    return np.array(found)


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
