"""The solution by physical optics: the feed illuminates the first mirror, and each mirror illuminates the next."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from reflector_cli.common.progress import Progress, split_progress
from reflector_cli.numerics.arrays import Array, unit
from reflector_cli.solvers.currents import Sampling
from reflector_cli.solvers.physical_optics.blockage.field import Blockage
from reflector_cli.solvers.physical_optics.mirror_source import MirrorSource
from reflector_cli.solvers.physical_optics.scatterer import Scatterer
from reflector_cli.solvers.radiated import WHOLE_RADIALS, added_power, cone_round, interference, span_m
from reflector_cli.solvers.rays.passing import coarse_rays, rays_return
from reflector_cli.solvers.scene import TERMS, Scene
from reflector_cli.solvers.solution import Estimate, Scattered, Solution

_MIN_BACK_LOBE = 1e-6  # of the feed's peak: a weaker one changes the power by under 0.001 dB


class PhysicalOptics(Solution):
    """`scatterers` has a member for each mirror, and `couplings` the source that each one is for the next.

    Those give the field with nothing in the way. `blockage` gives the rest, and is None if there is none.
    """

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        is_blocked = "blockage" in scene.terms and bool(scene.obstacles)
        self.scatterers = [Scatterer(scene.mirrors[0], self.source, self.extents[0], scene.terms)]
        self.couplings: list[MirrorSource] = []
        for mirror, extent in zip(scene.mirrors[1:], self.extents[1:], strict=True):
            self.couplings.append(MirrorSource(self.scatterers[-1], mirror, scene.geometry.focus_m, is_blocked))
            self.scatterers.append(Scatterer(mirror, self.couplings[-1], extent, scene.terms))
        self.blockage = Blockage(scene, self.scatterers, self.source) if is_blocked else None
        if self.blockage:
            self.extents[-1:-1] = self.blockage.extents

    def prepare(self, on_progress: Progress = None) -> None:
        if self.blockage:
            self.blockage.solved(on_progress)

    @property
    def radiated(self) -> float:
        return self._power[0]

    @cached_property
    def _power(self) -> tuple[float, float]:
        """`radiated`, for the field with all its terms; and the largest error of the fields that it was summed from."""
        if "blockage" not in self.scene.terms or not (self.blockage or self._meets_back_lobe()):
            return 1.0, 0.0
        whole = self if {*self.scene.terms} >= {*TERMS} else PhysicalOptics(replace(self.scene, terms=TERMS))
        errors = [0.0]
        return whole._integrated(errors.append), max(errors)

    def _meets_back_lobe(self) -> bool:
        """With nothing in the way, the wave that a single dish returns can interfere only with that."""
        peak, back = self.feed.power(np.array([self.feed.frame[2], self.frame[2]]))
        is_single = len(self.scatterers) == 1
        return is_single and back >= _MIN_BACK_LOBE * peak and rays_return(self.scene.mirrors, self.feed)

    def _integrated(self, on_error: Callable[[float], None]) -> float:
        """Struts only scatter the power that passes them, so they are left out."""
        (*earlier, main), feed, blockage = self.scatterers, self.source.far_field, self.blockage

        def noted(found: Estimate) -> Array:
            on_error(found.error)
            return found.field

        def of_bodies(directions: Array) -> Array:
            fields = [noted(one.estimate(directions)) for one in earlier]
            return sum([*fields, *(blockage.of_bodies(directions) if blockage else ())], np.zeros(directions.shape))

        def of_main(directions: Array) -> Array:
            return noted(main.estimate(directions)) + (noted(blockage.of_main(directions)) if blockage else 0)

        rays, bodies = coarse_rays(self.scene.mirrors, self.feed), [one.extent for one in earlier]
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

    def scattered(self, directions: Array, on_progress: Progress = None) -> Scattered:
        flat = directions.reshape(-1, 3) @ self.frame
        shares = split_progress(on_progress, len(self.scatterers) + bool(self.blockage))
        clear = [one.estimate(flat, share) for one, share in zip(self.scatterers, shares, strict=False)]
        fields, error = [one.field for one in clear], max(one.error for one in clear)
        if self.blockage:
            (*in_the_way, on_main), of_blockage = self.blockage.scattered(flat, shares[-1])
            fields, error = [*fields[:-1], *in_the_way, fields[-1] + on_main], max(error, of_blockage)
        # Every level is divided by the radiated power, so the error of that counts too.
        error = max(error, self._power[1])
        return Scattered([(field @ self.frame.T).reshape(directions.shape) for field in fields], error)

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
        blocked = self.blockage.scattered(flat).fields if self.blockage else []
        rest = sum([*(one.field_with(one.sampling_for(flat), flat, exact) for one in others), *blocked])
        return self.components((main.field_with(sampling, flat, exact) + rest) @ self.frame.T, directions)
