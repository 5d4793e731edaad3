"""The places of a result's steered feeds."""

from dataclasses import replace

from reflector_cli.common.errors import InputError, collected
from reflector_cli.design.beam import Beam
from reflector_cli.design.design import Design
from reflector_cli.design.result import Result
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.shaping.steering.rays import Bundle
from reflector_cli.spec.model import BEAM
from reflector_cli.study.study import Study


def with_feeds_placed(result: Result) -> Result:
    """With a place for each steered feed that has none yet. The others stay where they are.

    Only one horn fits where a direction needs it, so beams with the same `steer_deg` get the same place.
    """
    design = result.design
    if not (aims_deg := dict.fromkeys(beam.axis_deg for beam in design.beams if not beam.is_placed)):
        return result
    tables, asked = {table.name: table for table in design.tables.beams or ()}, design.spec.beams or {}
    steered = [beam for beam in design.beams if beam.name in asked and asked[beam.name].steer_deg]
    problems: list[str] = []
    for aim_deg in aims_deg:
        beams, steer = [beam for beam in steered if beam.axis_deg == aim_deg], (aim_deg.real, aim_deg.imag)
        with collected(problems, f"{BEAM}{beams[0].name}.steer_deg = [{steer[0]:g}, {steer[1]:g}]"):
            known = next(((beam.feed, tables[beam.name].miss_deg) for beam in beams if beam.is_placed), None)
            feed, miss_deg = known or _steered(result, beams)
            for beam in (beam for beam in beams if not beam.is_placed):
                offset_m, turn = feed.position_m - beam.feed.position_m, beam.feed.frame.T @ feed.frame
                tables[beam.name] = replace(
                    tables[beam.name], steer_deg=steer, offset_m=offset_m, turn=turn, miss_deg=miss_deg
                )
    if problems:
        raise InputError(*problems)
    placed = Design(design.spec, replace(design.tables, beams=tuple(tables.values())))
    notes = (beam.named(note) for beam in placed.beams if beam.axis_deg in aims_deg for note in beam.placement_notes)
    return replace(result, design=placed, notes=(*result.notes, *dict.fromkeys(notes)))


def _steered(result: Result, beams: list[Beam]) -> tuple[Feed, float | None]:
    """The placed feed, and how far its peak misses the aim, if that is worth a warning."""
    if not beams[0].axis_deg:
        return beams[0].feed, None  # the main beam's horn is there
    bands = {beam: band for beam in beams if (band := beam.frequencies_ghz or beam.goal_frequencies_ghz)}
    middles_ghz = {beam: (min(band) + max(band)) / 2 for beam, band in bands.items()}
    first, unmoved = beams[0], beams[0].illumination.feed
    feed = Bundle(result.antenna, unmoved.at(middles_ghz[first]) if first in bands else unmoved).steered(first.axis_deg)
    if not (bands and first.main.target.is_pencil):
        return feed, None
    from reflector_cli.shaping.steering.waves import polished  # physical optics is slow to import

    return polished(Study(result), middles_ghz, feed)
