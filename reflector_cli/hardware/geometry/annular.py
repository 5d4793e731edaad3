"""Duals of revolution whose rays fill only the ring outside the shadow. Their subreflectors are pointed."""

import numpy as np
from scipy.special import erf

from reflector_cli.common.errors import InputError
from reflector_cli.hardware.feeds.mount import Mount
from reflector_cli.hardware.geometry.dual import DualGeometry
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.hardware.series.departure import ApertureDeparture, ConeDeparture
from reflector_cli.hardware.series.series import Series
from reflector_cli.numerics.arrays import Array
from reflector_cli.spec.model import Spec
from reflector_cli.spec.tables import Tables

_MAX_SHADOW = 0.8  # of the main reflector's diameter


class AnnularGeometry(DualGeometry):
    """A shaped Cassegrain or Gregorian. The central ray lands at `inner_radius_m`, and the rim's ray on the rim."""

    has_tip = True

    def __init__(self, spec: Spec, tables: Tables) -> None:
        super().__init__(spec, tables)
        self.inner_radius_m = max(self.aperture.hole * self.diameter_m, self.sizes_m()["subreflector"]) / 2
        self._refuse_wide(2 * self.inner_radius_m, self.diameter_m)

    @staticmethod
    def matches(spec: Spec) -> bool:
        return bool(spec.illumination) and DualGeometry.asks_for_revolution(spec)

    @property
    def landings_m(self) -> tuple[float, float]:
        """Where the central ray and the rim's ray land. A radius is negative if the ray has crossed the axis."""
        side = -1 if self.is_gregorian else 1
        return side * self.inner_radius_m, side * self.diameter_m / 2

    def series(self, start: tuple[Mirror, ...]) -> list[Series]:
        return [ConeDeparture(self.grid(4, 8), start[0]), ApertureDeparture(self.aperture, start[1])]

    def _refuse_wide(self, shadow_m: float, diameter_m: float) -> None:
        if shadow_m > _MAX_SHADOW * diameter_m * (1 + 1e-9):
            raise InputError(
                f"{self._numbers}: the subreflector is {shadow_m:.4g} m across, and must be at most {_MAX_SHADOW:.0%} "
                f"of the main reflector's {diameter_m:g} m. Is it in metres?"
            )


class RingFocusGeometry(AnnularGeometry):
    """The axially displaced ellipse. The profiles are an ellipse and a parabola that share a focus at the radius s of
    the subreflector's rim, so the central ray lands on the main reflector's rim. With θ the feed's half-angle and
    tan(ψ/2) = (D/2 − s)/2F, equal paths for the two extreme rays put that focus at

        z = (s/2)·(cot(θ/2) − cot(ψ/2)),      and give the ellipse 2a = s·cot(θ/2) − z.

    `focus_m` is the centre of the focal ring.
    """

    unshaped_text = "a displaced parabola and ellipse"

    @staticmethod
    def matches(spec: Spec) -> bool:
        return spec.subreflector is not None and spec.subreflector.kind == "ring-focus"

    @property
    def landings_m(self) -> tuple[float, float]:
        return self.diameter_m / 2, self.inner_radius_m

    def _place_focus(self, spec: Spec) -> None:
        given, diameter_m = spec.subreflector, float(np.max(spec.reflector.diameter_m or 0))
        assert given and given.diameter_m and given.half_angle_deg
        self._name_keys(given)
        self._refuse_wide(given.diameter_m, diameter_m)
        self.is_spun, self._has_offset, self.is_gregorian, self.axis_tilt_deg = True, False, False, 0.0
        self._kind, self._ring_m = "ring focus", given.diameter_m / 2
        cot_theta = 1 / np.tan(np.radians(given.half_angle_deg) / 2)
        z_m = self._ring_m / 2 * (cot_theta - 2 * self.focal_length_m / (diameter_m / 2 - self._ring_m))
        self._major_m, self.focus_m = self._ring_m * cot_theta - z_m, z_m * self.beam_frame[2]
        self.path_m = 2 * self.focal_length_m + self._major_m - z_m
        self._cone_deg = 180 - spec.coverage.alpha_0_deg, given.half_angle_deg
        # The ring must lie between the subreflector's rim and the main reflector, and the tip in front of the feed.
        rim_z_m = self._ring_m / np.tan(np.radians(given.half_angle_deg))
        if not rim_z_m > z_m or self._major_m <= abs(z_m + 1j * self._ring_m):
            raise InputError(
                f"{self._numbers}: no ellipse sends these rays to this main reflector. Lower "
                "subreflector.half_angle_deg"
            )

    def parent_z(self, xy: Array) -> Array:
        # No ray lands inside the ring. There the radius is rounded off, so that the centre is smooth.
        radius_m = np.abs(xy) * erf(4 * np.abs(xy) / self._ring_m)
        return (radius_m - self._ring_m) ** 2 / (4 * self.focal_length_m) - self.focal_length_m + self._z_m

    def conic_r_m(self, directions: Array) -> Array:
        x, y, z = np.moveaxis(directions @ self.beam_frame.T, -1, 0)
        toward_focus = self._ring_m * np.hypot(x, y) + self._z_m * z
        return (self._major_m**2 - self._ring_m**2 - self._z_m**2) / (2 * self._major_m - 2 * toward_focus)

    @property
    def _z_m(self) -> float:
        return float(self.focus_m @ self.beam_frame[2])

    def _mount(self, spec: Spec) -> Mount:
        return self._mount_toward(self.beam_frame[2], spec)
