"""What every form of antenna offers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from reflector_cli.antenna.arrays import Array
from reflector_cli.antenna.feeds.light import Light
from reflector_cli.antenna.feeds.mount import Mount
from reflector_cli.antenna.frames import frame_at
from reflector_cli.antenna.grid import Grid
from reflector_cli.antenna.mirrors.mirror import Mirror
from reflector_cli.antenna.spec.model import Spec
from reflector_cli.antenna.tables import Tables


@dataclass(frozen=True)
class Heights:
    """A mirror over an aperture: its nodes (J + 1, K, 3) in the main frame, on rings with this `crowding`.

    Where its rim is a polygon, the design is `untrimmed_z_m` (J + 1, K), over the smooth outline round that.
    """

    position_m: Array
    crowding: float = 0.0
    untrimmed_z_m: Array | None = None


class Geometry(ABC):
    """`diameter_m` is the main reflector's greatest width along the beam, and `mount` is how the feed is placed."""

    diameter_m: float
    mount: Mount
    # The mirrors in the order that a ray meets them.
    parts: tuple[str, ...] = ("main",)
    # What to change if the feed stands in the beam, and if the beam grazes the dish.
    to_clear_feed: str
    placement: str

    def __init__(self, spec: Spec, tables: Tables) -> None:
        self.beam_frame = frame_at(spec.coverage.alpha_0_deg)
        # The point that the rays to the main reflector come from, or seem to; main frame.
        self.focus_m = np.zeros(3)
        self.notes: list[str] = []

    @abstractmethod
    def grid(self, J: int, K: int) -> Grid:
        """The grid of the mirror that the feed lights."""

    @abstractmethod
    def mirrors(self, L: Array, heights: Heights | None) -> tuple[Mirror, ...]:
        """From what a result stores."""

    @abstractmethod
    def size_faults(self, mirrors: tuple[Mirror, ...], heights: Heights | None) -> list[str]:
        """How stored mirrors differ from the size and place that the spec gives them."""

    def sizes_m(self) -> dict[str, float]:
        """Each part's greatest width."""
        return {"main": self.diameter_m}

    @property
    def equivalent_diameter_m(self) -> float:
        """Of a circle with about the aperture's area."""
        return self.diameter_m

    @property
    def unshaped(self) -> Mirror:
        """A main reflector in the right directions from `focus_m`, for judging a spec before it is solved."""
        return self.mount.mirror

    def refuse_unlit(self, light: Light, is_shaped: bool) -> None:  # noqa: B027
        """Raise `InputError` if the feed leaves part of the dish dark. A cone's own keys already rule that out."""

    def settled(self, tables: Tables) -> Tables:
        """The tables, with whatever this geometry worked out for itself and a result must keep."""
        return tables
