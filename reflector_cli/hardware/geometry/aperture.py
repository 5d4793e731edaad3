"""One dish over a given rim, shaped from a parent paraboloid with the feed at its focus."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from reflector_cli.common.errors import InputError, prefixed
from reflector_cli.common.findings import Finding
from reflector_cli.hardware.feeds.illumination import FeedIllumination
from reflector_cli.hardware.feeds.mount import Mount
from reflector_cli.hardware.geometry.geometry import Geometry, Heights
from reflector_cli.hardware.geometry.outline import fit_outline
from reflector_cli.hardware.mirrors.aperture import Aperture
from reflector_cli.hardware.mirrors.mirror import Mirror, max_width
from reflector_cli.hardware.mirrors.rims import PolygonRim, SmoothRim, SuperellipseRim, convex_vertices
from reflector_cli.hardware.series.aperture import ApertureSeries
from reflector_cli.hardware.series.series import Series
from reflector_cli.numerics.arrays import Array, angle_between, dot, length, unit
from reflector_cli.numerics.frames import frame_toward, ludwig_basis, rolled
from reflector_cli.numerics.grid import Grid
from reflector_cli.spec.model import Spec
from reflector_cli.spec.tables import Tables

# How far a stored node may be from its place on the aperture, as a fraction of the diameter.
_PLACE_TOLERANCE = 1e-7
# A dish whose axis is within this fraction of its radius from the centre is meant to be symmetric.
_CENTRED = 0.05

# The largest edge taper. Shaping maps a weakly illuminated part of the dish to a very thin part of the beam.
_MAX_TAPER_DB, _MAX_SHAPED_TAPER_DB = 120, 40

# A front-fed dish extends this far round its feed at F/D = 0.144. For a deeper one the cause is probably a wrong unit.
_MAX_HALF_ANGLE_DEG = 120
_USUAL_EDGE_FIELD = 0.25  # a taper of 12 dB


class ApertureGeometry(Geometry):
    """The parent is z = (x² + y²)/4F − F about `focus_m`, in the beam's frame; the offset counts from its axis."""

    has_heights = True
    to_clear_feed: str | None = "increase the offset"

    def __init__(self, spec: Spec, tables: Tables) -> None:
        super().__init__(spec, tables)
        self.focal_length_m = spec.reflector.focal_length_m or 0.0
        self._outline = tables.rim_outline
        self._place_focus(spec)
        self.aperture = self._aperture(spec, tables)
        self.diameter_m = round(max_width(self.aperture.rim.outline()), 12)
        offset_m = self.aperture.rim.centre.real - self.focus_m @ self.beam_frame[0]
        self.placement = f"an offset of {offset_m:.4g} m, a focal length of {self.focal_length_m:g} m"
        self.mount = self._mount(spec)
        if self.aperture.rim.gauge(np.array(self._rim_origin(spec))) < _CENTRED:
            self.to_clear_feed = None

    @staticmethod
    def matches(spec: Spec) -> bool:
        return spec.reflector.focal_length_m is not None

    def series(self, start: tuple[Mirror, ...]) -> list[Series]:
        return [ApertureSeries(self.aperture)]

    def parent_z(self, xy: Array) -> Array:
        x, y, z = self.beam_frame @ self.focus_m
        return np.abs(xy - complex(x, y)) ** 2 / (4 * self.focal_length_m) - self.focal_length_m + z

    def parent_m(self, xy: Array) -> Array:
        """The parent's points (..., 3) in the main frame."""
        return self.aperture.position_m(xy, self.parent_z(xy))

    @cached_property
    def equivalent_diameter_m(self) -> float:
        return round(2 * np.sqrt(self.unshaped.aperture_m2(self.beam_frame) / np.pi), 6)

    @property
    def unshaped(self) -> Mirror:
        grid = Grid(4, 8)
        return self.aperture.mirror(grid, self.parent_z(self.aperture.nodes(grid)))

    def grid(self, J: int, K: int) -> Grid:
        return Grid(J, K)

    def heights(self, grid: Grid, z_m: Array) -> Heights:
        """What a result stores of heights at the aperture's nodes."""
        if self.aperture.rim is self.aperture.outline:
            return Heights(self.aperture.position_m(self.aperture.nodes(grid), z_m), grid.crowding)
        return Heights(self.aperture.mirror(grid, z_m).on(grid.rho, grid.phi).position_m, grid.crowding, z_m)

    def mirrors(self, L: Array, heights: Heights | None) -> tuple[Mirror, ...]:
        assert heights is not None
        z_m = heights.position_m @ self.beam_frame[2] if heights.untrimmed_z_m is None else heights.untrimmed_z_m
        return (self.aperture.mirror(Grid(len(z_m) - 1, z_m.shape[1], crowding=heights.crowding), z_m),)

    def size_faults(self, mirrors: tuple[Mirror, ...], heights: Heights | None, is_measured: bool) -> list[Finding]:
        assert heights is not None
        main = mirrors[-1]
        gap_m = length(main.on(main.grid.rho, main.grid.phi).position_m - heights.position_m).max()
        if gap_m <= _PLACE_TOLERANCE * self.diameter_m:
            return []
        return [Finding("off_aperture", gap_mm=1e3 * gap_m)]

    def rows(self, mirrors: tuple[Mirror, ...]) -> list[tuple[str, str]]:
        return [("central hole", f"{self.aperture.hole * self.diameter_m:.4f} m across")] if self.aperture.hole else []

    def refuse_unilluminated(self, illumination: FeedIllumination, is_shaped: bool) -> None:
        if (taper_db := illumination.rim_taper_db[1]) > (_MAX_SHAPED_TAPER_DB if is_shaped else _MAX_TAPER_DB):
            raise InputError(
                f"the feed cannot illuminate the dish: the rim reaches {self.mount.reach_deg:.3g}° from its axis, and "
                f"part of it is {taper_db:.0f} dB below the peak. Use a wider feed (for a long aperture, a cosine feed "
                f"with feed.edge_taper_db = [x, y]), or {self.mount.to_narrow}"
            )

    def settled(self, tables: Tables) -> Tables:
        return replace(tables, rim_outline=self._outline)

    def _strut_reach_m(self) -> float:
        return float(1 / self.aperture.rim.gauge(self.aperture.rim.centre + self.strut_headings).max())

    def _place_focus(self, spec: Spec) -> None:
        """The feed is at the parent's focus, unless another mirror comes between."""

    def _rim_origin(self, spec: Spec) -> complex:
        """The point, x + iy, that the spec's rim is measured from: the parent's axis."""
        return complex(self.focus_m @ self.beam_frame[0])

    @staticmethod
    def _offset_m(spec: Spec) -> float:
        reflector = spec.reflector
        if reflector.clearance_m is None:
            return reflector.offset_m or 0.0
        return reflector.clearance_m + float(np.ravel(reflector.diameter_m or 0)[0]) / 2

    def _aperture(self, spec: Spec, tables: Tables) -> Aperture:
        reflector = spec.reflector
        if reflector.rim_file is None:
            assert reflector.diameter_m is not None
            semi_axes = np.broadcast_to(reflector.diameter_m, 2) / 2
            centre = self._rim_origin(spec) + self._offset_m(spec)
            rim = SuperellipseRim(centre, semi_axes, reflector.exponent or 2)
            return Aperture(self.beam_frame, rim, rim, (reflector.hole_m or 0.0) / float(2 * semi_axes[0]))
        assert tables.rim is not None
        with prefixed(f'reflector.rim_file = "{reflector.rim_file}"'):
            vertices = convex_vertices(tables.rim.points @ [1, 1j]) + self._rim_origin(spec)
        self._outline = self._outline or fit_outline(vertices)
        return Aperture(self.beam_frame, SmoothRim(self._outline), PolygonRim(vertices, self._outline))

    def _mount(self, spec: Spec) -> Mount:
        mirror, outline = self.unshaped, self.aperture.rim.outline()
        rays = unit(mirror.rim_m(4096))
        centre = unit(mirror.centre_m)
        onward, middle = outline.real, self.aperture.rim.centre
        offset = middle - complex(*self.beam_frame[:2] @ self.focus_m)
        # The near and far edges lie along the offset, but the first of two tapers is for x.
        if abs(offset.imag) > _CENTRED * self.diameter_m / 2 and not isinstance(spec.feed.edge_taper_db, list):
            onward = np.cos(np.angle((outline - middle) / offset))
        near, far, widest = (_middle_of(rays, reach) for reach in (-onward, onward, outline.imag))
        half_angle = float(angle_between(near, centre) + angle_between(centre, far)) / 2
        has_taper_at_rim = spec.feed.edge_taper_db is not None and not spec.feed.taper_angle_deg
        if has_taper_at_rim and half_angle > np.radians(_MAX_HALF_ANGLE_DEG):
            raise InputError(
                f"the feed cannot illuminate the dish, which extends {np.degrees(half_angle):.3g}° to each side of it "
                f"({self.placement}). Increase the focal length, or check that all lengths are in metres"
            )
        return Mount(
            frame=self._rolled(frame_toward(centre, spec.feed.tilt_deg), mirror, half_angle),
            mirror=mirror,
            taper_angle=np.radians(spec.feed.taper_angle_deg) if spec.feed.taper_angle_deg else half_angle,
            y_taper_ray=self._rolled(frame_toward(centre), mirror, half_angle) @ widest,
            to_narrow="increase the focal length or make the dish smaller",
        )

    def _rolled(self, frame: Array, mirror: Mirror, half_angle: float) -> Array:
        """The feed's axes, turned about its z so that its x polarisation is x in the beam.

        The aperture's field is summed for a feed with a usual taper, so that every feed has the same axes.
        """
        rays, solid_angles = mirror.solid_angles(12, 48)
        local, (across, _, along) = rays @ frame.T, self.beam_frame
        normals, fields = unit(along - rays), ludwig_basis(local) @ frame
        # For the feed's x and y: the reflected field's part along the beam's x.
        in_x = 2 * dot(fields, normals[..., None, :]) * (normals @ across)[..., None] - fields @ across
        drop = (1 - local[..., 2]) / (1 - np.cos(half_angle))
        weights = _USUAL_EDGE_FIELD ** (drop - drop.min()) * solid_angles / (1 - rays @ along)
        x, y = np.tensordot(weights, in_x, 2)
        return rolled(frame, round(float(np.angle(complex(x, y) ** 2)) / 2, 6))


def _middle_of(rays: Array, reach: Array) -> Array:
    """The ray to the rim's furthest point, or to the middle of a straight side if all of that side is as far."""
    return unit(rays[reach >= reach.max() - 1e-13 * np.ptp(reach)].mean(axis=0))
