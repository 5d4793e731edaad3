"""All the beams of one antenna, and what they are to each other: their channels, and the feeds that they share."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from itertools import product

from reflector_cli.common.errors import InputError, collected, prefixed
from reflector_cli.common.findings import Finding, Note, scoped
from reflector_cli.common.spelling import folded
from reflector_cli.design.beam import Beam, beams_and_goals, names_of
from reflector_cli.design.further_beam import FurtherBeam
from reflector_cli.design.horns import Horns
from reflector_cli.design.shared import Channels, Feeds
from reflector_cli.hardware.geometry.geometry import Geometry
from reflector_cli.requirements.goals.demands import DEMANDS
from reflector_cli.spec.model import BEAM, MAIN, Spec
from reflector_cli.spec.names import nearest
from reflector_cli.spec.tables import BeamTable, Tables


class Cluster:
    """`beams` has a member for each name and polarisation, with the main beam first.

    `spec` and `tables` include whatever the beams worked out for themselves and a result must keep.
    """

    def __init__(self, spec: Spec, tables: Tables, geometry: Geometry) -> None:
        asked, stored = spec.beams or {}, {table.name: table for table in tables.beams or ()}
        self.channels, self.has_several = Channels(spec), bool(asked.keys() - {MAIN})
        main = Beam(spec, tables, geometry, self.channels, Feeds(spec, geometry))
        further: list[FurtherBeam] = []
        problems: list[str] = []
        for name in (name for name in asked if name != MAIN):
            with collected(problems, f"[{BEAM}{name}]"):
                twin = next((one for one in further if asked[name].has_feed_of(asked[one.name])), None)
                further.append(FurtherBeam(main, stored.get(name) or BeamTable(name), twin))
        if problems:
            raise InputError(*problems)
        self._by_name = {beam.name: beam.ports for beam in (main, *further)}
        self.beams = [beam for ports in self._by_name.values() for beam in ports]
        self._refuse_unusable_interferers()
        self.spec, self.tables = main.spec, replace(main.tables, beams=tuple(one.table for one in further) or None)

    def _refuse_unusable_interferers(self) -> None:
        wanted = {
            (self.channels.of(beam.name), frequency): goal.name
            for beam, goal in beams_and_goals(self.beams)
            for frequency in goal.frequencies_ghz
            if goal.demand.has_interferers
        }
        for beam, ((channel, frequency), name) in product(self.beams, wanted.items()):
            if self.channels.of(beam.name) == channel:
                why = f'needs the beam "{beam.name}" at {frequency:g} GHz, unless that beam is given another channel'
                with prefixed(f"[goals.{name}] {why}"):
                    beam.feed.at(frequency)

    def called(self, name: str) -> list[Beam]:
        """One beam, in each of its polarisations."""
        if not isinstance(name, str):
            raise InputError("`beam`: must be the name of one beam")
        if name in self._by_name:
            return self._by_name[name]
        if folded(name) not in (names := {folded(one): one for one in self._by_name}):
            raise InputError(
                f"`beam` {name[:60]!r}: no beam has this name; the nearest is {names[nearest(name, names)]}"
            )
        return self._by_name[names[folded(name)]]

    def find(self, name: str, polarization: str | None) -> Beam:
        """By its name and its co-polar sense."""
        ports = self.called(name)
        return next((beam for beam in ports if beam.polarizations[0] == polarization), ports[0])

    def interferers(self, beam: Beam) -> list[Beam]:
        """The other beams on its channel. Two orthogonal polarisations of one of them radiate together.

        Of a beam that has both linear and circular polarisations, only this beam's kind counts.
        """
        found, channel = [], self.channels.of(beam.name)
        for name, ports in self._by_name.items():
            if name != beam.name and self.channels.of(name) == channel:
                found += [one for one in ports if one.polarizations[0] in beam.polarizations] or ports
        return found

    @cached_property
    def horns(self) -> Horns:
        return Horns(self.beams)

    def unjudged_notes(self, beams: list[Beam]) -> list[Finding]:
        """Which of these beams a goal leaves out, because no other beam shares their channel."""
        notes = []
        for name, goal in (self.spec.goals or {}).items():
            alone = [beam for beam in beams if goal.applies_to(beam.name) and self.channels.is_alone(beam.name)]
            if alone and DEMANDS[goal.demand_key].has_interferers:
                notes.append(Finding("no_interferer", goal=name, beams=names_of(alone)))
        return notes

    @property
    def notes(self) -> list[Note]:
        """The warnings about the input. One that only some beams have names them."""
        owners = defaultdict(list)
        for beam in self.beams:
            for note in beam.notes:
                owners[note].append(beam)
        named = [
            note if MAIN in names_of(beams) else scoped(note, of_beams=names_of(beams))
            for note, beams in owners.items()
        ]
        return [*named, *self.unjudged_notes(self.beams), *self.horns.overlaps]
