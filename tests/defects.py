"""Seeded measurements of a 1 m dish with one panel or dent, noise, wild points and a rigid motion."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from reflector_cli import compare

SHAPES, LAYOUTS = ("rim panel", "round panel", "cosine dent", "Gaussian dent"), ("random", "spiral", "grid", "rings")


class Recovery(NamedTuple):
    """Errors are shares of the defect's height, over the targets that lie on it."""

    targets_on_it: int
    mean_error: float
    rms_error: float
    lost_on_it: int
    wild_kept: int


def targets(layout, count, random):
    """Complex places on the unit disc."""
    if layout == "random":
        return np.sqrt(random.uniform(0, 0.98, count)) * np.exp(2j * np.pi * random.uniform(size=count))
    if layout == "spiral":
        return 0.99 * np.sqrt((np.arange(count) + 0.5) / count) * np.exp(2.39996j * np.arange(count))
    if layout == "rings":
        rings = round(np.sqrt(count / 5))
        return np.outer(
            np.linspace(0.12, 0.98, rings), np.exp(2j * np.pi * np.linspace(0, 1, count // rings + 1)[1:])
        ).ravel()
    side = np.arange(-1, 1, np.sqrt(0.98 * np.pi / count))
    disc = np.add.outer(side, 1j * side).ravel()
    return disc[np.abs(disc) < 0.99]


def profile(shape, share, disc, random):
    """The defect's height as a share of its greatest, and whether each place is on it. It has `share` of the area."""
    heading = np.exp(2j * np.pi * random.uniform())
    if shape == "rim panel":
        inner = random.uniform(0.3, 0.8)
        is_on = (np.abs(disc) > inner) & (np.abs(np.angle(disc / heading)) < np.pi * share / (1 - inner**2))
        return 1.0 * is_on, is_on
    s = np.abs(disc - heading * random.uniform(0, 1 - np.sqrt(share))) / np.sqrt(share)
    heights = {"round panel": 1.0 * (s < 1), "cosine dent": (s < 1) * np.cos(np.pi / 2 * s) ** 2}
    return heights.get(shape, np.exp(-4 * s**2)), s < 1


def recovery(result, shape, share, layout, count, seed, path="targets.csv"):
    random, mirror = np.random.default_rng(seed), result.antenna.mirrors[0]
    disc = targets(layout, count, random)
    heights, is_on = profile(shape, share, disc, random)
    height_m, is_wild = random.choice([-3e-3, -1.5e-3, -5e-4, 5e-4, 1.5e-3, 3e-3]), np.zeros(len(disc), bool)
    is_wild[random.choice(len(disc), 3 + len(disc) // 100, replace=False)] = True
    errors = height_m * heights + 2e-5 * random.normal(size=len(disc))
    errors += is_wild * random.choice([-1, 1], len(disc)) * random.uniform(5e-3, 25e-3, len(disc))
    points = mirror.at(np.abs(disc), np.angle(disc))
    moved = Rotation.from_rotvec([0.3, -0.5, 0], degrees=True).apply(
        points.position_m + errors[:, None] * points.normal
    )
    np.savetxt(Path(path), moved + np.array([0.005, 0, -0.01]), "%.7f")

    built = compare(result, path)
    is_rejected = np.isin(np.arange(len(disc)) + 1, [one.line for one in built.as_built.rejected_targets])
    is_on &= ~is_wild
    found = (
        mirror.height_m(built.antenna.mirrors[0].under(points.position_m[is_on]).position_m) / height_m - heights[is_on]
    )
    mean, rms = (abs(found.mean()), np.sqrt(np.mean(found**2))) if is_on.any() else (0.0, 0.0)
    return Recovery(int(is_on.sum()), mean, rms, int((is_rejected & is_on).sum()), int((is_wild & ~is_rejected).sum()))
