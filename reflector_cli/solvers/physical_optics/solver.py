"""The field solver of physical optics: the feed illuminates the first mirror, and each mirror illuminates the next."""

from collections.abc import Collection
from functools import partial

import numpy as np

from reflector_cli.common.progress import Progress, split_progress
from reflector_cli.design.antenna import Antenna
from reflector_cli.design.beam import Beam
from reflector_cli.numerics.arrays import Array, unit
from reflector_cli.solvers.memory import remembered
from reflector_cli.solvers.physical_optics.blockage.field import Blockage
from reflector_cli.solvers.physical_optics.currents import Sampling
from reflector_cli.solvers.physical_optics.mirror_source import MirrorSource
from reflector_cli.solvers.physical_optics.scatterer import Scatterer
from reflector_cli.solvers.radiated import WHOLE_RADIALS, added_power, cone_round, interference, span_m
from reflector_cli.solvers.rays.feeds_in_the_way import coarse_rays, rays_return
from reflector_cli.solvers.rays.obstacles import Obstacles, obstacles
from reflector_cli.solvers.solver import FieldSolver
from reflector_cli.solvers.terms import TERMS

_KEPT_BLOCKAGES = 8  # those of a large antenna take tens of megabytes each
_KEPT_POWERS = 2000
_MIN_BACK_LOBE = 1e-6  # of the feed's peak: a weaker one changes the power by under 0.001 dB


class PhysicalOptics(FieldSolver):
    """`scatterers` has a member for each mirror, and `couplings` the source that each one is for the next.

    Those give the field with nothing in the way. `blockage` gives the rest, and is None if there is none.
    """

    blockage: Blockage | None = None

    def __init__(self, antenna: Antenna, beam: Beam, frequency_ghz: float, terms: Collection[str] = TERMS) -> None:
        super().__init__(antenna, beam, frequency_ghz, terms)
        if "blockage" in terms and (found := obstacles(antenna, beam, frequency_ghz)):
            # The obstacles are kept for as long as the antenna is, so their id is a safe key.
            key, make = (beam.feed, id(found), frequency_ghz, frozenset(terms)), partial(self._blocked, found)
            self.scatterers, self.couplings, self.blockage = remembered(antenna, "blockage", key, make, _KEPT_BLOCKAGES)
            self.extents = [*self.extents[:-1], *self.blockage.extents, self.extents[-1]]
        else:
            self.scatterers, self.couplings = self._chain()

    def _chain(self) -> tuple[list[Scatterer], list[MirrorSource]]:
        (first, *others), focus_m = self.antenna.mirrors, self.antenna.geometry.focus_m
        scatterers, couplings = [Scatterer(first, self.source, self.extents[0], self.terms)], []
        for mirror, extent in zip(others, self.extents[1:], strict=True):
            couplings.append(MirrorSource(scatterers[-1], mirror, focus_m))
            scatterers.append(Scatterer(mirror, couplings[-1], extent, self.terms))
        return scatterers, couplings

    def _blocked(self, found: Obstacles) -> tuple[list[Scatterer], list[MirrorSource], Blockage]:
        scatterers, couplings = self._chain()
        for coupling in couplings:
            coupling.is_reused = True
        return scatterers, couplings, Blockage(scatterers, self.source, found, self.frame, self.terms)

    def prepare(self, on_progress: Progress = None) -> None:
        if self.blockage:
            self.blockage.solved(on_progress)

    @property
    def radiated(self) -> float:
        """That of the field with all its terms. With no blockage, only a back lobe meets the returning wave."""
        if "blockage" not in self.terms:
            return 1.0
        if not self.blockage:
            peak, back = self.feed.power(np.array([self.feed.frame[2], self.frame[2]]))
            if len(self.scatterers) > 1 or back < _MIN_BACK_LOBE * peak or not rays_return(self.antenna, self.beam):
                return 1.0
        whole = self if {*self.terms} >= {*TERMS} else PhysicalOptics(self.antenna, self.beam, self.frequency_ghz)
        key = self.beam.feed, id(obstacles(self.antenna, self.beam, self.frequency_ghz)), self.frequency_ghz
        return remembered(self.antenna, "radiated", key, whole._integrated, _KEPT_POWERS)

    def _integrated(self) -> float:
        """Struts only scatter the power that passes them, so they are left out."""
        (*earlier, main), feed, blockage = self.scatterers, self.source.far_field, self.blockage

        def of_bodies(directions: Array) -> Array:
            fields = [
                *(one.field(directions) for one in earlier),
                *(blockage.of_bodies(directions) if blockage else ()),
            ]
            return sum(fields, np.zeros(directions.shape))

        def of_main(directions: Array) -> Array:
            return main.field(directions) + (blockage.of_main(directions) if blockage else 0)

        rays, bodies = coarse_rays(self.antenna, self.beam), [one.extent for one in earlier]
        bodies += blockage.body_extents if blockage else []
        inner, whole = (
            self.wavenumber * span_m(some, self.feed.position_m) for some in (bodies, [*bodies, main.extent])
        )
        cone = cone_round(rays, self.widest_beamwidth_deg)
        # A wave from behind the main reflector casts its shadow along the beam, where the cone would count it.
        if not cone or (blockage and blockage.is_lit_from_behind):
            axis = rays.reflected.mean(axis=(0, 1))
            return 1 + added_power(feed, lambda at: of_bodies(at) + of_main(at), unit(axis), whole, WHOLE_RADIALS)
        beside_main = added_power(feed, of_bodies, cone.axis, inner)
        return 1 + beside_main + interference(lambda at: feed(at) + of_bodies(at), of_main, cone, whole)

    @staticmethod
    def of(solver: FieldSolver) -> "PhysicalOptics":
        """For figures that are defined by the currents of physical optics, whichever solver gives the field."""
        if isinstance(solver, PhysicalOptics):
            return solver
        return PhysicalOptics(solver.antenna, solver.beam, solver.frequency_ghz, solver.terms)

    def scattered(self, directions: Array, on_progress: Progress = None) -> list[Array]:
        flat, shares = (
            directions.reshape(-1, 3) @ self.frame,
            split_progress(on_progress, len(self.scatterers) + bool(self.blockage)),
        )
        fields = [one.field(flat, share) for one, share in zip(self.scatterers, shares, strict=False)]
        self.error = max(one.error for one in self.scatterers)
        if self.blockage:
            *in_the_way, on_main = self.blockage.fields(flat, shares[-1])
            fields, self.error = [*fields[:-1], *in_the_way, fields[-1] + on_main], max(self.error, self.blockage.error)
        return [(field @ self.frame.T).reshape(directions.shape) for field in fields]

    def spillover(self, directions: Array) -> Array:
        """The two components (n, 2) of the feed's field, and of a subreflector's under the feed alone."""
        fields = (one.field(directions @ self.frame) @ self.frame.T for one in self.scatterers[:-1])
        return self.components(sum(fields), directions)

    def sampling_for(self, directions: Array) -> Sampling:
        """The main reflector's sampling for the field toward these directions (n, 3)."""
        return self.scatterers[-1].sampling_for(directions @ self.frame)

    def field_with(self, sampling: Sampling, directions: Array, exact: bool = False) -> Array:
        """`field` (n, 2) from a given sampling of the main reflector; if `exact`, by the direct sum."""
        flat, (*others, main) = directions @ self.frame, self.scatterers
        blocked = self.blockage.fields(flat) if self.blockage else []
        rest = sum([*(one.field_with(one.sampling_for(flat), flat, exact) for one in others), *blocked])
        return self.components((main.field_with(sampling, flat, exact) + rest) @ self.frame.T, directions)
