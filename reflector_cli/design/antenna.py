"""An antenna: the metal that was made, apart from the beams that it is judged for."""

from dataclasses import dataclass

from reflector_cli.design.provenance import Provenance
from reflector_cli.hardware.geometry.geometry import Geometry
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
