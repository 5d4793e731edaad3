"""A scene: all that a field depends on, and nothing else."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.hardware.geometry.geometry import Geometry
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.hardware.obstacles import Obstacles
from reflector_cli.numerics.constants import SPEED_OF_LIGHT
from reflector_cli.spec.model import Polarization

_ORTHOGONAL: dict[str, Polarization] = {"x": "y", "y": "x", "rhcp": "lhcp", "lhcp": "rhcp"}
# The currents on the mirrors' faces, those along their rims, the feed's own radiation, and all that is scattered by
# metal in the way.
TERMS = ("po", "edge", "feed", "blockage")
CLEAR_TERMS = TERMS[:-1]


@dataclass(frozen=True)
class Scene:
    """The metal, one source, one frequency and the method. Coverages and goals are no part of it.

    `mirrors` are in the order that a ray meets them, and `roughness_mm` has the rms error of each. A scene that
    `is_fine` is solved with more work, for a smaller error.
    """

    geometry: Geometry
    mirrors: tuple[Mirror, ...]
    roughness_mm: tuple[float, ...]
    obstacles: Obstacles
    feed: Feed
    frequency_ghz: float
    method: str = "po"
    terms: tuple[str, ...] = TERMS
    is_fine: bool = False

    @property
    def wavenumber(self) -> float:
        """In rad/m."""
        return 2 * np.pi * self.frequency_ghz / SPEED_OF_LIGHT

    @property
    def bodies(self) -> list[Mirror]:
        """The mirrors and the feeds' bodies, with the main reflector last."""
        return [*self.mirrors[:-1], *(one.disc for one in self.obstacles.bodies), self.mirrors[-1]]


def beam_polarizations(feed: Feed, reflections: int) -> tuple[Polarization, Polarization]:
    """The co-polar and the cross-polar one. Each reflection reverses the hand of circular polarisation."""
    own = feed.polarization
    return (_ORTHOGONAL[own], own) if own.endswith("cp") and reflections % 2 else (own, _ORTHOGONAL[own])


def checked_terms(given: Iterable[str] | None) -> tuple[str, ...]:
    """All of them by default. A string may list several, separated by commas."""
    if given is None:
        return TERMS
    words = {
        word.strip().lower() for text in ([given] if isinstance(given, str) else given) for word in text.split(",")
    }
    if not words or words - set(TERMS):
        raise InputError(f"`terms` {','.join(sorted(words))!r}: must be one or more of {', '.join(TERMS)}")
    return tuple(term for term in TERMS if term in words)
