"""The places of a result's steered feeds."""

from dataclasses import replace

from reflector_cli.common.errors import InputError, collected
from reflector_cli.design.beam import Beam
from reflector_cli.design.design import Design
from reflector_cli.design.result import Result
from reflector_cli.hardware.feeds.feed import Feed
from reflector_cli.shaping.steering.rays import Bundle
from reflector_cli.spec.model import BEAM
from reflector_cli.spec.tables import BeamTable
from reflector_cli.study.study import Study


def with_feeds_placed(result: Result) -> Result:
    """With a place for each steered feed that has none yet. The others stay where they are."""
    design = result.design
    aims_deg = dict.fromkeys(beam.axis_deg for beam in design.beams if not beam.is_placed)
    if not aims_deg:
        return result
    tables = {table.name: table for table in design.tables.beams or ()}
    steered_names = {name for name, asked in (design.spec.beams or {}).items() if asked.steer_deg}
    problems: list[str] = []
    for aim_deg in aims_deg:
        beams = [beam for beam in design.beams if beam.name in steered_names and beam.axis_deg == aim_deg]
        with collected(problems, f"{BEAM}{beams[0].name}.steer_deg = [{aim_deg.real:g}, {aim_deg.imag:g}]"):
            _place_together(result, beams, tables)
    if problems:
        raise InputError(*problems)
    placed = Design(design.spec, replace(design.tables, beams=tuple(tables.values())))
    notes = (beam.named(note) for beam in placed.beams if beam.axis_deg in aims_deg for note in beam.placement_notes)
    return replace(result, design=placed, notes=(*result.notes, *dict.fromkeys(notes)))


def _place_together(result: Result, beams: list[Beam], tables: dict[str, BeamTable]) -> None:
    """Update the tables of beams with one `steer_deg`. They share a place, since only one horn fits there."""
    if placed := [beam for beam in beams if beam.is_placed]:
        feed, miss_deg = placed[0].feed, tables[placed[0].name].miss_deg
    else:
        feed, miss_deg = _steered(result, beams)
    for beam in beams:
        if not beam.is_placed:
            tables[beam.name] = replace(
                tables[beam.name],
                steer_deg=(beam.axis_deg.real, beam.axis_deg.imag),
                offset_m=feed.position_m - beam.feed.position_m,
                turn=beam.feed.frame.T @ feed.frame,
                miss_deg=miss_deg,
            )


def _steered(result: Result, beams: list[Beam]) -> tuple[Feed, float | None]:
    """The placed feed, and how far its peak misses the aim, if that is worth a warning.

    Rays give the place. For a pencil beam with a frequency, physical optics then corrects it.
    """
    first = beams[0]
    if not first.axis_deg:
        return first.feed, None  # the main beam's horn is there
    bands = {beam: beam.frequencies_ghz or beam.goal_frequencies_ghz for beam in beams}
    middles_ghz = {beam: (min(band) + max(band)) / 2 for beam, band in bands.items() if band}
    unmoved = first.illumination.feed
    if first in middles_ghz:
        unmoved = unmoved.at(middles_ghz[first])
    feed = Bundle(result.antenna, unmoved).steered(first.axis_deg)
    if not (middles_ghz and first.main.target.is_pencil):
        return feed, None
    from reflector_cli.shaping.steering.waves import polished  # physical optics is slow to import

    return polished(Study(result), middles_ghz, feed)
