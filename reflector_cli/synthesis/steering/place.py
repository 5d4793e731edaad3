"""The places of a result's steered feeds."""

from dataclasses import replace

from reflector_cli.antenna.antenna import Antenna
from reflector_cli.antenna.beam import Beam, one_of_each_name
from reflector_cli.antenna.design import Design
from reflector_cli.antenna.errors import InputError, collected
from reflector_cli.antenna.feeds.feed import Feed
from reflector_cli.antenna.result import Result
from reflector_cli.antenna.spec.model import BEAM
from reflector_cli.synthesis.steering.rays import Bundle


def with_feeds_placed(result: Result) -> Result:
    """With a place for each steered feed that has none yet. The others stay where they are."""
    design = result.design
    if not (beams := [beam for beam in one_of_each_name(design.beams) if not beam.is_placed]):
        return result
    tables, notes = {table.name: table for table in design.tables.beams or ()}, []
    problems: list[str] = []
    for beam in beams:
        steer = beam.axis_deg.real, beam.axis_deg.imag
        with collected(problems, source := f"{BEAM}{beam.name}.steer_deg = [{steer[0]:g}, {steer[1]:g}]"):
            feed, miss_deg = _steered(result.antenna, beam)
            offset_m, turn = feed.position_m - beam.feed.position_m, beam.feed.frame.T @ feed.frame
            tables[beam.name] = replace(tables[beam.name], steer_deg=steer, offset_m=offset_m, turn=turn)
            notes += (
                [f"{source}: the beam is distorted, and its peak is {miss_deg:.2g}° from there"] if miss_deg else []
            )
    if problems:
        raise InputError(*problems)
    placed = Design(design.spec, replace(design.tables, beams=tuple(tables.values())))
    return replace(result, design=placed, notes=(*result.notes, *notes))


def _steered(antenna: Antenna, beam: Beam) -> tuple[Feed, float]:
    """The placed feed, and how far its peak misses the aim, if that is worth a warning."""
    band = beam.frequencies_ghz or beam.goal_frequencies_ghz
    middle_ghz = (min(band) + max(band)) / 2 if band else None
    unmoved = beam.illumination.feed
    bundle = Bundle(antenna, unmoved.at(middle_ghz) if middle_ghz else unmoved)
    feed = bundle.steered(beam.axis_deg)
    if not (middle_ghz and beam.cluster.beams[0].target.is_pencil):
        return feed, 0.0
    from reflector_cli.synthesis.steering.waves import polished  # physical optics is slow to import

    return polished(antenna, beam, feed, middle_ghz)
