"""A spec together with its tables, as the objects that the solver and the analyses use."""

from copy import copy

from reflector_cli.common.errors import InputError
from reflector_cli.common.findings import Note
from reflector_cli.design.cluster import Cluster
from reflector_cli.design.kinds import GEOMETRIES
from reflector_cli.hardware.shroud import shroud_of
from reflector_cli.requirements.target import ApertureTarget, ContourTarget
from reflector_cli.spec.model import Spec
from reflector_cli.spec.tables import Tables


class Design:
    """What is asked for: a `geometry` and the `beams` that it must serve. `notes` holds warnings about the input.

    There is a beam for each name and polarisation. `beam` is the first. Synthesis shapes for its `feed`, and for the
    `density` in its coverage or the `illumination` of the aperture.
    """

    def __init__(self, spec: Spec, tables: Tables) -> None:
        self.geometry = geometry = next(kind for kind in GEOMETRIES if kind.matches(spec))(spec, tables)
        geometry.refuse_misplaced_struts()
        if (size_m := max(spec.correlation_m(part) or 0 for part in geometry.parts)) > geometry.diameter_m:
            raise InputError(
                f"correlation_m = {size_m:g}: must be at most the dish's {geometry.diameter_m:g} m. Is it in metres?"
            )
        self.cluster = cluster = Cluster(spec, geometry.settled(tables), geometry)
        self.beams, self.spec, self.tables = cluster.beams, cluster.spec, cluster.tables
        self.beam = beam = cluster.beams[0]
        self.shroud = shroud_of(self.spec, geometry)
        self.notes: list[Note] = [*geometry.notes, *_table_notes(spec, tables), *cluster.notes]
        self.is_shaped = beam.target.is_shaped and geometry.can_be_synthesized
        self.feed, self.beam_frame = beam.feed, geometry.beam_frame
        self.density = beam.target.density if isinstance(beam.target, ContourTarget) else None
        self.illumination = beam.target.illumination if isinstance(beam.target, ApertureTarget) else None

    def __repr__(self) -> str:
        return f"<Design: {self.geometry}; {self.beam}>"

    @property
    def shaping_text(self) -> str:
        """What synthesis makes of the dish."""
        if self.is_shaped:
            return "both mirrors shaped" if self.spec.illumination else f"{self.spec.reflector.rays} rays"
        return self.geometry.unshaped_text

    def with_values(self, section: str, **values: object) -> "Design":
        """A copy that differs in keys which the geometry and the beams do not depend on."""
        other = copy(self)
        other.spec = self.spec.with_values(section, **values)
        return other


def _table_notes(spec: Spec, tables: Tables) -> list[str]:
    sources = {
        f'coverage.density_file = "{spec.coverage.density_file}"': tables.density,
        f'reflector.rim_file = "{spec.reflector.rim_file}"': tables.rim,
        f'illumination.file = "{spec.illumination and spec.illumination.file}"': tables.illumination,
        f'noise.sky_file = "{spec.noise and spec.noise.sky_file}"': tables.sky,
    }
    sources |= {f"[beams.{one.name}]: coverage.density_file": one.own.density for one in tables.beams or () if one.own}
    return [f"{key}: {line}" for key, table in sources.items() if table for line in (table.note or "").splitlines()]
