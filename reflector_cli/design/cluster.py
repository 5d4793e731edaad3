"""All the beams of one antenna, and what they are to each other: their channels, and the feeds that they share."""

from collections import Counter, defaultdict
from dataclasses import replace
from functools import cached_property
from itertools import product

from reflector_cli.common.errors import InputError, collected, prefixed
from reflector_cli.common.spelling import folded
from reflector_cli.design.beam import Beam, beams_and_goals, names_text
from reflector_cli.design.further_beam import FurtherBeam
from reflector_cli.design.horns import Horns
from reflector_cli.design.kinds import FEEDS
from reflector_cli.hardware.feeds.illumination import FeedIllumination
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
        asked = spec.beams or {}
        self.channels = {name: (name in asked and asked[name].channel) or None for name in (MAIN, *asked)}
        self._sharing = Counter(map(self.channel_of, self.channels))
        self._geometry, self._mount_keys = geometry, (spec.feed.tilt_deg, spec.feed.taper_angle_deg)
        self._illuminations: dict[tuple[str, int], FeedIllumination] = {}
        main, stored = Beam(spec, tables, geometry, self), {table.name: table for table in tables.beams or ()}
        self.beams = main.in_each_polarization()
        further: list[FurtherBeam] = []
        problems: list[str] = []
        for name in [*self.channels][1:]:
            with collected(problems, f"[{BEAM}{name}]"):
                twin = next((one for one in further if asked[name].has_feed_of(asked[one.name])), None)
                further.append(FurtherBeam(main, stored.get(name) or BeamTable(name), twin))
                self.beams += further[-1].in_each_polarization()
        if problems:
            raise InputError(*problems)
        self._refuse_unusable_interferers()
        self.spec, self.tables = main.spec, replace(main.tables, beams=tuple(one.table for one in further) or None)

    def _refuse_unusable_interferers(self) -> None:
        wanted = {
            (self.channel_of(beam.name), frequency): goal.name
            for beam, goal in beams_and_goals(self.beams)
            for frequency in goal.frequencies_ghz
            if goal.demand.has_interferers
        }
        for beam, ((channel, frequency), name) in product(self.beams, wanted.items()):
            if self.channel_of(beam.name) == channel:
                why = f'needs the beam "{beam.name}" at {frequency:g} GHz, unless that beam is given another channel'
                with prefixed(f"[goals.{name}] {why}"):
                    beam.feed.at(frequency)

    @property
    def has_several(self) -> bool:
        return len(self.channels) > 1

    def channel_of(self, name: str) -> str:
        """The same text for all the beams that share a channel."""
        return folded(self.channels[name] or "")

    def is_alone(self, name: str) -> bool:
        return self._sharing[self.channel_of(name)] == 1

    def illumination(self, spec: Spec, tables: Tables) -> FeedIllumination:
        """By the spec's feed, at the focus. Beams with the same keys share one feed, and so its computed pattern."""
        key = spec.feed.model_dump_json(exclude={"shift_m", "loss_db"}), id(tables.feed)
        if key not in self._illuminations:
            is_same = (spec.feed.tilt_deg, spec.feed.taper_angle_deg) == self._mount_keys
            mount = (self._geometry if is_same else type(self._geometry)(spec, tables)).mount
            self._illuminations[key] = FeedIllumination(FEEDS[spec.feed.model](spec.feed, tables, mount), mount.mirror)
        return self._illuminations[key]

    def called(self, name: str) -> list[Beam]:
        """One beam, in each of its polarisations."""
        if not isinstance(name, str):
            raise InputError("`beam`: must be the name of one beam")
        if folded(name) not in (names := {folded(one): one for one in self.channels}):
            raise InputError(
                f"`beam` {name[:60]!r}: no beam has this name; the nearest is {names[nearest(name, names)]}"
            )
        return self._by_name[names[folded(name)]]

    def find(self, name: str, polarization: str | None) -> Beam:
        """By its name and its co-polar sense."""
        ports = self.called(name)
        return next((beam for beam in ports if beam.polarizations[0] == polarization), ports[0])

    @cached_property
    def _by_name(self) -> dict[str, list[Beam]]:
        return {name: [beam for beam in self.beams if beam.name == name] for name in self.channels}

    def interferers(self, beam: Beam) -> list[Beam]:
        """The other beams on its channel. Two orthogonal polarisations of one of them radiate together.

        Of a beam that has both linear and circular polarisations, only this beam's kind counts.
        """
        found, channel = [], self.channel_of(beam.name)
        for name, ports in self._by_name.items():
            if name != beam.name and self.channel_of(name) == channel:
                found += [one for one in ports if one.polarizations[0] in beam.polarizations] or ports
        return found

    @cached_property
    def horns(self) -> Horns:
        return Horns(self.beams)

    def band_notes(self, beam: Beam, frequencies_ghz: list[float]) -> list[str]:
        """Whether its feed is ideal over these frequencies and those of every beam that uses the same feed."""
        sharing = (one for one in self.horns.groups[self.horns.index(beam)] if one.tables.feed is beam.tables.feed)
        return beam.feed.band_notes([*frequencies_ghz, *(f for one in sharing for f in one.band_ghz)])

    def unjudged_notes(self, beams: list[Beam]) -> list[str]:
        """Which of these beams a goal leaves out, because no other beam shares their channel."""
        notes = []
        for name, goal in (self.spec.goals or {}).items():
            alone = [beam for beam in beams if goal.applies_to(beam.name) and self.is_alone(beam.name)]
            if alone and DEMANDS[goal.demand_key].has_interferers:
                notes.append(
                    f"[goals.{name}] is not judged for {names_text(alone)}, because no other beam has the same channel"
                )
        return notes

    @property
    def notes(self) -> list[str]:
        """The warnings about the input. One that only some beams have names them."""
        owners = defaultdict(list)
        for beam in self.beams:
            for note in (*beam.notes, *self.band_notes(beam, [])):
                owners[note].append(beam)
        named = [
            note if MAIN in (beam.name for beam in beams) else f"{names_text(beams)}: {note}"
            for note, beams in owners.items()
        ]
        return [*named, *self.unjudged_notes(self.beams), *self.horns.overlap_failures]
