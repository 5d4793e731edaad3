"""A bought dish, from three measurements with a tape: its formulas, and the rules for its keys."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from reflector_cli.common.spelling import and_list
from reflector_cli.spec.names import RawSpec, assignments

# Nobody lays a tape across a larger dish, so a larger number is in centimetres, millimetres or inches.
_MAX_SIZE_M = 15
_MIN_F_OVER_D = 0.145  # no feed can illuminate a deeper dish
# The keys that give the dish in another way.
_OTHER_WAYS = {
    "reflector": ("diameter_m", "focal_length_m", "offset_m", "clearance_m", "exponent", "rim_file", "surface_file"),
    "feed": ("theta_0_deg", "theta_c_deg"),
}


class Tape(NamedTuple):
    """In metres: the rim's two axes, and the greatest distance from the rim's plane to the surface.

    Over a circle of diameter w, a paraboloid's rim is a plane ellipse that is tilted by t, with tan t = offset/2F. Its
    long axis is h = w/cos t. The surface lies up to w²/16F behind it along the beam, so the depth is (w²/16F)·cos t.
    """

    width_m: float
    height_m: float
    depth_m: float

    @property
    def focal_length_m(self) -> float:
        return self.width_m**3 / (16 * self.depth_m * self.height_m)

    @property
    def tilt(self) -> float:
        """t, in radians."""
        return math.acos(min(self.width_m / self.height_m, 1))

    @property
    def offset_m(self) -> float:
        return 2 * self.focal_length_m * math.tan(self.tilt)

    @property
    def aperture_keys(self) -> dict[str, float]:
        """The keys of [reflector] that give the same dish."""
        return {"diameter_m": self.width_m, "focal_length_m": self.focal_length_m, "offset_m": self.offset_m}

    def feed_moves_mm(self) -> list[float]:
        """For each measurement, the farthest that an error of 1 mm moves the focus, relative to the rim."""
        moves_mm = []
        for key, value in self._asdict().items():
            mistaken = [self._replace(**{key: abs(value + error_m) or value}) for error_m in (-1e-3, 1e-3)]
            moves_mm.append(1e3 * max(abs(other._focus_m - self._focus_m) for other in mistaken))
        return moves_mm

    @property
    def _focus_m(self) -> complex:
        """From the rim's centre: along its long axis, plus i times along its normal."""
        F, offset_m = self.focal_length_m, self.offset_m
        centre = complex(offset_m, (offset_m**2 + self.width_m**2 / 4) / (4 * F) - F)
        return -centre * complex(math.cos(self.tilt), -math.sin(self.tilt))


def is_by_tape(raw: RawSpec) -> bool:
    return any(key in raw["reflector"] for key in Tape._fields)


def tape_of(raw: RawSpec) -> Tape | None:
    """None unless all three keys are positive numbers of a size that the spec allows."""
    values = [raw["reflector"].get(key) for key in Tape._fields]
    numbers = [one for one in values if isinstance(one, int | float) and type(one) is not bool and 1e-4 <= one <= 1e4]
    return Tape(*numbers) if len(numbers) == len(values) else None


def tape_problems(raw: RawSpec) -> Iterator[str]:
    """The mistakes in a spec that has any of the three keys, apart from missing keys and wrong types."""
    own = [f"reflector.{key}" for key in Tape._fields if key in raw["reflector"]]
    others = [text for table, keys in _OTHER_WAYS.items() for text in assignments(table, raw[table], keys)]
    if others:
        yield (
            f"{and_list(own)} with {and_list(others)}: mixes two forms. Width, height and depth give the whole dish, "
            "with its focal length and offset, so use either those three or the other keys"
        )
    if "illumination" in raw or raw.get("subreflector", {}).get("kind") == "ring-focus":
        what = "[illumination]" if "illumination" in raw else 'subreflector.kind = "ring-focus"'
        yield (
            f"{what}: needs a main reflector of another shape, but {and_list(own)} describe a paraboloid that is "
            "already made. To design a new dish, give reflector.diameter_m, focal_length_m and offset_m"
        )
    if tape := tape_of(raw):
        yield from _size_problems(tape)


def _size_problems(tape: Tape) -> Iterator[str]:
    width, height, depth = (f"reflector.{key} = {value:g}" for key, value in tape._asdict().items())
    if large := [text for text, value in zip((width, height), tape, strict=False) if value > _MAX_SIZE_M]:
        yield (
            f"{and_list(large)}: must be in metres, not in mm, cm or inches. For a dish of more than {_MAX_SIZE_M} m, "
            "give reflector.diameter_m, focal_length_m and offset_m"
        )
    elif tape.height_m < tape.width_m:
        yield (
            f"{height} is less than {width}. The height is the rim's long axis, which runs through the feed arm, so "
            "the two may be swapped. For a round, front-fed dish, give their mean for both. A dish that is wider "
            "than high has an elliptical aperture, which three measurements do not determine: give "
            "reflector.diameter_m = [x, y], focal_length_m and offset_m"
        )
    elif tape.focal_length_m < _MIN_F_OVER_D * tape.width_m:
        yield (
            f"{depth}: is too deep for a dish {tape.width_m:g} m wide and {tape.height_m:g} m high, since F/D would be "
            f"{tape.focal_length_m / tape.width_m:.2g}. It must be in metres, not in mm or cm: 78 mm is 0.078"
        )
