"""A beam of [beams.NAME]: what it takes from the main beam, and where its feed stands."""

from dataclasses import replace

from reflector_cli.common.findings import Finding
from reflector_cli.design.beam import Beam
from reflector_cli.design.kinds import FEEDS
from reflector_cli.design.rules.document import beam_spec
from reflector_cli.numerics.arrays import Array
from reflector_cli.requirements.coverage.contours import Shape
from reflector_cli.requirements.coverage.further import FurtherShape
from reflector_cli.requirements.target import Target
from reflector_cli.spec.model import Spec
from reflector_cli.spec.tables import BeamTable, Tables

# The keys of [coverage] that leave its outline as it is.
_LEVEL_KEYS = {"pointing_error_deg", "density", "psi", "edge_taper_db", "horizon_deg", "density_file"}
_LAND_KEYS = {"file", "select", "box_deg"}


class FurtherBeam(Beam):
    """`table` is what a result stores of it. `twin` is an earlier beam that has the same feed at the same place."""

    def __init__(self, main: Beam, table: BeamTable, twin: Beam | None = None) -> None:
        asked, spec = (main.spec.beams or {})[table.name], beam_spec(main.spec, table.name)
        self.name, self.main, self._own_keys = table.name, main, set(asked.coverage or ())
        self.axis_deg = complex(*(asked.steer_deg or ()))
        self.has_own_band = bool(asked.analysis and spec.analysis.listed_ghz)
        self.has_own_pointing_error = "pointing_error_deg" in self._own_keys
        if table.steer_deg != tuple(asked.steer_deg or ()):
            table = replace(table, steer_deg=None, offset_m=None, turn=None, miss_deg=None)
        self.table, self.is_placed = table, not asked.steer_deg or table.offset_m is not None
        if (is_horn := FEEDS[spec.feed.model].is_horn) and twin:
            own = {"polarization": spec.feed.polarization, "loss_db": spec.feed.loss_db}
            spec = spec.model_copy(update={"feed": twin.spec.feed.model_copy(update=own)})
        elif is_horn and not spec.feed.frequency_ghz:
            spec = spec.with_values("feed", frequency_ghz=table.mid_band_ghz)
        if table.miss_deg:
            self.placement_notes = (Finding("steering_missed", miss_deg=table.miss_deg),)
        tables = self._tables(spec, table.own or Tables())
        if tables.feed and tables.feed.is_polarized and "polarization" not in (asked.feed or ()):
            spec = spec.with_values("feed", polarization=None)
        spec = spec.model_copy(update={"goals": main.spec.goals})
        super().__init__(spec, tables, main.geometry, main.channels, main.feeds, main)
        if self.feed.metal and self.feed.metal != main.feed.metal:
            table = replace(table, own=self.feed.kept(table.own or Tables()))
        self.table = replace(table, mid_band_ghz=self.feed.horn and self.feed.horn.frequency_ghz)

    def _tables(self, spec: Spec, own: Tables) -> Tables:
        main = self.main.tables
        feed = own if own.feed or own.profile or not spec.feed.file else main
        return replace(
            main,
            feed=feed.feed,
            feed_band=feed.feed_band,
            profile=own.profile or main.profile,
            region=(own.region or main.region) if spec.coverage.file else None,
            density=own.density or main.density,
            outline=main.outline if self._own_keys <= _LEVEL_KEYS else None,
        )

    def _placement(self, position_m: Array, frame: Array) -> tuple[Array, Array]:
        """A steered feed still follows a later change of the top-level feed.shift_m or feed.tilt_deg."""
        if self.table.offset_m is None or self.table.turn is None:
            return position_m, frame
        return position_m + self.table.offset_m, frame @ self.table.turn

    def _shape_and_target(self, spec: Spec, tables: Tables) -> tuple[Shape, Target]:
        """Land that the beam itself names stays where it is. Any other coverage moves with the beam."""
        is_same = self._own_keys <= {"pointing_error_deg"}
        shape, target = (self.main.shape, self.main.target) if is_same else super()._shape_and_target(spec, tables)
        centre_deg = 0j if shape.land is not None and self._own_keys & _LAND_KEYS else self.axis_deg
        self.is_off_its_land = shape.land is not None and bool(centre_deg)
        return FurtherShape(shape, self.main.shape, centre_deg), target.about(centre_deg)
