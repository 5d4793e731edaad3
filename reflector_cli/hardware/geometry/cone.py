"""One dish, whose rim is where a circular cone from the feed meets it."""

import numpy as np

from reflector_cli.common.findings import Finding
from reflector_cli.hardware.feeds.mount import Mount
from reflector_cli.hardware.geometry.geometry import Geometry, Heights
from reflector_cli.hardware.mirrors.cone import ConeMirror
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.hardware.series.cone import SizedConeSeries
from reflector_cli.hardware.series.series import Series
from reflector_cli.numerics.arrays import Array
from reflector_cli.numerics.frames import direction, frame_at
from reflector_cli.numerics.grid import ConeGrid
from reflector_cli.spec.model import Spec
from reflector_cli.spec.tables import Tables

_DIAMETER_TOLERANCE = 1e-4


class ConeGeometry(Geometry):
    def __init__(self, spec: Spec, tables: Tables) -> None:
        super().__init__(spec, tables)
        feed, diameter_m = spec.feed, spec.reflector.diameter_m
        assert feed.theta_0_deg is not None and feed.theta_c_deg is not None and isinstance(diameter_m, float)
        self._angles_deg, self.diameter_m = (feed.theta_0_deg, feed.theta_c_deg), diameter_m
        is_symmetric = abs((feed.theta_0_deg + spec.coverage.alpha_0_deg + 180) % 360 - 180) < 1
        self.to_clear_feed = None if is_symmetric else "increase feed.theta_0_deg"
        self.placement = f"feed.theta_0_deg = {feed.theta_0_deg:g}, feed.theta_c_deg = {feed.theta_c_deg:g}"
        taper_angle = np.radians(feed.taper_angle_deg or feed.theta_c_deg)
        self.mount = Mount(
            frame=frame_at(180 - feed.theta_0_deg - feed.tilt_deg),
            mirror=ConeMirror.of_distances(self.grid(4, 8), np.ones((5, 8))),
            taper_angle=taper_angle,
            y_taper_ray=direction(taper_angle, np.array(np.pi / 2)),
            to_narrow="reduce feed.theta_c_deg",
        )

    @staticmethod
    def matches(spec: Spec) -> bool:
        return spec.feed.theta_c_deg is not None

    def series(self, start: tuple[Mirror, ...]) -> list[Series]:
        return [SizedConeSeries(self.grid(4, 8), self.beam_frame, self.diameter_m)]

    def grid(self, J: int, K: int) -> ConeGrid:
        return ConeGrid(J, K, *self._angles_deg)

    def mirrors(self, L: Array, heights: Heights | None) -> tuple[Mirror, ...]:
        return (ConeMirror(self.grid(len(L) - 1, L.shape[1]), L),)

    def size_faults(self, mirrors: tuple[Mirror, ...], heights: Heights | None, is_measured: bool) -> list[Finding]:
        found_m = mirrors[0].diameter_m(self.beam_frame)
        # A measured error moves the rim along the cone, so it changes the diameter.
        if is_measured or abs(found_m / self.diameter_m - 1) <= _DIAMETER_TOLERANCE:
            return []
        return [Finding("wrong_diameter", found_m=found_m, diameter_m=self.diameter_m)]
