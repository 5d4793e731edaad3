"""One dish whose surface comes from a file."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy

from reflector_cli.common.errors import InputError, prefixed
from reflector_cli.hardware.geometry.aperture import ApertureGeometry
from reflector_cli.hardware.geometry.scattered import UNIT_ADVICE, scattered_surface
from reflector_cli.hardware.mirrors.aperture import Aperture
from reflector_cli.numerics.arrays import Array, length
from reflector_cli.spec.model import Spec
from reflector_cli.spec.tables import Tables


class GivenGeometry(ApertureGeometry):
    """The file's axes are the beam's, moved so that the feed is at the origin; the rim is given in the file's.

    The parent, which sets where the taper holds, is the paraboloid about the feed through the surface's centre.
    `z_at` gives the surface's heights over complex points, until it has been put on a grid.
    """

    z_at: Callable[[Array], Array] | None = None
    can_be_synthesized = False
    # Whether scattered points are tried as a surface of revolution, and whether they are one.
    may_be_spun = is_main_spun = False

    @staticmethod
    def matches(spec: Spec) -> bool:
        return spec.reflector.surface_file is not None

    def _aperture(self, spec: Spec, tables: Tables) -> Aperture:
        assert tables.surface is not None
        aperture, table = self._rim_aperture(spec, tables), tables.surface
        feed_m, source = self._feed_in_file_m(spec), f'reflector.surface_file = "{spec.reflector.surface_file}"'
        notes, self.unshaped_text = [table.note] if table.note else [], f"from {spec.reflector.surface_file}"
        if table.points is None:
            self._centre_z_m = table.centre_z_m or 0.0
        else:
            with prefixed(source):
                if table.points.ndim == 3:
                    self.z_at = _gridded(table.points - feed_m, aperture)
                else:
                    found = scattered_surface(table.points - feed_m, aperture, self.may_be_spun)
                    self.z_at, self.is_main_spun, notes = found.z_at, found.is_spun, notes + found.notes
                    table = replace(table, wave_mm=found.wave_mm, wave_m=found.wave_m)
                    table = replace(table, continued_m=found.continued_m, misfit_rms_mm=found.misfit_rms_mm)
                    table = replace(
                        table, continued_share=found.continued_share, continued_rms_mm=found.continued_rms_mm
                    )
            self._centre_z_m = float(self.z_at(np.array([aperture.outline.centre]))[0]) + feed_m[2]
        self._table = replace(table, points=None, centre_z_m=self._centre_z_m, note="\n".join(notes) or None)
        self.notes += [f"{source}: {line}" for note in notes for line in note.splitlines()]
        centre = aperture.outline.centre
        self._place_parent(spec, aperture, np.array([centre.real, centre.imag, self._centre_z_m - feed_m[2]]))
        return aperture

    def _rim_aperture(self, spec: Spec, tables: Tables) -> Aperture:
        return super()._aperture(spec, tables)

    def _place_parent(self, spec: Spec, aperture: Aperture, centre_m: Array) -> None:
        """`centre_m` (3,) is the surface's point over the aperture's centre, in the beam's frame."""
        self.focal_length_m = focal_length_through(centre_m)
        if not self.focal_length_m > 0.05 * np.abs(aperture.rim.outline(16) - aperture.rim.centre).max():
            raise InputError(
                f'reflector.surface_file = "{spec.reflector.surface_file}": the feed at '
                f"{self._feed_in_file_m(spec).tolist()} m is not in front of the surface, whose centre is at z = "
                f"{self._centre_z_m:.4g} m; give reflector.feed_position_m, with z along the beam"
            )

    def settled(self, tables: Tables) -> Tables:
        return replace(super().settled(tables), surface=self._table)

    @staticmethod
    def _feed_in_file_m(spec: Spec) -> Array:
        return np.array(spec.reflector.feed_position_m or [0.0, 0.0, 0.0])

    def _rim_origin(self, spec: Spec) -> complex:
        return -complex(*self._feed_in_file_m(spec)[:2])


def focal_length_through(from_focus_m: Array) -> float:
    """Of the paraboloid along z through a point (3,)."""
    return float(length(from_focus_m) - from_focus_m[2]) / 2


def _gridded(points: Array, aperture: Aperture) -> Callable[[Array], Array]:
    x, y, rim = points[:, 0, 0], points[0, :, 1], aperture.rim.outline()
    past = max(x[0] - rim.real.min(), rim.real.max() - x[-1], y[0] - rim.imag.min(), rim.imag.max() - y[-1])
    if past > 1e-3 * np.ptp(x) or np.ptp(rim.real) < 4 * (x[1] - x[0]):
        raise InputError(
            f"its grid, {np.ptp(x):.4g} m by {np.ptp(y):.4g} m, does not fit the rim, {np.ptp(rim.real):.4g} m by "
            f"{np.ptp(rim.imag):.4g} m{f', which extends {past:.3g} m beyond it' if past > 0 else ''}; {UNIT_ADVICE}"
        )
    spline = scipy.interpolate.RectBivariateSpline(x, y, points[..., 2], kx=min(5, len(x) - 1), ky=min(5, len(y) - 1))

    def z_at(xy: Array) -> Array:
        # The smooth outline round a polygon may leave the grid, and there the surface keeps its slope and curvature.
        inside = xy.real.clip(x[0], x[-1]), xy.imag.clip(y[0], y[-1])
        z, (dx, dy) = spline.ev(*inside), (xy.real - inside[0], xy.imag - inside[1])
        for i, j in ((1, 0), (0, 1), (2, 0), (1, 1), (0, 2)) if dx.any() or dy.any() else ():
            z += spline.ev(*inside, dx=i, dy=j) * dx**i * dy**j / max(i, j)
        return z

    return z_at
