"""A paraboloid that is already made, and is given by its width, height and depth."""

import math
from dataclasses import replace

from reflector_cli.hardware.geometry.aperture import ApertureGeometry
from reflector_cli.hardware.geometry.dual import DualGeometry
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.spec.model import Spec
from reflector_cli.spec.tables import Tables
from reflector_cli.spec.tape import Tape

# Dishes on sale are well inside these limits.
_MAX_USUAL_F_OVER_D, _MAX_USUAL_TILT_DEG = 1.5, 45
_MIN_USUAL_TILT_DEG = 10  # the height is then 1.5% more than the width, which a bent rim could also cause


class BoughtGeometry(ApertureGeometry):
    """`synth` never shapes it: any coverage is only judged."""

    is_bought = True

    def __init__(self, spec: Spec, tables: Tables) -> None:
        self._tape = tape = Tape(*(getattr(spec.reflector, key) for key in Tape._fields))
        super().__init__(spec.with_values("reflector", **tape.aperture_keys), tables)
        self.can_be_synthesized = spec.coverage.shape == "pencil"
        if len(self.parts) == 1:
            self.mount = replace(self.mount, to_narrow="check that reflector.depth_m is not too large")
        if self.to_clear_feed:
            self.to_clear_feed = "a bought offset dish usually clears its feed, so check the width and the height"
        if not self.can_be_synthesized:
            keys = ", ".join(f"{key} = {value:.4f}" for key, value in tape.aperture_keys.items())
            self.notes.append(
                f'the measured dish stays a paraboloid, so coverage.shape = "{spec.coverage.shape}" only says where '
                f"its beam is judged. To shape a new dish of this size, give [reflector] {keys}"
            )
        self.notes += _doubts(tape)

    @staticmethod
    def matches(spec: Spec) -> bool:
        return spec.reflector.width_m is not None

    def rows(self, mirrors: tuple[Mirror, ...]) -> list[tuple[str, str]]:
        measured = "{:g} m wide, {:g} m high, {:g} m deep".format(*self._tape)
        moves = "moves the focus by {:.1f} mm (width), {:.1f} mm (height) or {:.1f} mm (depth)"
        rows = [("as measured", measured), ("1 mm of tape error", moves.format(*self._tape.feed_moves_mm()))]
        return [*rows, *super().rows(mirrors)]

    def figures(self) -> dict[str, object]:
        return {
            "focus_moves_mm_per_mm": dict(zip(("width", "height", "depth"), self._tape.feed_moves_mm(), strict=True))
        }


class BoughtDualGeometry(BoughtGeometry, DualGeometry):
    """The same with a conic subreflector added."""

    @staticmethod
    def matches(spec: Spec) -> bool:
        return BoughtGeometry.matches(spec) and DualGeometry.matches(spec)


def _doubts(tape: Tape) -> list[str]:
    notes, tilt_deg = [], math.degrees(tape.tilt)
    if (ratio := tape.focal_length_m / tape.width_m) > _MAX_USUAL_F_OVER_D:
        notes.append(
            f"reflector.depth_m = {tape.depth_m:g} gives F/D = {ratio:.2g}, which is unusually flat. Check that it is "
            "in metres, and measured at the deepest point"
        )
    if tilt_deg > _MAX_USUAL_TILT_DEG:
        notes.append(f"the width and the height give a tilt of {tilt_deg:.0f}°, which is unusually large; check both")
    if 0 < tilt_deg < _MIN_USUAL_TILT_DEG:
        notes.append(
            f"the height is only {1e3 * (tape.height_m - tape.width_m):.3g} mm more than the width, so the offset of "
            f"{tape.offset_m:.3f} m is uncertain. If the feed is on the dish's axis, give the same value for both"
        )
    return notes
