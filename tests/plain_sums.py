"""The sums of physical optics as they are written, in double precision. They check the compiled ones."""

import numpy as np


def plain_far_sum(points, strengths, waves):
    return np.array([np.exp(1j * (points @ wave)) @ strengths for wave in waves])


def plain_near_sum(points, current, targets, softening=0.0):
    """Lengths are in radians."""

    def field_at(target):
        r = np.sqrt(((target - points) ** 2).sum(axis=1) + softening)
        return (1j * (1 + 1j * r) * np.exp(-1j * r) / r**3) @ np.cross(current, target - points)

    return np.array([field_at(target) for target in targets])


def error_db(found, right):
    """The largest difference, relative to the largest value."""
    return 20 * np.log10(np.abs(found - right).max() / np.abs(right).max() + 1e-20)
