"""A sampled mirror, and the fixed kernel from its currents to another mirror. Both serve many evaluations."""

from collections.abc import Callable

import numpy as np

from reflector_cli.numerics.arrays import Array, cross, dot, full_turn, length, phasors
from reflector_cli.numerics.low_rank import back_through, factors, through
from reflector_cli.numerics.near_sum import field_of, moments, near_kernel
from reflector_cli.numerics.polar_interpolation import CoarseGrid
from reflector_cli.solvers.currents import Sampling
from reflector_cli.solvers.physical_optics.scatterer import Scatterer

_PROBES = 12
# The waves from one rim to the far side of the other are weak, and a kernel serves only for changes of the field.
_RESOLVED_SHARE = 0.8


class Samples:
    """One nominal mirror at every pair of `rho` and `phi`. `position_m` and the incident ηH, `magnetic`, are (n, 3)."""

    def __init__(self, scatterer: Scatterer, sampling: Sampling) -> None:
        self.mirror, self._source, self.centre_m = scatterer.mirror, scatterer.source, scatterer.centre_m
        self.rho, self.phi, weights = self.mirror.nodes(*sampling)
        self.points = self.mirror.on(self.rho, self.phi)
        self.position_m, self.area_m2 = self.points.position_m.reshape(-1, 3), self.points.area * weights
        self.magnetic = self._source.magnetic(self.points, self.rho, self.phi).reshape(-1, 3)

    @property
    def area(self) -> Array:
        """n̂·dA (n, 3) in m²."""
        return (self.points.normal * self.area_m2[..., None]).reshape(-1, 3)

    def phase_per_m(self, lines: Array, outgoing: Array | None = None) -> Array:
        """k·line·(ŝ − û), (n,): the phase in radians that a shift of a metre along unit `lines` (n, 3) adds.

        û is the incident ray, and ŝ is `outgoing`: by default the reflected ray.
        """
        incident = self._source.rays(self.points.position_m)
        leaving = self.points.reflect(incident) if outgoing is None else outgoing
        return self._source.wavenumber * dot(lines, (leaving - incident).reshape(-1, 3))


class Nodes:
    """The places `position_m` (p, 3) at which a kernel is computed. These are the given points themselves."""

    def __init__(self, position_m: Array) -> None:
        self.position_m = position_m

    def spread(self, values: Array) -> Array:
        """From the kernel's values at the nodes (..., p, c) to those at the points (..., n, c)."""
        return values

    def gather(self, strengths: Array) -> Array:
        """The transpose of `spread`: strengths at the nodes that have the same sums."""
        return strengths


class CoarseNodes(Nodes):
    """As few nodes on a mirror as a kernel needs. The `samples` are more, because they must resolve the currents too.

    `phases` gives the kernel's phase (..., probes) in radians from places (..., 3) toward its outermost targets.
    Without the mean of those, the kernel changes slowly, and it is interpolated. The nodes resolve this `share` of its
    fastest change.
    """

    def __init__(self, samples: Samples, phases: Callable[[Array], Array], share: float = 1.0) -> None:
        rho, phi, found = samples.rho, samples.phi, phases(samples.points.position_m)
        carrier = found.mean(axis=-1, keepdims=True)
        by_rho, by_phi = (share * np.abs(np.diff(found - carrier, axis=axis)) for axis in (0, 1))
        grid = CoarseGrid.for_rates((by_rho.max(axis=(1, 2)) / np.diff(rho)).max(), by_phi.max() / (phi[1] - phi[0]))
        outward, around = grid.weights(rho, phi)
        rho, outward = (grid.rho, outward) if grid.rings < len(rho) else (rho, np.eye(len(rho)))
        # The corners of a rim cannot be interpolated.
        is_smooth = grid.radials < len(phi) and not samples.mirror.min_radials
        phi, around = (grid.phi, around) if is_smooth else (phi, np.eye(len(phi)))
        super().__init__(samples.mirror.on(rho, phi).position_m.reshape(-1, 3))
        self._outward, self._around = outward.astype(np.float32), around.astype(np.complex64)
        self._carrier = phasors(carrier.ravel())
        self._without_carrier = phasors(-phases(self.position_m).mean(axis=-1))

    def spread(self, values: Array) -> Array:
        slow = (values.T * self._without_carrier).reshape(-1, self._around.shape[1]) @ self._around.T
        fine = self._outward @ slow.reshape(values.shape[1], self._outward.shape[1], -1).view(np.float32)
        return (fine.view(np.complex64).reshape(len(fine), -1) * self._carrier).T

    def gather(self, strengths: Array) -> Array:
        fine = np.multiply(strengths.T, self._carrier, order="C").view(np.float32)
        on_rings = (self._outward.T @ fine.reshape(len(fine), len(self._outward), -1)).view(np.complex64)
        return (
            (on_rings.reshape(-1, len(self._around)) @ self._around).reshape(len(fine), -1) * self._without_carrier
        ).T


class NearKernel:
    """ηH at the `targets`, of the currents at the `sources`. `uses` is about how often it will be evaluated."""

    def __init__(self, sources: Nodes, targets: Nodes, wavenumber: float, uses: float) -> None:
        self._sources, self._targets, self._k = sources, targets, wavenumber
        centre_m = sources.position_m.mean(axis=0)
        self._from, self._to = (
            (wavenumber * (one.position_m - centre_m)).astype(np.float32) for one in (sources, targets)
        )
        self._factors = factors(near_kernel(self._to, self._from), uses)

    @staticmethod
    def between(first: Samples, second: Samples, wavenumber: float, uses: float) -> "NearKernel":
        """On coarse nodes of both mirrors."""

        def nodes(own: Samples, other: Samples) -> Nodes:
            probes_m = other.mirror.on(np.ones(1), full_turn(_PROBES)).position_m[0]
            return CoarseNodes(own, lambda at: -wavenumber * length(at[..., None, :] - probes_m), _RESOLVED_SHARE)

        return NearKernel(nodes(first, second), nodes(second, first), wavenumber, uses)

    def __call__(self, current: Array) -> Array:
        sums = through(self._factors, moments(self._from, self._sources.gather(current)))
        return self._targets.spread(self._k * field_of(sums, self._to))

    def transpose(self, by_field: Array) -> Array:
        by_sums = self._k * self._targets.gather(by_field)
        by_moments = back_through(self._factors, np.hstack([cross(self._to, by_sums), -by_sums]))
        return self._sources.spread(by_moments[:, :3] + cross(self._from, by_moments[:, 3:]))

    def relative_changes(self, current: Array, changes: Array) -> Array:
        """Roughly how the field changes, as fractions (targets, c), if the current changes by the fractions (n, c).

        Only the current's main component is followed.
        """
        main = current @ np.linalg.eigh(current.conj().T @ current)[1][:, -1]
        strengths = (main * np.vstack([np.ones(len(main), np.float32), changes.T])).T
        sums = self._targets.spread(through(self._factors, self._sources.gather(strengths)))
        power = np.abs(sums[:, :1]) ** 2
        return sums[:, 1:] * (sums[:, :1].conj() / (power + 1e-4 * power.mean()))
