"""Two mirrors whose surfaces come from files."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.hardware.feeds.mount import Mount
from reflector_cli.hardware.geometry.geometry import Heights
from reflector_cli.hardware.geometry.given import GivenGeometry, focal_length_through
from reflector_cli.hardware.geometry.given_subreflector import FittedSubreflector, fit_subreflector
from reflector_cli.hardware.geometry.pairing import (
    FRAME_ADVICE,
    aim_of,
    angle_before_enlarging,
    focus_of,
    landing_notes,
)
from reflector_cli.hardware.geometry.point_outline import ON_THE_CURVE, ellipse_round
from reflector_cli.hardware.mirrors.aperture import Aperture
from reflector_cli.hardware.mirrors.cone import ConeMirror, within_corners
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.hardware.mirrors.rims import SuperellipseRim
from reflector_cli.hardware.series.cone import ConeSeries, TrimmedConeSeries
from reflector_cli.hardware.series.departure import ApertureDeparture, ConeDeparture
from reflector_cli.hardware.series.series import Series
from reflector_cli.numerics.arrays import Array, angle_between, full_turn, length, longest_chord, unit, xy_pairs
from reflector_cli.numerics.frames import direction, frame_about, frame_at, view_of
from reflector_cli.numerics.grid import AimedConeGrid, Grid
from reflector_cli.spec.model import Spec
from reflector_cli.spec.tables import PairTable, SurfaceTable, Tables

_MIN_SIZE = 0.01  # of the main reflector's width. A smaller subreflector is probably in another unit
_MAX_HOLE = 0.8  # of the diameter
_CENTRED = 0.05  # a dish whose centre is within this fraction of its radius from the focus is meant to be symmetric
_NEARLY_ROUND = 0.9  # a polygon that fills this much of its cone's half-angle is probably a grid cut by a circle
_COARSE = 8, 32


class GivenDualGeometry(GivenGeometry):
    """`focus_m` is the point that the rays between the mirrors pass nearest to, and the parent is about that.

    `fitted` is the subreflector, until it has been put on a grid. A result keeps what else the points gave,
    as `pair`. New points go through these steps, of which the base class calls the last three:

    1. `_fit`: the subreflector's surface, and the ellipse round the main reflector's points.
    2. `_rim_aperture`: the main reflector's rim. The base class then fits its surface.
    3. `_place_parent`: `pair`, from both surfaces.
    4. `_mount`: the feed's axes and taper, from `pair` and the spec.
    """

    parts, labels = ("subreflector", "main"), ("subreflector", "main reflector")
    fitted: FittedSubreflector | None = None
    may_be_spun = True

    def __init__(self, spec: Spec, tables: Tables) -> None:
        assert spec.subreflector and tables.surface and tables.subreflector
        self._source = f'subreflector.surface_file = "{spec.subreflector.surface_file}"'
        self._subreflector, self._main_ellipse_m = tables.subreflector, None
        if tables.pair:
            self.pair, self._main_ellipse_m = tables.pair, tables.pair.main_ellipse_m
        elif tables.surface.points is None or tables.subreflector.points is None:
            raise InputError("tables/pair is missing; the file is damaged")
        else:
            self._fit(spec, tables.surface.points, tables.subreflector.points)
        # Another rim than the points' own is the likely cause of an error in the fit, so the error gets this note too.
        self._rim_notes: list[str] = []
        try:
            super().__init__(spec, tables)
        except InputError as error:
            raise InputError(*error.problems, *self._rim_notes) from error
        self.notes += [f"{self._source}: {line}" for line in (self._subreflector.note or "").splitlines()]
        self.notes += self._rim_notes
        self.unshaped_text = f"from {spec.reflector.surface_file} and {spec.subreflector.surface_file}"
        self.is_spun = self.pair.is_spun
        is_symmetric = self.aperture.rim.gauge(self.beam_frame @ self.focus_m @ [1, 1j, 0]) < _CENTRED
        self.to_clear_feed = (
            None if is_symmetric else "check reflector.feed_position_m, and that this is what the design intends"
        )

    def __str__(self) -> str:
        return f"{self.diameter_m:g} m dual reflector"

    @staticmethod
    def matches(spec: Spec) -> bool:
        return spec.subreflector is not None and spec.subreflector.surface_file is not None

    def grid(self, J: int, K: int) -> AimedConeGrid:
        pair = self.pair
        return AimedConeGrid.about(
            pair.cone_axis @ self.beam_frame, np.radians(pair.half_angle_deg), J, K, pair.has_tip
        )

    def mirrors(self, L: Array, heights: Heights | None) -> tuple[Mirror, ...]:
        whole = ConeMirror(self.grid(len(L) - 1, L.shape[1]), L)
        return within_corners(whole, self._corners), *super().mirrors(L, heights)

    def series(self, start: tuple[Mirror, ...]) -> list[Series]:
        cone, corners = self.grid(4, 8), self._corners
        if self.is_spun:
            return [ConeDeparture(cone, start[0]), ApertureDeparture(self.aperture, start[1])]
        return [ConeSeries(cone) if corners is None else TrimmedConeSeries(cone, corners), *super().series(start)]

    def sizes_m(self) -> dict[str, float]:
        return super().sizes_m() | {"subreflector": longest_chord(self.mount.mirror.rim_m(180))}

    def rows(self, mirrors: tuple[Mirror, ...]) -> list[tuple[str, str]]:
        pair, (x, y, z) = self.pair, self.beam_frame @ self.mount.frame[2]
        outline = "a circle of" if pair.corners is None else f"a polygon of {len(pair.corners)} corners, within"
        size = f"{'pointed, ' if pair.has_tip else ''}{longest_chord(mirrors[0].rim_m(180)):.4f} m across"
        rows = [
            ("subreflector", f"{size}, seen from the feed as {outline} {pair.half_angle_deg:.3f}° half-angle"),
            ("feed's axis", f"({x:z.6f}, {y:z.6f}, {z:z.6f}), {self._aim_text}"),
            *self._taper_rows,
        ]
        if self._takes_rim_from_points:
            centre = self.aperture.rim.centre - self._file_origin
            where = f"x = {centre.real:z.4f} m, y = {centre.imag:z.4f} m in the file's axes"
            rows.append(("main reflector's rim", f"the outline of its points, with its centre at {where}"))
        return [*rows, *super().rows(mirrors)]

    def figures(self) -> dict[str, object]:
        return {"taper_angle_deg": float(np.degrees(self.mount.taper_angle))}

    def settled(self, tables: Tables) -> Tables:
        return replace(super().settled(tables), subreflector=self._subreflector, pair=self.pair)

    @property
    def _corners(self) -> Array | None:
        return None if self.pair.corners is None else self.pair.corners @ [1, 1j]

    @contextmanager
    def _advising_on_frames(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self._source}: {error}. {FRAME_ADVICE}") from error

    def _fit(self, spec: Spec, main_m: Array, points_m: Array) -> None:
        own_m, other_m = (float(length(np.ptp(one.reshape(-1, 3), axis=0))) for one in (points_m, main_m))
        if not _MIN_SIZE * other_m < own_m < other_m:
            cause = "The two files may be swapped, or in" if own_m >= other_m else "The two files may be in"
            raise InputError(
                f"{self._source}: its points span {own_m:.4g} m, and those of the main reflector {other_m:.4g} m. "
                f"{cause} different units" + (", or the same" if own_m == other_m else "")
            )
        with self._advising_on_frames():
            self.fitted = fit_subreflector(points_m - self._feed_in_file_m(spec))
        if main_m.ndim == 2:
            self._main_ellipse_m = ellipse_round(main_m @ [1, 1j, 0])

    def _rim_aperture(self, spec: Spec, tables: Tables) -> Aperture:
        """The spec's rim if it gives one, and otherwise the ellipse on which the points end."""
        reflector, ellipse = spec.reflector, self._main_ellipse_m
        self._file_origin = self._rim_origin(spec)
        self._takes_rim_from_points = not (reflector.diameter_m or reflector.rim_file)
        if not self._takes_rim_from_points:
            aperture = super()._rim_aperture(spec, tables)
            self._rim_notes = self._other_rim_notes(aperture, *ellipse) if ellipse else []
            return aperture
        if not ellipse:
            raise InputError(
                f'reflector.surface_file = "{reflector.surface_file}": its outermost points do not lie on a circle, or '
                "on an ellipse with its axes along x and y, so they do not show the rim. Give reflector.diameter_m and "
                "offset_m, or rim_file. The file's z axis must be along the beam"
            )
        x, y, a, b = ellipse
        hole = (reflector.hole_m or 0.0) / (2 * a)
        if hole and (hole > _MAX_HOLE or a != b):
            raise InputError(
                f"reflector.hole_m = {reflector.hole_m:g}: needs a circular rim, and must be at most {_MAX_HOLE:.0%} "
                f"of it. The points' rim is {2 * a:.4g} m by {2 * b:.4g} m"
            )
        rim = self._ellipse(x, y, a, b)
        return Aperture(self.beam_frame, rim, rim, hole)

    def _ellipse(self, x: float, y: float, a: float, b: float) -> SuperellipseRim:
        """From its centre in the file's axes, and its semi-axes."""
        return SuperellipseRim(self._file_origin + complex(x, y), np.array([a, b]))

    def _other_rim_notes(self, aperture: Aperture, x: float, y: float, a: float, b: float) -> list[str]:
        if np.abs(self._ellipse(x, y, a, b).gauge(aperture.rim.outline(72)) - 1).max() <= 2 * ON_THE_CURVE:
            return []
        return [
            f"the main reflector's points end on a rim of {2 * a:.4f} m by {2 * b:.4f} m, with its centre at "
            f"x = {x:z.4f} m, y = {y:z.4f} m in the file's axes. The spec gives another rim; leave its keys "
            "out to use this one"
        ]

    def _place_parent(self, spec: Spec, aperture: Aperture, centre_m: Array) -> None:
        if self.fitted:
            with self._advising_on_frames():
                self._pair_up(self.fitted, aperture, centre_m)
        self.focus_m = self.pair.focus_m @ self.beam_frame
        self.focal_length_m = focal_length_through(centre_m - self.pair.focus_m)

    def _pair_up(self, fitted: FittedSubreflector, aperture: Aperture, centre_m: Array) -> None:
        """Set `pair`, and the subreflector's notes. All is in the beam's frame."""
        assert self.z_at
        aperture, rings, cone = replace(aperture, frame=np.eye(3)), Grid(16, 48), fitted.cone
        subreflector, main = fitted.mirror(24, 72), aperture.mirror(rings, self.z_at(aperture.nodes(rings)))
        notes = [*filter(None, [self._subreflector.note]), *fitted.notes, *landing_notes(subreflector, main)]
        is_spun = fitted.is_spun and self.is_main_spun and cone.corners is None
        focus_m = focus_of(subreflector).round(9) * ([0, 0, 1] if is_spun else 1)
        if not (focal_length_m := focal_length_through(centre_m - focus_m)) > 0:
            raise InputError("its rays come from behind the main reflector")
        axis, aim = aim_of(fitted, subreflector, main)
        tapers, taper_place = _taper_angles(fitted, subreflector, main.rim_m(720), focus_m, focal_length_m)
        self._subreflector = SurfaceTable(note="\n".join(notes) or None, misfit_rms_mm=fitted.misfit_rms_mm)
        self.pair = PairTable(
            cone_axis=cone.axis,
            half_angle_deg=float(np.degrees(cone.half_angle)),
            coarse_r_m=fitted.r_m(AimedConeGrid.about(cone.axis, cone.half_angle, *_COARSE).directions),
            focus_m=focus_m,
            feed_axis=unit(axis),
            aim=aim,
            taper_angles_deg=tuple(np.degrees(tapers).tolist()),
            taper_place=taper_place,
            is_conic=fitted.is_conic,
            has_tip=fitted.has_tip,
            is_spun=is_spun,
            corners=None if cone.corners is None else xy_pairs(cone.corners),
            main_ellipse_m=self._main_ellipse_m,
        )

    def _mount(self, spec: Spec) -> Mount:
        pair, feed = self.pair, spec.feed
        in_x, in_y = np.radians([feed.taper_angle_deg] * 2 if feed.taper_angle_deg else pair.taper_angles_deg)
        turned = f", and then turned by feed.tilt_deg = {feed.tilt_deg:g}" if feed.tilt_deg else ""
        self._aim_text = f"assumed to point at {pair.aim}{turned}"
        source = (
            "from feed.taper_angle_deg" if feed.taper_angle_deg else f"assumed: the half-angle of {pair.taper_place}"
        )
        has_taper = feed.edge_taper_db is not None
        self._taper_rows = [("edge taper holds at", f"{np.degrees(in_x):.3f}°, {source}")] if has_taper else []
        if has_taper and not (feed.taper_angle_deg or pair.is_conic or spec.coverage.shape == "pencil"):
            self.notes.append(
                f"feed.edge_taper_db is assumed to hold at the subreflector's rim, {np.degrees(in_x):.3f}° from the "
                "feed's axis. A subreflector for a contoured beam is often larger than the angle of its feed's taper; "
                "if so, give feed.taper_angle_deg, which reflector export prints"
            )
        grid = self.grid(len(pair.coarse_r_m) - 1, pair.coarse_r_m.shape[1])
        return Mount(
            # The shortest rotation from the beam's axes keeps the polarisation, whatever the plane of the offset.
            frame=frame_at(-feed.tilt_deg) @ frame_about(complex(view_of(pair.feed_axis))) @ self.beam_frame,
            mirror=within_corners(ConeMirror.of_distances(grid, pair.coarse_r_m), self._corners),
            taper_angle=float(in_x),
            y_taper_ray=direction(in_y, np.array(np.pi / 2)),
            to_narrow="check reflector.feed_position_m",
        )


def _taper_angles(
    fitted: FittedSubreflector, subreflector: Mirror, rim_m: Array, focus_m: Array, focal_length_m: float
) -> tuple[list[float], str]:
    """Where the edge taper holds in x and y by default, in radians and in words. `rim_m` is the main reflector's."""
    parent_m, cone = rim_m.copy(), fitted.cone
    parent_m[:, 2] = focus_m[2] + length(rim_m[:, :2] - focus_m[:2]) ** 2 / (4 * focal_length_m) - focal_length_m
    if earlier := angle_before_enlarging(fitted, focus_m, rim_m, parent_m):
        return [earlier] * 2, "the rays to an unshaped main reflector's rim"
    edges = angle_between(unit(subreflector.on(np.ones(1), full_turn(72)).position_m[0]), cone.axis)
    if edges.min() > _NEARLY_ROUND * cone.half_angle:
        return [cone.half_angle] * 2, "its rim"
    return [edges[::36].mean(), edges[18::36].mean()], "its rim, in the feed's xz-plane"
