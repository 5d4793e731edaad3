"""Antennas with [noise], and the noise integral by plain means that share no code with the product."""

import numpy as np

from reflector_cli import far_field
from tests.cases import CASES, over_aperture

SKY_ROWS = np.array([[-90, 280], [-2, 280], [2, 90], [10, 25], [30, 10], [90, 6]])
ELEVATIONS_DEG = [10, 20, 40, 90]


def offset_dish(frequency_ghz=12, **noise):
    dish = over_aperture(diameter_m=0.75, focal_length_m=0.48, offset_m=0.42)
    noise = {"elevations_deg": ELEVATIONS_DEG, **noise}
    return dish | {"analysis": {"frequencies_ghz": [frequency_ghz]}, "noise": noise}


def reference_dish(**noise):
    return offset_dish(sky_file=str(CASES / "sky.csv"), **noise)


def gauss_sphere(rings):
    """Unit vectors (n, 3) and their weights, exact for a field of degree below `rings`."""
    cos, weights = np.polynomial.legendre.leggauss(rings)
    sin, phi = np.sqrt(1 - cos**2)[:, None], (np.arange(2 * rings) + 0.5) * np.pi / rings
    vectors = np.stack(np.broadcast_arrays(sin * np.cos(phi), sin * np.sin(phi), cos[:, None]), axis=-1)
    return vectors.reshape(-1, 3), np.repeat(weights, 2 * rings)


def mean_temperatures(directions, power, up, sky=SKY_ROWS, beam=(0, 0, 1)):
    zeniths = (np.cos(one) * np.array(up) + np.sin(one) * np.array(beam) for one in np.radians(ELEVATIONS_DEG))
    return [np.average(np.interp(np.degrees(np.arcsin(directions @ one)), *sky.T), weights=power) for one in zeniths]


def whole_power(result, frequency_ghz, rings, **options):
    """The product's far field on a grid that resolves every lobe, as directions and the power that each stands for."""
    directions, weights = gauss_sphere(rings)
    x, y, z = directions.T
    fields = far_field(result, frequency_ghz, np.degrees(np.arccos(z)), np.degrees(np.arctan2(y, x)), **options)
    return directions, weights * (np.abs(fields) ** 2).sum(axis=0)


def textbook_power(rings=60, radials=170):
    """The same for the reference dish at 12 GHz: the feed's far field, and the currents 2n × H, summed directly."""
    diameter, focal, offset, k = 0.75, 0.48, 0.42, 2 * np.pi * 12 / 0.299792458
    near, aim, far = 2 * np.arctan((offset + np.array([-0.5, 0, 0.5]) * diameter) / (2 * focal))
    axis, y, edge = np.array([np.sin(aim), 0, -np.cos(aim)]), np.array([0, 1.0, 0]), np.cos((far - near) / 2)
    x, b = np.cross(y, axis), (12 * np.log(10) / 20 + np.log((1 + edge) / 2)) / (1 - edge)

    def feed(rays):
        return np.exp(b * (rays @ axis - 1))[:, None] * (x - rays * (rays @ x)[:, None] - np.cross(rays, y))

    nodes, weights = np.polynomial.legendre.leggauss(rings)
    radius = (nodes + 1) * diameter / 4
    flat = offset + np.outer(radius, np.exp(2j * np.pi * np.arange(radials) / radials)).ravel()
    points = np.column_stack([flat.real, flat.imag, np.abs(flat) ** 2 / (4 * focal) - focal])
    normals = np.column_stack([-points[:, :2] / (2 * focal), np.ones(len(flat))])
    areas = np.repeat(weights * radius * diameter * np.pi / (2 * radials), radials)[:, None] * normals
    distance = np.linalg.norm(points, axis=1, keepdims=True)
    magnetic = np.cross(points / distance, feed(points / distance)) * np.exp(-1j * k * distance) / distance
    current = (-0.5j * k / np.pi * np.cross(areas, magnetic)).astype(np.complex64)

    # The dish is symmetric in y, so half of the sphere is enough.
    directions, weights = (one[gauss_sphere(130)[0][:, 1] > 0] for one in gauss_sphere(130))
    phases = ((k * some @ points.T).astype(np.float32) for some in np.array_split(directions, 400))
    field = np.concatenate([(np.cos(one) + 1j * np.sin(one)) @ current for one in phases])
    field = field - directions * (field * directions).sum(axis=1, keepdims=True) + feed(directions)
    return directions, weights * (np.abs(field) ** 2).sum(axis=1)
