"""The field that struts add. Each part of a strut scatters as an infinite cylinder under the local wave.

The wave that leaves the main reflector induces currents on the strut. The wave on its way to the main reflector casts a
shadow there, whose currents are those of the shadow times the induced-field ratios.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import scipy
from scipy.special import erf

from reflector_cli.hardware.mirrors.mirror import Extent, Mirror, rim_plane
from reflector_cli.hardware.obstacles import Strut
from reflector_cli.numerics.arrays import Array, cross, dot, full_turn, gauss_nodes, length, power_of, transverse, unit
from reflector_cli.numerics.fourier_sum import fourier_sum
from reflector_cli.numerics.frames import direction, frame_toward, spherical_angles
from reflector_cli.numerics.near_sum import near_sum
from reflector_cli.solvers.currents import choose_sampling, currents, lit_patches
from reflector_cli.solvers.physical_optics.blockage.coupling import SOFTENING
from reflector_cli.solvers.physical_optics.blockage.cylinder import MIN_SINE, induced_field_ratios, surface_currents
from reflector_cli.solvers.physical_optics.scatterer import COMPASS, Scatterer
from reflector_cli.solvers.rays.rays import Rays

# The sum over the main reflector is not accurate nearer to it than this many wavelengths.
_MIN_HEIGHT = 1.5

# Only the currents whose rays pass near a strut illuminate it. They are faded out over this many Fresnel radii.
_WINDOW_RADII, _MIN_WINDOW_WAVELENGTHS = 2.5, 3

_MIN_COVER = 1e-3
_VISIBLE_STEP = np.radians(3)


class StrutShadow:
    """One strut, as rays meet it."""

    def __init__(self, strut: Strut, wavenumber: float) -> None:
        self.strut, self._k = strut, wavenumber
        self.length_m, self.axis = float(length(strut.top_m - strut.foot_m)), unit(strut.top_m - strut.foot_m)

    def passing(self, starts_m: Array, rays: Array) -> tuple[Array, Array, Array]:
        """Where lines (n, 3) are nearest to the axis: how far along each, how far along the axis, and how far apart."""
        toward, cos = self.strut.foot_m - starts_m, rays @ self.axis
        square = np.maximum(1 - cos * cos, 1e-9)
        reach_m = (dot(toward, rays) - cos * (toward @ self.axis)) / square
        return reach_m, reach_m * cos - toward @ self.axis, dot(toward, cross(rays, self.axis)) / np.sqrt(square)

    def shadow(self, starts_m: Array, ends_m: Array, magnetic: Array, spacing_m: float) -> tuple[Array, Array]:
        """Which rays from `starts_m` to `ends_m` (n, 3) it shadows, and the ηH that it adds at their ends.

        The shadow's edge is blurred over the `spacing_m` of the ends, so that its area does not depend on the samples.
        """
        rays, radius_m, distance_m = unit(ends_m - starts_m), self.strut.radius_m, length(ends_m - starts_m)
        reach_m, along_m, apart_m = self.passing(starts_m, rays)
        blur_m = 0.7 * spacing_m * np.clip(reach_m / distance_m, 0.25, 1)
        cover = (erf((radius_m - apart_m) / blur_m) + erf((radius_m + apart_m) / blur_m)) / 2
        is_between = (reach_m > 0) & (reach_m < distance_m) & (along_m > 0) & (along_m < self.length_m)
        chosen = np.flatnonzero(is_between & (cover > _MIN_COVER * erf(radius_m / blur_m)))
        sines = length(across := cross(rays[chosen], self.axis))
        across /= np.maximum(sines, 1e-9)[:, None]
        table = np.linspace(MIN_SINE, 1, 18)
        for_along, for_across = (
            np.interp(sines, table, one) for one in induced_field_ratios(self._k * radius_m * table)
        )
        # Where E is along the strut, H is across it.
        h_across = dot(magnetic[chosen], across)[:, None] * across
        added = for_along[:, None] * h_across + for_across[:, None] * (magnetic[chosen] - h_across)
        return chosen, cover[chosen, None] * added


class _Rod(StrutShadow):
    """It also collects the wave from the main reflector, and then gives its currents."""

    def __init__(self, strut: Strut, main: Mirror, rays: Rays, wavenumber: float) -> None:
        super().__init__(strut, wavenumber)
        self._main = main
        # The wave is summed at few points, because it varies slowly once the phase of its rays is taken out.
        self._along_m = gauss_nodes(math.ceil(wavenumber * self.length_m / 8) + 12, self.length_m)[0]
        points_m = strut.foot_m + self._along_m[:, None] * self.axis
        starts_m, leaving = rays.position_m.reshape(-1, 3), rays.reflected.reshape(-1, 3)
        toward = points_m[:, None] - starts_m
        self._rays = leaving[length(toward - dot(toward, leaving)[..., None] * leaving).argmin(axis=1)]
        # Near the foot the wave is taken from further along its ray.
        self._lifts_m = 1.3 * np.maximum(_MIN_HEIGHT * 2 * np.pi / wavenumber - main.height_m(points_m), 0)
        self._targets_m, self._magnetic = (
            points_m + self._lifts_m[:, None] * self._rays,
            np.zeros(points_m.shape, complex),
        )

    def illuminate(self, position_m: Array, leaving: Array, current: Array) -> None:
        """Add the field of some of the main reflector's currents, whose rays leave along `leaving`; all (n, 3)."""
        wavelength_m, along_m = 2 * np.pi / self._k, self.passing(position_m, leaving)[1].clip(0, self.length_m)
        toward = self.strut.foot_m + along_m[:, None] * self.axis - position_m
        aside_m = length(toward - np.maximum(dot(toward, leaving), 0)[:, None] * leaving)
        width_m = _WINDOW_RADII * np.sqrt(wavelength_m * length(toward)) + _MIN_WINDOW_WAVELENGTHS * wavelength_m
        weights = np.exp(-(np.minimum(aside_m / width_m, 3) ** 4))
        if (is_near := weights > _MIN_COVER).any():
            points, targets = (self._k * (one - self.strut.foot_m) for one in (position_m[is_near], self._targets_m))
            field = near_sum(points, (weights[:, None] * current)[is_near], targets, SOFTENING)
            self._magnetic += self._k * field * np.exp(1j * self._k * self._lifts_m)[:, None]

    @cached_property
    def currents(self) -> tuple[Array, Array]:
        """Positions and currents (n, 3) on its surface, scaled as `currents.currents`."""
        radius_m = self.strut.radius_m
        along_m, weights_m = gauss_nodes(math.ceil(self._k * self.length_m / 2) + 10, self.length_m)
        phase = scipy.interpolate.make_interp_spline(
            self._along_m, self._k * self._rays @ self.axis, 1
        ).antiderivative()
        slow = scipy.interpolate.CubicSpline(self._along_m, self._magnetic * np.exp(1j * phase(self._along_m))[:, None])
        magnetic = slow(along_m) * np.exp(-1j * phase(along_m))[:, None]
        rays = self._rays[np.searchsorted(self._along_m[:-1], along_m)]
        normals, current = surface_currents(self.axis, self._k * radius_m, rays, magnetic)
        area_m2 = weights_m[:, None, None] * 2 * np.pi * radius_m / len(normals)
        position_m = self.strut.foot_m + along_m[:, None, None] * self.axis + radius_m * normals
        return position_m.reshape(-1, 3), (-0.25j * self._k / np.pi * area_m2 * current).reshape(-1, 3)

    def powers(self) -> tuple[float, float]:
        """The share of the feed's power that it blocks, and the share of its cone that the main reflector hides."""
        sines = length(cross(self._rays, self.axis)).clip(MIN_SINE)
        ratios = np.abs(induced_field_ratios(self._k * self.strut.radius_m * sines)).mean(axis=0)
        widths_m, steps_m = 2 * self.strut.radius_m * sines * ratios, gauss_nodes(len(sines), self.length_m)[1]
        cone = direction(np.arccos(self._rays.mean(axis=0) @ self.axis), full_turn(36)) @ frame_toward(self.axis)
        blocked = power_of(self._magnetic) * widths_m @ steps_m / (4 * np.pi)
        return float(blocked), float(1 - self.visible_share(cone).mean())

    def visible_share(self, directions: Array) -> Array:
        """The share (n,) of its length that the main reflector does not hide from each direction."""
        theta, phi = spherical_angles(directions)
        places = [theta / _VISIBLE_STEP, phi % (2 * np.pi) / _VISIBLE_STEP]
        return scipy.ndimage.map_coordinates(self._visible, places, order=1, mode="nearest")

    @cached_property
    def _visible(self) -> Array:
        count = round(np.pi / _VISIBLE_STEP)
        rays = direction(np.arange(count + 1)[:, None] * _VISIBLE_STEP, np.arange(2 * count) * _VISIBLE_STEP)
        eyes_m = self.strut.foot_m + np.outer(np.arange(0.5, 6) / 6, self.length_m * self.axis)
        hidden = np.mean([_is_hidden(self._main, eye_m, rays) for eye_m in eyes_m], axis=0)
        smooth = scipy.ndimage.gaussian_filter(1 - hidden, 1, mode=("nearest", "wrap"))
        return np.column_stack([smooth, smooth[:, 0]])


class StrutField:
    """`main` is the main reflector under its first illumination, and `rays` are a grid out to its rim.

    `spans_m` (struts, 3) run from their feet to their tops.
    """

    def __init__(self, struts: Sequence[Strut], main: Scatterer, rays: Rays) -> None:
        self._k, mirror, source = main.source.wavenumber, main.mirror, main.source
        self._rods = [_Rod(strut, mirror, rays, self._k) for strut in struts]
        self._outgoing, starts_of = unit(rays.reflected.mean(axis=(0, 1))), _ray_starts(rays, mirror, source.centre_m)
        sampling = choose_sampling(mirror, source, lambda _: unit(COMPASS))
        spacing_m = main.extent.radius_m * max(np.pi / 2 / sampling.rings, 2 * np.pi / sampling.radials)
        self.spans_m, self._shaded = np.array([one.top_m - one.foot_m for one in struts]), np.zeros(len(struts))
        shadows = [(np.empty((0, 3)), np.empty((0, 3), complex))]
        for points, area, magnetic in lit_patches(mirror, source, sampling):
            starts_m = starts_of(points.position_m)
            leaving = points.reflect(unit(points.position_m - starts_m))
            position_m, starts_m, leaving, area, magnetic = (
                one.reshape(-1, 3) for one in (points.position_m, starts_m, leaving, area, magnetic)
            )
            lit = magnetic.astype(complex)
            for index, rod in enumerate(self._rods):
                chosen, added = rod.shadow(starts_m, position_m, magnetic, spacing_m)
                shadows.append((position_m[chosen], currents(area[chosen], added, self._k)))
                lit[chosen] += added
                facing = np.abs(dot(area[chosen], leaving[chosen]))
                self._shaded[index] += np.sqrt(power_of(added) * power_of(magnetic[chosen])) @ facing / (4 * np.pi)
            current = currents(area, lit, self._k)
            for rod in self._rods:
                rod.illuminate(position_m, leaving, current)
        self._shadow_m, self._shadow_current = map(np.concatenate, zip(*shadows, strict=True))

    @cached_property
    def _powers(self) -> Array:
        return np.transpose([rod.powers() for rod in self._rods])

    @property
    def shares(self) -> Array:
        """Of the feed's power (struts,), that each blocks on its way to the main reflector and from it."""
        return self._powers[0] + self._shaded

    @property
    def unfollowed(self) -> float:
        """The share of that power which they scatter onto the main reflector, and which is left out."""
        return float(self._powers[0] @ self._powers[1] + self._shaded.sum())

    def of_struts(self, directions: Array) -> Array:
        """The field (n, 3) of their own currents, toward unit vectors (n, 3) of the main frame."""
        fields = (
            fourier_sum(*rod.currents, self._k * directions) * rod.visible_share(directions)[:, None]
            for rod in self._rods
        )
        return transverse(sum(fields, np.zeros(directions.shape)), directions)

    def of_shadows(self, directions: Array) -> Array:
        """The same for their shadows on the main reflector. A shadow is not a slot, so it sends nothing backward."""
        if not len(self._shadow_m):
            return np.zeros(directions.shape)
        forward = np.sin(np.pi / 2 * (directions @ self._outgoing).clip(0, 1)) ** 2
        field = fourier_sum(self._shadow_m, self._shadow_current, self._k * directions)
        return transverse(field, directions) * forward[:, None]


def struts_extent(struts: Sequence[Strut]) -> Extent:
    ends_m = np.array([end for strut in struts for end in strut[:2]])
    centre_m = (ends_m.min(axis=0) + ends_m.max(axis=0)) / 2
    return Extent(centre_m, float(length(ends_m - centre_m).max()), struts[0].radius_m)


def _is_hidden(main: Mirror, eye_m: Array, rays: Array) -> Array:
    """From above the rim's plane, rays (..., 3) through the rim meet the dish. From below it, only those get out."""
    middle_m, (_, _, normal) = rim_plane(main)
    height_m, rising = (eye_m - middle_m) @ normal, rays @ normal
    reach_m = -height_m / np.where(np.abs(rising) < 1e-6, 1e-6, rising)
    is_through = (reach_m > 0) & (np.abs(main.locate(eye_m + reach_m[..., None] * rays)) < 1)
    return is_through if height_m > 0 else ~is_through


def _ray_starts(rays: Rays, main: Mirror, source_m: Array) -> Callable[[Array], Array]:
    """From points (..., 3) of the main reflector to where their rays start: on the subreflector, or at the feed."""
    if len(rays.hits) == 1:
        return lambda position_m: np.broadcast_to(source_m, position_m.shape)
    landed = main.locate(rays.position_m).ravel()
    between = scipy.interpolate.LinearNDInterpolator((landed.real, landed.imag), rays.hits[0].position_m.reshape(-1, 3))

    def starts_m(position_m: Array) -> Array:
        # The rays' polygon lies just inside the rim.
        place = 0.998 * main.locate(position_m)
        found = between(place.real, place.imag)
        return np.where(np.isnan(found), source_m, found)

    return starts_m
