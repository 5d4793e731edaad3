"""The wall of a horn of revolution. Points are complex, radius + i·z, in metres, with z toward the aperture."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from reflector_cli.common.errors import InputError
from reflector_cli.numerics.arrays import Array, xy_pairs
from reflector_cli.numerics.constants import SPEED_OF_LIGHT

# ka at the cut-off of a round guide's first two modes that vary as cos φ.
TE11, TM11 = 1.841183781340659, 3.831705970207512
# Nearer to either, the result would depend on the guide's length behind the port.
LOWEST_KA, HIGHEST_KA = 1.02 * TE11, 0.98 * TM11
_MIN_GUIDE = 4  # radii, for the port's source and probes
_SAME = 1e-4  # of the guide's radius: nearer points are one point


class Wall:
    """`rows` (n,) run from the closed back of the guide to its throat, on to the lip, and perhaps back outside.

    `lines` (n,) are their numbers in messages. A guide that is too short for the port is continued backward.
    """

    def __init__(self, rows: Array, lines: Array | None = None) -> None:
        self.given, lines = rows, np.arange(1, len(rows) + 1) if lines is None else lines
        self._near_m = _SAME * abs(rows[0].real)
        is_new = np.r_[True, np.abs(np.diff(rows)) > self._near_m]
        self.rows, self._lines = rows[is_new], lines[is_new]
        self._refuse_bad_guide()
        self.radius_m, back_m, self.throat_m = float(rows[0].real), rows[0].imag, float(self.rows[1].imag)
        is_guide = np.cumprod(np.abs(self.rows.real - self.radius_m) <= self._near_m).astype(bool)
        self.guide_end_m = float(self.rows[is_guide].imag.max())
        self.back_m = float(min(back_m, self.guide_end_m - _MIN_GUIDE * self.radius_m))
        self.rows = self.rows + 1j * (self.back_m - back_m) * (self.rows.imag <= back_m + self._near_m)
        self.lip_m, self.outer_radius_m = float(self.rows.imag.max()), float(self.rows.real.max())
        self._refuse_crossing()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Wall) and np.array_equal(self.given, other.given)

    def __hash__(self) -> int:
        return hash(self.given.tobytes())

    @property
    def aperture_m(self) -> float:
        """The inside diameter at the lip."""
        return float(2 * self.rows[self.rows.imag >= self.lip_m - self._near_m][0].real)

    def name(self, index: int) -> str:
        """Of one of the `rows`, for a message."""
        return f"line {self._lines[index]}"

    @cached_property
    def outline(self) -> Array:
        """The whole sheet, from the axis behind the guide. Rows that return along the outside enclose solid metal, so
        they go on toward the axis: to a corner of the outline itself, or to the axis behind it.
        """
        points, last = np.r_[1j * self.back_m, self.rows], self.rows[-1]
        step = last - self.rows[-2]
        is_returning = step.imag < -self._near_m or (step.imag <= self._near_m and step.real < 0)
        if last.real <= self._near_m or not is_returning or last.imag >= self.lip_m - self._near_m:
            return points
        if last.imag < self.back_m - self._near_m:
            return np.r_[points, 1j * last.imag]
        met = [
            (place, index)
            for index, ends in enumerate(pairwise(points[:-1]))
            if (place := self._level_with(last, *ends)) is not None
        ]
        if not met:
            return points
        place, index = max(met, key=lambda one: one[0].real)
        before, after, rest = (
            points[: index + 1],
            points[index + 1 : -1],
            [last] * int(abs(last - place) > self._near_m),
        )
        return np.r_[
            before[abs(before - place) > self._near_m], place, after[abs(after - place) > self._near_m], rest, place
        ]

    def _level_with(self, point: complex, start: complex, end: complex) -> complex | None:
        """Where an edge lies between a point and the axis."""
        if not min(start.imag, end.imag) - self._near_m <= point.imag <= max(start.imag, end.imag) + self._near_m:
            return None
        if abs(rise := (end - start).imag) <= self._near_m:
            found = complex(sorted([start.real, point.real, end.real])[1], start.imag)
        else:
            found = start + (end - start) * min(max((point - start).imag / rise, 0), 1)
        return found if found.real <= point.real + self._near_m else None

    @property
    def is_solid(self) -> bool:
        return bool(self.outline[-1].real <= self._near_m or self.outline[-1] in self.outline[:-1])

    def refuse_frequency(self, frequency_ghz: float) -> None:
        """The port is the TE11 wave alone."""
        ka = 2 * np.pi * self.radius_m * frequency_ghz / SPEED_OF_LIGHT
        if LOWEST_KA <= ka <= HIGHEST_KA:
            return
        fault = "is below its cut-off, or too near it" if ka < LOWEST_KA else "carries the TM11 mode too, or nearly"
        unit = (
            " Are the lengths in the unit of their heading, or else in metres?"
            if not 0.2 < ka < 30
            else " Is the column a radius or a diameter, as its heading says?" * (not 0.75 * TE11 < ka < 1.2 * TM11)
        )
        low, high = (one / ka * frequency_ghz for one in (LOWEST_KA, HIGHEST_KA))
        raise InputError(
            f"{self.name(0)}: the waveguide is {2e3 * self.radius_m:.5g} mm across, so it {fault}, at "
            f"{frequency_ghz:g} GHz. It serves from {low:.4g} to {high:.4g} GHz.{unit}"
        )

    def _refuse_bad_guide(self) -> None:
        if (is_bad := np.r_[self.rows[:-1].real <= self._near_m, self.rows[-1].real < 0]).any():
            raise InputError(
                f"{self.name(is_bad.argmax())}: the radius must be above 0. The first row is on the guide's wall, and "
                "the tool closes the back"
            )
        if len(self.rows) < 2:
            raise InputError("needs at least two different rows: the back of the waveguide, and its throat")
        if abs((step := self.rows[1] - self.rows[0]).real) > self._near_m:
            raise InputError(
                f"{self.name(1)}: has another radius than {self.name(0)}. The first two rows must be the waveguide: "
                "its closed back, and then its throat"
            )
        if step.imag < 0:
            raise InputError(f"{self.name(1)}: z must rise from the back of the waveguide toward the aperture")

    def _refuse_crossing(self) -> None:
        """Only the last row may lie on the wall."""
        import shapely

        points = np.r_[1j * self.back_m, self.rows]
        points[-1] -= min(10 * self._near_m / abs(step := points[-1] - points[-2]), 0.5) * step
        edges = shapely.linestrings(np.stack([xy_pairs(points[:-1]), xy_pairs(points[1:])], axis=1))
        later, earlier = shapely.STRtree(edges).query(edges, "dwithin", self._near_m / 2)
        turns = np.r_[0, np.angle(np.diff(points)[1:] / np.diff(points)[:-1])]
        is_bad = (later > earlier + 1) | ((later == earlier + 1) & (np.abs(turns[later]) > np.pi - _SAME))
        if is_bad.any():
            one, other = min(zip(later[is_bad], earlier[is_bad], strict=True))
            what = f"that from {self.name(other - 1)} to {self.name(other)}" if other else "the back of the waveguide"
            raise InputError(
                f"{self.name(one)}: the profile crosses or touches itself. Its wall from {self.name(one - 1)} to there "
                f"meets {what}. The rows must follow the metal in order, and a fin needs a thickness"
            )
        if self.rows[-1].real <= self._near_m and self.rows[-1].imag > self.back_m:
            raise InputError(f"{self.name(-1)}: is on the axis in front of the waveguide, so it closes the horn")
