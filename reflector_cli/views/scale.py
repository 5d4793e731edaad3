"""The range of directivity that a plot shows. This loads no matplotlib, so a bad range is refused at once."""

from dataclasses import dataclass
from numbers import Real

from reflector_cli.common.errors import InputError

_MAX_DBI, _MIN_RANGE_DB = 200, 0.1
MAX_PANELS = 72  # a larger picture takes minutes to draw


@dataclass(frozen=True)
class Scale:
    """The ends that a user has set. An end that is None follows the data."""

    top_dbi: float | None = None
    floor_dbi: float | None = None

    def __post_init__(self) -> None:
        problems = [
            f"`{name}` {value!r}: must be a level from -{_MAX_DBI} to {_MAX_DBI} dBi"
            for name, value in (("top_dbi", self.top_dbi), ("floor_dbi", self.floor_dbi))
            if value is not None and not (isinstance(value, Real) and abs(float(value)) <= _MAX_DBI)
        ]
        if problems:
            raise InputError(*problems)
        top, floor = self.top_dbi, self.floor_dbi
        if top is not None and floor is not None and top - floor < _MIN_RANGE_DB - 1e-9:
            raise InputError(f"`floor_dbi` {floor:g}: must be at least {_MIN_RANGE_DB:g} dB below the top, {top:g} dBi")

    def ends(self, floor: float, top: float) -> tuple[float, float]:
        """The floor and top, given those that suit the data. A free end moves if the other was set beyond it."""
        depth = top - floor
        if self.top_dbi is not None:
            top = self.top_dbi
            floor = floor if floor < top - 1 else top - depth
        if self.floor_dbi is not None:
            floor = self.floor_dbi
            top = top if self.top_dbi is not None or top > floor + 1 else floor + depth
        return floor, top


FREE = Scale()
