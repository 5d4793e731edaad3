"""Symmetric antennas, their full-wave references, and Mie's series."""

import numpy as np
from scipy.special import spherical_jn, spherical_yn

from reflector_cli import far_field, load_design, synthesize
from tests.cases import CASES


def front_fed(diameter_m, focal_length_m, taper_db, frequency_ghz, **feed):
    return {
        "feed": {"model": "gaussian", "edge_taper_db": taper_db, **feed},
        "coverage": {"shape": "pencil"},
        "reflector": {"diameter_m": diameter_m, "focal_length_m": focal_length_m, "offset_m": 0},
        "analysis": {"frequencies_ghz": [frequency_ghz]},
    }


def dual(kind, diameter_m, focal_length_m, subreflector_m, taper_db, half_angle_deg, frequency_ghz, shaped=True):
    """With a hole as wide as the subreflector. If it is shaped, the power is uniform over the ring."""
    spec = front_fed(diameter_m, focal_length_m, taper_db, frequency_ghz)
    spec["reflector"]["hole_m"] = subreflector_m
    spec["subreflector"] = {"kind": kind, "diameter_m": subreflector_m, "half_angle_deg": half_angle_deg}
    return spec | ({"illumination": {"psi": 0}} if shaped else {})


def conic_dual(dish, eccentricity, foci_distance_m, hole_m):
    dish["reflector"]["hole_m"] = hole_m
    return dish | {"subreflector": {"eccentricity": eccentricity, "foci_distance_m": foci_distance_m}}


def horn_cluster(count):
    """A front-fed dish with a beam for each horn. They are packed in a honeycomb round the focus."""
    steps = np.arange(-count, count + 1)
    places = 0.045 * (steps[:, None] + np.exp(1j * np.pi / 3) * steps).ravel()
    nearest = places[np.lexsort([np.angle(places), np.abs(places).round(6)])[1:count]].tolist()
    return front_fed(1.2, 0.72, 0, 12) | {
        "feed": {"model": "horn", "aperture_m": 0.04},
        "goals": {"level": {"max_dbi": 45, "within_deg": 2}},
        "beams": {f"b{index}": {"feed": {"shift_m": [one.real, one.imag, 0]}} for index, one in enumerate(nearest)},
    }


def made(spec, **changes):
    """`feed__n=8` sets feed.n."""
    return synthesize(load_design(spec, {key.replace("__", "."): value for key, value in changes.items()}))


REFERENCES = {
    "cassegrain": conic_dual(front_fed(1.8, 0.63, 12, 8.2), 2, 0.35, 0.15),
    "gregorian": conic_dual(front_fed(1.5, 0.55, 13, 11), 0.55, 0.22, 0.12),
    "front-fed": front_fed(0.6, 0.24, 11, 10.4, body_m=0.08),
}
SHAPED = {
    "3.7 m Cassegrain": dual("cassegrain", 3.7, 1.3, 0.45, 20, 18, 8.2),
    "1.8 m Gregorian": dual("gregorian", 1.8, 0.63, 0.27, 18, 20, 8.2),
    "1.8 m ring focus": dual("ring-focus", 1.8, 0.55, 0.22, 18, 35, 8.2),
}


def reference(name):
    """θ (n,), and the magnitude of the co-polar field (2, n) in the E and H planes."""
    theta_deg, *levels_dbi = np.loadtxt(CASES / f"full-wave-{name}.csv", delimiter=",", skiprows=1).T
    return theta_deg, 10 ** (np.array(levels_dbi) / 20)


def planes(result, theta_deg, method=None, **options):
    """The same of a result."""
    return np.abs(
        far_field(result, result.beam.frequencies_ghz[0], theta_deg, [[0], [90]], method=method, **options)[0]
    )


def gaps_db(found, true):
    """The difference at the peak, and the largest one relative to the peak."""
    return 20 * np.log10(found[0, 0] / true[0, 0]), 20 * np.log10(np.abs(found - true).max() / true.max())


def efficiency(result, method="full-wave"):
    wavelengths = result.antenna.geometry.wavelengths_across(result.beam.frequencies_ghz[0])
    return (planes(result, 0, method)[0, 0] / (np.pi * wavelengths)) ** 2


def mie(ka, theta):
    """kr·e^{jkr}·E_θ at φ = 0 and −E_φ at φ = 90°, (n, 2), of a metal sphere under a unit plane wave along z.

    Bohren and Huffman, Absorption and Scattering of Light by Small Particles, chapter 4, with time as exp(+jωt).
    """
    n, cos = np.arange(1, int(ka + 4 * ka ** (1 / 3) + 8)), np.cos(theta)
    j, dj = spherical_jn(n, ka), spherical_jn(n, ka, True)
    h, dh = j - 1j * spherical_yn(n, ka), dj - 1j * spherical_yn(n, ka, True)
    a, b = np.array([(j + ka * dj) / (h + ka * dh), j / h]) * (2 * n + 1) / (n * (n + 1))
    pi = [0 * cos, 1 + 0 * cos]
    for order in n[1:]:
        pi.append(((2 * order - 1) * cos * pi[-1] - order * pi[-2]) / (order - 1))
    pi = np.array(pi)
    tau = n[:, None] * cos * pi[1:] - (n[:, None] + 1) * pi[:-1]
    return -1j * np.column_stack([a @ tau + b @ pi[1:], a @ pi[1:] + b @ tau])


def sphere_error(ka, density=15):
    """The largest error of the method of moments relative to the peak, and the relative error of the echo."""
    from reflector_cli.solvers.full_wave import moments
    from reflector_cli.solvers.full_wave.mesh import Mesh, Sheet, segmented

    mesh, theta = (
        Mesh([Sheet(segmented(lambda s: 1j * ka * np.exp(-1j * np.pi * s), density), 0)]),
        np.linspace(0, np.pi, 361),
    )
    wave = np.exp(-1j * mesh.points.imag)[:, None] * [1, 0]
    unknowns = moments.solved(mesh, wave * mesh.tangents.real[:, None], -wave)
    found, true = moments.far_field(mesh, unknowns, mesh.owners == 0, 360)[..., 0] * [1, -1], mie(ka, theta)
    return np.abs(found - true).max() / np.abs(true).max(), abs(found[-1, 0] / true[-1, 0] - 1)
