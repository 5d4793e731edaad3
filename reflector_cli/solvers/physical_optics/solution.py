"""The solution by physical optics: the feed illuminates the first mirror, and each mirror illuminates the next."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from reflector_cli.common.progress import Progress, split_progress
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array, length, unit
from reflector_cli.solvers.currents import Sampling
from reflector_cli.solvers.physical_optics.blockage.field import Blockage
from reflector_cli.solvers.physical_optics.mirror_source import MirrorSource
from reflector_cli.solvers.physical_optics.scatterer import Scatterer
from reflector_cli.solvers.radiated import RADIALS, WHOLE_RADIALS, PowerRule, cone_round, power_rule
from reflector_cli.solvers.rays.passing import coarse_rays, rays_return
from reflector_cli.solvers.scene import TERMS, Scene
from reflector_cli.solvers.solution import Estimate, Scattered, Solution
from reflector_cli.solvers.sources import Source

MAX_TRIP_GAIN = 0.85  # a resonator of open mirrors loses at least the rest
_MIN_BACK_LOBE = 1e-6  # of the feed's peak: a weaker one changes the power by under 0.001 dB
_MIN_FROM_BEHIND = 0.002  # of the power on the main reflector, as round a feed in its hole


class PhysicalOptics(Solution):
    """`scatterers` has a member for each mirror, and `couplings` the source that each one is for the next.

    Those give the field with nothing in the way. `blockage` gives the rest, and is None if there is none.
    """

    radials = RADIALS, WHOLE_RADIALS  # of the `power_rule`

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        is_blocked = "blockage" in scene.terms and bool(scene.obstacles)
        self.scatterers = [self._scatterer(0, self.source)]
        self.couplings: list[MirrorSource] = []
        for index, mirror in enumerate(scene.mirrors[1:], 1):
            self.couplings.append(self._coupling(mirror, is_blocked))
            self.scatterers.append(self._scatterer(index, self.couplings[-1]))
        self.blockage = self._blockage() if is_blocked else None
        if self.blockage:
            self.extents[-1:-1] = self.blockage.extents

    def _scatterer(self, index: int, source: Source) -> Scatterer:
        return Scatterer(self.scene.mirrors[index], source, self.extents[index], self.scene.terms, self.scene.is_fine)

    def _coupling(self, mirror: Mirror, is_reused: bool) -> MirrorSource:
        return MirrorSource(self.scatterers[-1], mirror, self.scene.geometry.focus_m, is_reused)

    def _blockage(self) -> Blockage:
        return Blockage(self.scene, self.scatterers[-1], self.source)

    def prepare(self, on_progress: Progress = None) -> None:
        if self.blockage:
            self.blockage.trips(on_progress)

    @cached_property
    def trip_gain(self) -> float:
        """About the most that a round trip leaves of any wave.

        A disc and a mirror act as a confocal resonator, whose loss depends on its Fresnel number a²/λL.
        """
        first_m, discs = self.scene.mirrors[0].centre_m, [one.disc for one in self.scene.obstacles.bodies]
        numbers = (self.wavenumber * one.radius_m**2 / length(one.centre_m - first_m) for one in discs)
        return max([self.reflection, *(float(np.tanh(one)) for one in numbers)])

    @property
    def radiated(self) -> float:
        return self._power[0]

    @cached_property
    def _power(self) -> tuple[float, float]:
        """`radiated`, for the field with all its terms; and the largest error of the fields that it was summed from."""
        if "blockage" in self.scene.terms and {*self.scene.terms} < {*TERMS} and self.power_rule:
            return type(self)(replace(self.scene, terms=TERMS))._power
        if not self.power_rule:
            return 1.0, 0.0
        (*earlier, main), trips, errors = self.scatterers, self.blockage and self.blockage.trips(), [0.0]

        def noted(found: Estimate) -> Array:
            errors.append(found.error)
            return found.field

        def of_bodies(directions: Array) -> Array:
            fields = [noted(one.estimate(directions)) for one in earlier]
            return sum([*fields, *(trips.of_bodies(directions) if trips else ())], np.zeros(directions.shape))

        def of_main(directions: Array) -> Array:
            return noted(main.estimate(directions)) + (noted(trips.of_main(directions)) if trips else 0)

        return self.power_rule.power(self.source.far_field, of_bodies, of_main), max(errors)

    @cached_property
    def power_rule(self) -> PowerRule | None:
        """None if the power is the feed's own. Struts only scatter the power that passes them, so they are left out."""
        if "blockage" not in self.scene.terms or not (self.blockage or self._meets_back_lobe()):
            return None
        rays, bodies = coarse_rays(self.scene.mirrors, self.feed), [one.extent for one in self.scatterers[:-1]]
        bodies += self.blockage.body_extents if self.blockage else []
        # A wave from behind the main reflector casts its shadow along the beam, where the cone would count it.
        trips = self.blockage and self.blockage.trips()
        is_lit_from_behind = trips and trips.share_from_behind > _MIN_FROM_BEHIND
        cone = None if is_lit_from_behind else cone_round(rays, self.widest_beamwidth_deg)
        axis = unit(rays.reflected.mean(axis=(0, 1)))
        return power_rule(axis, cone, [*bodies, self.extents[-1]], self.feed.position_m, self.wavenumber, self.radials)

    def _meets_back_lobe(self) -> bool:
        """With nothing in the way, the wave that a single dish returns can interfere only with that."""
        peak, back = self.feed.power(np.array([self.feed.frame[2], self.frame[2]]))
        is_single = len(self.scatterers) == 1
        return is_single and back >= _MIN_BACK_LOBE * peak and rays_return(self.scene.mirrors, self.feed)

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
