"""A Gregorian or Cassegrain: a conic subreflector between the feed and the parent paraboloid's focus."""

from collections.abc import Sequence

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.hardware.feeds.mount import Mount
from reflector_cli.hardware.geometry.aperture import ApertureGeometry
from reflector_cli.hardware.geometry.conics import cancelling_tilt_deg, conic_of_size, on_conic
from reflector_cli.hardware.geometry.geometry import Heights
from reflector_cli.hardware.mirrors.cone import ConeMirror
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.hardware.series.cone import ConeSeries
from reflector_cli.hardware.series.series import Series
from reflector_cli.numerics.arrays import Array, angle_between, full_turn, length, longest_chord, unit
from reflector_cli.numerics.frames import direction, frame_toward
from reflector_cli.numerics.grid import MAX_CONE_DEG, ConeGrid
from reflector_cli.spec.forms import is_centred
from reflector_cli.spec.model import Spec, SubreflectorSpec


class DualGeometry(ApertureGeometry):
    """With the other focus at f (main frame) and 2a = |f|/e, the conic is r = (4a² − |f|²)/(4a − 2û·f).

    `path_m` is the length of every ray from the feed to the plane z″ = 0.
    """

    parts, labels = ("subreflector", "main"), ("subreflector", "main reflector")
    has_tip = False  # whether the subreflector is pointed

    def __str__(self) -> str:
        return f"{self.diameter_m:g} m {self._kind}"

    @staticmethod
    def matches(spec: Spec) -> bool:
        return spec.subreflector is not None

    def series(self, start: tuple[Mirror, ...]) -> list[Series]:
        return [ConeSeries(self.grid(4, 8)), *super().series(start)]

    @staticmethod
    def asks_for_revolution(spec: Spec) -> bool:
        """Only `kind` or `hole_m` asks for it. Any other centred dual is shaped and refined as an offset one is."""
        sub = spec.subreflector
        is_asked = sub and (sub.kind or spec.reflector.hole_m) and not sub.axis_tilt_deg
        return bool(is_asked) and is_centred(spec.reflector.model_dump())

    def _place_focus(self, spec: Spec) -> None:
        given = spec.subreflector
        assert given is not None
        self.is_spun, self._has_offset = self.asks_for_revolution(spec), bool(self._offset_m(spec))
        self._name_keys(given)
        half_slope, tilt_deg = self._offset_m(spec) / (2 * self.focal_length_m), given.axis_tilt_deg
        if given.kind:
            eccentricity, distance_m = conic_of_size(given, self._rim_rays(spec), half_slope)
            conic = f"eccentricity {eccentricity:.5f}, foci {distance_m:.5f} m apart"
            self._conic_rows = [("conic before shaping" if spec.illumination else "conic", conic)]
        else:
            assert given.eccentricity and given.foci_distance_m
            eccentricity, distance_m = given.eccentricity, given.foci_distance_m
        self.is_gregorian, self._major_m = eccentricity < 1, distance_m / eccentricity
        self._kind = "Gregorian" if self.is_gregorian else "Cassegrain"
        self.axis_tilt_deg = cancelling_tilt_deg(eccentricity, half_slope) if tilt_deg is None else tilt_deg
        self.focus_m = distance_m * direction(np.radians(self.axis_tilt_deg), np.zeros(())) @ self.beam_frame
        self.path_m = 2 * self.focal_length_m + self._major_m - self.focus_m @ self.beam_frame[2]

    def _name_keys(self, given: SubreflectorSpec) -> None:
        """For messages, which must speak of the keys that the spec has."""
        keys = ("diameter_m", "half_angle_deg") if given.kind else ("eccentricity", "foci_distance_m")
        self._numbers = ", ".join(f"subreflector.{key} = {getattr(given, key):g}" for key in keys)
        self._conic_rows = []
        self._to_narrow = (
            "lower subreflector.half_angle_deg" if given.kind else "move subreflector.eccentricity toward 1"
        )
        self._to_separate = (
            "Make the subreflector smaller, and check that its diameter is in metres"
            if given.kind
            else "Shorten subreflector.foci_distance_m, or move the eccentricity toward 1"
        )

    def _rim_rays(self, spec: Spec) -> Array:
        """Unit vectors (360, 3) in the beam's frame, from the parent's focus to its rim."""
        (a, b), phi = np.broadcast_to(spec.reflector.diameter_m or 0, 2) / 2, full_turn(360)
        x, y = self._offset_m(spec) + a * np.cos(phi), b * np.sin(phi)
        return unit(np.column_stack([x, y, (x * x + y * y) / (4 * self.focal_length_m) - self.focal_length_m]))

    def grid(self, J: int, K: int) -> ConeGrid:
        return ConeGrid(J, K, *self._cone_deg, has_tip=self.has_tip)

    def mirrors(self, L: Array, heights: Heights | None) -> tuple[Mirror, ...]:
        return ConeMirror(self.grid(len(L) - 1, L.shape[1]), L), *super().mirrors(L, heights)

    def conic_r_m(self, directions: Array) -> Array:
        return (self._major_m**2 - self.focus_m @ self.focus_m) / (2 * self._major_m - 2 * directions @ self.focus_m)

    def conic(self, grid: ConeGrid) -> ConeMirror:
        return ConeMirror.of_distances(grid, self.conic_r_m(grid.directions))

    def on_conic(self, from_focus: Array) -> tuple[Array, Array]:
        return on_conic(self.focus_m, self._major_m, from_focus)

    def half_angle_to_illuminate_deg(self, rim_m: Array) -> float:
        """The half-angle of the feed's cone whose rays the conic sends to a main reflector's rim (n, 3)."""
        rays = unit(self.on_conic(unit(rim_m - self.focus_m))[0])
        return float(np.degrees(angle_between(rays, self.grid(4, 8).frame[2]).max()))

    def sizes_m(self) -> dict[str, float]:
        rim = self.mount.mirror.rim_m(72)
        return super().sizes_m() | {"subreflector": longest_chord(rim)}

    def rows(self, mirrors: tuple[Mirror, ...]) -> list[tuple[str, str]]:
        rim = mirrors[0].rim_m(180)
        feed_to_sub, feed_to_main = (one.centre_m @ self.beam_frame[2] for one in mirrors)
        size = f"{longest_chord(rim):.4f} m across"
        rows = [("subreflector", f"{self._kind}, {size}, axis tilted {self.axis_tilt_deg:z.3f}°"), *self._conic_rows]
        if not self._has_offset:
            centres = f"z = {feed_to_sub:z.4f} m for the subreflector, and {feed_to_main:z.4f} m for the main reflector"
            rows.append(("centres, from the feed", centres))
        return [*rows, *super().rows(mirrors)]

    def path_error_mm(self, hits_m: Sequence[Array]) -> float:
        first, main = hits_m
        path_m = length(first) + length(main - first) - main @ self.beam_frame[2]
        return 1e3 * float(np.abs(path_m - self.path_m).max())

    def _mount(self, spec: Spec) -> Mount:
        assert spec.subreflector is not None
        parent = self.unshaped.on(np.linspace(0, 1, 5), full_turn(360)).position_m
        points, past = self.on_conic(unit(parent - self.focus_m))
        if not ((past < 0) == self.is_gregorian).all():
            raise InputError(
                f"{self._numbers}: the hyperboloid cannot send rays as far out as the rim; move "
                f"subreflector.eccentricity toward 1{', or lower the offset' if self._has_offset else ''}"
            )
        if not (past < length(parent - self.focus_m)).all():
            raise self._cut_error()
        centre, rim = unit(points[0, 0]), unit(points[-1])
        # The cone's axis lies midway between the rays to the near and far edges, on the side of the ray to the centre.
        axis = unit(rim[0] + rim[180]) * np.sign((rim[0] + rim[180]) @ centre)
        needed_deg = float(np.degrees(angle_between(rim, axis).max()))
        half_angle_deg = spec.subreflector.half_angle_deg or round(needed_deg, 10)
        self._cone_deg = 180 - float(np.degrees(np.arctan2(axis[0], axis[2]))), half_angle_deg
        is_past_asymptote = half_angle_deg < 90 and not (self.conic_r_m(self.grid(4, 72).directions) > 0).all()
        if half_angle_deg > MAX_CONE_DEG or is_past_asymptote:
            limit = "beyond the hyperboloid's asymptote" if is_past_asymptote else f"and the limit is {MAX_CONE_DEG}°"
            raise InputError(
                f"{self._numbers}: the subreflector would reach {half_angle_deg:.3g}° round the feed, {limit}; "
                + " or ".join(dict.fromkeys([self._to_narrow, "lower subreflector.half_angle_deg"]))
            )
        return self._mount_toward(centre, spec)

    def _mount_toward(self, centre: Array, spec: Spec) -> Mount:
        mirror = self.conic(self.grid(8 if self.has_tip else 4, 8))
        self._refuse_cut(mirror)
        taper_angle = np.radians(spec.feed.taper_angle_deg or self._cone_deg[1])
        return Mount(
            frame=frame_toward(centre, spec.feed.tilt_deg),
            mirror=mirror,
            taper_angle=taper_angle,
            y_taper_ray=direction(taper_angle, np.array(np.pi / 2)),
            to_narrow=self._to_narrow,
        )

    def _refuse_cut(self, subreflector: Mirror) -> None:
        points_m = subreflector.on(np.linspace(0, 1, 17), full_turn(72)).position_m.reshape(-1, 3)
        x, y, z = (points_m @ self.beam_frame.T).T
        if ((self.aperture.rim.gauge(x + 1j * y) < 1) & (z < self.parent_z(x + 1j * y))).any():
            raise self._cut_error()

    def _cut_error(self) -> InputError:
        return InputError(f"{self._numbers}: the two mirrors intersect. {self._to_separate}")
