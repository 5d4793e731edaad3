"""A finished design, as the result file holds it."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from reflector_cli.common.findings import Note
from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam
from reflector_cli.design.design import Design
from reflector_cli.design.provenance import AsBuilt, Provenance, Refinement
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.hardware.feeds.illumination import FeedIllumination
from reflector_cli.hardware.geometry.geometry import Heights
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction
from reflector_cli.numerics.grid import Grid
from reflector_cli.solvers.rays.rays import Chain
from reflector_cli.spec.model import MAIN, Spec


class Iteration(NamedTuple):
    """One Newton step: the largest residual after it, its largest change of ln r, and the fraction of it taken.

    It ran on a J × K grid, at `blend` of the way from an easy problem (0) to the real one (1).
    """

    residual: float
    step: float
    damping: float
    J: int
    K: int
    blend: float


@dataclass(frozen=True)
class Search:
    """What `synth` found out from the attempts that it did not keep.

    `failed_rays` is a kind of rays that gave no valid dish. `advice` is the remedy, if this dish is not valid either.
    """

    failed_rays: str | None = None
    advice: Note | None = None


@dataclass(frozen=True)
class Result:
    """The contents of a result file. `antenna` is what was made, and `beams` are what it is judged for.

    Node arrays are (J + 1, K), in the main frame, for the mirror that the feed illuminates. `quadrics` is
    (J + 1, K, 4): a, b, c, d of the paper's equation (7). `heights` holds a main reflector that lies over an aperture.
    `spec` is the design's, with the grid that was used. `seconds` and `notes` (warnings) are not stored in the file.
    """

    design: Design
    spec: Spec
    theta_deg: Array
    phi_deg: Array
    L: Array
    r_m: Array
    quadrics: Array
    alpha_deg: Array
    beta_deg: Array
    history: tuple[Iteration, ...]
    converged: bool = True
    refinement: Refinement | None = None
    seconds: float = 0.0
    notes: tuple[Note, ...] = ()
    search: Search | None = None
    heights: Heights | None = None
    lit_position_m: Array | None = None  # as a file gave it, so that `check` can compare it with L
    as_built: AsBuilt | None = None
    made_for: Design | None = None  # where `design` has another feed: the design that the surface was made for
    only_beam: str | None = None  # the name of the one beam that is judged, if the others are left out

    def __repr__(self) -> str:
        return f"<Result: {self.antenna}; {self.beam}>"

    @cached_property
    def antenna(self) -> Antenna:
        geometry = self.design.geometry
        return Antenna(geometry, Chain(geometry.mirrors(self.L, self.heights)), self.provenance)

    @property
    def provenance(self) -> Provenance:
        return Provenance(self.made_for or self.design, self.refinement, self.as_built)

    @cached_property
    def studies(self) -> dict[Hashable, Any]:
        """For `study_of` alone. A result owns the studies of it, so that two calls on it share their solutions."""
        return {}

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle has no studies."""
        return {name: value for name, value in vars(self).items() if name != "studies"}

    @property
    def beams(self) -> list[Beam]:
        return self.design.cluster.called(self.only_beam) if self.only_beam else self.design.beams

    @property
    def beam(self) -> Beam:
        """The first beam."""
        return self.beams[0]

    def for_beam(self, name: str | None) -> "Result":
        """The same antenna, judged for one beam alone. The others still interfere with it. None leaves it as it is."""
        if name is None or (own := self.design.cluster.called(name)[0].name) == self.only_beam:
            return self
        return replace(self, only_beam=own)

    @cached_property
    def illumination(self) -> FeedIllumination:
        """Of the first mirror, by the first beam's feed."""
        return self.illumination_by(self.beam, self.beam.feed)

    def illumination_by(self, beam: Beam, feed: Feed) -> FeedIllumination:
        """By a beam's feed at some frequency. The main beam's is taken at the focus, as for synthesis."""
        return FeedIllumination(feed, self.antenna.mirrors[0], None if beam.name == MAIN else feed.position_m)

    @property
    def node_positions_m(self) -> Array:
        """(J + 1, K, 3)."""
        return self.r_m[..., None] * direction(np.radians(self.theta_deg), np.radians(self.phi_deg))

    @property
    def grid(self) -> Grid:
        return self.design.geometry.grid(len(self.L) - 1, self.L.shape[1])

    @property
    def residual(self) -> float:
        return self.history[-1].residual if self.history else 0.0
