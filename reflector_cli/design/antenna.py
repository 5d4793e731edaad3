"""An antenna: the metal that was made, apart from the beams that it is judged for."""

from dataclasses import dataclass, replace

from reflector_cli.design.provenance import Provenance
from reflector_cli.hardware.geometry.geometry import Geometry, Heights
from reflector_cli.hardware.mirrors.mirror import Mirror
from reflector_cli.numerics.arrays import Array


@dataclass(frozen=True, eq=False)
class Antenna:
    """`mirrors` are in the order that a ray meets them, so the main reflector is last."""

    geometry: Geometry
    mirrors: tuple[Mirror, ...]
    provenance: Provenance

    def __repr__(self) -> str:
        return f"<Antenna: {self}>"

    def __str__(self) -> str:
        return f"{self.provenance.kind} {self.geometry}"

    @property
    def beam_frame(self) -> Array:
        return self.geometry.beam_frame

    def earlier(self, L: Array, heights: Heights | None) -> "Antenna":
        """The antenna before it was refined or measured, from the arrays that the record of that step holds."""
        return replace(self, mirrors=self.geometry.mirrors(L, heights))
