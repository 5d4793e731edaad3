"""A sidelobe mask: an upper limit on the co-polar level that depends on the angle from the beam's axis."""

from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.coverage.area import Region
from reflector_cli.antenna.goals.demand import MaxDirectivity
from reflector_cli.antenna.goals.regions import Outside, Places
from reflector_cli.antenna.goals.tables import GoalTable

if TYPE_CHECKING:
    from reflector_cli.antenna.feeds.feed import Feed
    from reflector_cli.antenna.spec.model import GoalSpec


class Mask(MaxDirectivity):
    """ITU-R S.465-6 or S.580-6, with no allowance for peaks; or straight lines between the rows of a table."""

    key = str, Field(None, min_length=1, description='"itu-s465", "itu-s580" or a path in quotes')
    words = "sidelobes below the mask {}"
    NAMES = ("itu-s465", "itu-s580")

    def __init__(self, value: Any, spec: "GoalSpec", table: GoalTable) -> None:
        super().__init__(value, spec, table)
        self._rows, self._to_deg = table.mask, spec.to_deg or 180.0
        self._is_s580 = self._rows is None and value.strip().lower() == "itu-s580"

    def __str__(self) -> str:
        end_deg = self._to_deg if self._rows is None else min(self._rows[-1, 0], self._to_deg)
        return self.words.format(self.value) + (f", checked only to {end_deg:g}°" if end_deg < 180 else "")

    def limit_db(self, view_deg: Array) -> Array:
        angle = np.maximum(np.abs(view_deg), 1e-9)
        if self._rows is not None:
            return np.interp(angle, *self._rows.T)
        s465 = np.where(angle < 48, 32 - 25 * np.log10(angle), -10)
        return np.where(angle <= 20, s465 - 3, np.where(angle <= 26.3, -3.5, s465)) if self._is_s580 else s465

    def own_region(self, wavelengths: float) -> Region:
        if self._rows is not None:
            start_deg, end_deg = self._rows[0, 0], min(self._rows[-1, 0], self._to_deg)
        else:
            start_deg = max(1, 100 / wavelengths) if wavelengths >= 50 else max(2, 114 * wavelengths**-1.09)
            end_deg = self._to_deg
        return Outside(Places(np.zeros(1, complex), start_deg), end_deg)

    def notes(self, wavelengths: float, feed: "Feed") -> list[str]:
        if self._is_s580 and wavelengths < 50:
            return [f"S.580 needs 50 wavelengths and this dish has {wavelengths:.3g}, so S.465's first angle is used"]
        if self._rows is not None and self._rows[-1, 0] < self._to_deg:
            return [f"its table ends at {self._rows[-1, 0]:g}°, so larger angles are not checked"]
        return []
