"""The feeds in words and in JSON: what was read or chosen, how each changes over its band, and where it stands."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from reflector_cli.design.beam import Beam, one_of_each_name
from reflector_cli.design.result import Result
from reflector_cli.hardware.feeds.feed import JONES, Feed
from reflector_cli.hardware.feeds.wall import Wall
from reflector_cli.numerics.arrays import Array, angle_between
from reflector_cli.numerics.frames import direction
from reflector_cli.spec.model import MAIN
from reflector_cli.views.words.phrases import numbers_text

Rows = list[tuple[str, str]]


def point_text(coordinates: Sequence[float], digits: int) -> str:
    return f"({', '.join(f'{value:z.{digits}f}' for value in coordinates)})"


def feed_file_rows(feed: Feed, polarizations: Sequence[str], use: str = "for synthesis") -> Rows:
    """What was taken from the feed's file, if it has one."""
    if not (facts := feed.file_facts):
        return []
    frequency = f"{facts.frequency_ghz:g} GHz" if facts.frequency_ghz else "not known"
    if len(band := facts.band_ghz) > 1:
        listed = numbers_text(band) if len(band) <= 12 else f"{band[0]:g} to {band[-1]:g}"
        frequency += f" {use}; physical optics uses the nearest of {len(band)}: {listed} GHz"
    source = "the file" if facts.is_polarized else "feed.polarization"
    return [
        ("feed file", f"{facts.format}, {'with' if facts.has_phase else 'without'} phase"),
        ("feed frequency", frequency),
        ("feed polarisation", f"{' and '.join(polarizations)}, from {source}"),
        ("feed directivity", f"{facts.peak_dbi:.2f} dBi at its peak"),
    ]


def feed_rows(result: Result) -> Rows:
    """Of the first beam, with the pattern that synthesis uses."""
    spillover, feed = result.antenna.geometry.of_each_part("spillover")[0], result.beam.feed
    rows = [
        ("edge taper", _taper_text(result.illumination.rim_taper_db)),
        (spillover, f"{result.illumination.spillover_db:.3f} dB"),
    ]
    if (centre := feed.phase_centre) and not feed.horn:
        where = (
            point_text(centre.wavelengths, 3) + " λ" + (f" = {point_text(centre.metres, 5)} m" if centre.metres else "")
        )
        rows.append(("phase centre", f"{where} from the file's origin"))
    return rows


def _taper_text(taper_db: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(f"{level:.1f}" for level in taper_db)) + " dB"


def beam_records(result: Result) -> list[dict[str, Any]]:
    """A JSON object for each beam. Positions and axes are in the beam's frame."""
    return [_record(result, beam) | {"band": _band(result, beam)} for beam in one_of_each_name(result.beams)]


def _band(result: Result, beam: Beam) -> list[dict[str, Any]]:
    band = []
    for frequency in sorted(beam.band_ghz) if beam.feed.has_fixed_size else ():
        light = result.illumination_by(beam, own := beam.feed.at(frequency))
        of_metal = _solved_figures(own) if own.metal else {}
        band.append(
            {
                "frequency_ghz": frequency,
                "rim_taper_db": light.rim_taper_db,
                "spillover_db": light.spillover_db,
                "phase_centre_m": own.phase_centre and own.phase_centre.metres,
                **of_metal,
            }
        )
    return band


def _solved_figures(feed: Feed) -> dict[str, float]:
    """Of a horn alone. Its cross-polar field is highest between its E and H planes, and is taken in front of it."""
    assert feed.port
    field, own = (
        feed.components(direction(np.linspace(0, np.pi / 2, 721), np.radians(45)), 0.0),
        JONES[feed.polarization],
    )
    co, cross = np.abs(field @ own.conj()).max(), np.abs(field @ [-own[1], own[0]]).max()
    return {
        "return_loss_db": float(-20 * np.log10(abs(feed.port.reflection))),
        "peak_cross_db": float(20 * np.log10(cross / co)),
    }


def wall_sizes_m(wall: Wall) -> dict[str, float]:
    """Its length is as given, with its guide. `aperture_z_m` is in the profile's axes."""
    return {
        "waveguide_m": 2 * wall.radius_m,
        "overall_length_m": float(np.ptp(wall.given.imag)),
        "outer_diameter_m": 2 * wall.outer_radius_m,
        "aperture_z_m": wall.lip_m,
    }


def mount_text(feed: Feed) -> str:
    """Where a horn's aperture belongs, along its axis."""
    ahead_m = float((feed.mouth_m - feed.position_m) @ feed.frame[2])
    point = "feed's position" if feed.position_m.any() else "focus"
    if abs(ahead_m) < 1e-9:
        return f"at the {point}"
    return f"{1e3 * abs(ahead_m):.1f} mm {'behind' if ahead_m < 0 else 'in front of'} the {point}"


def _record(result: Result, beam: Beam) -> dict[str, Any]:
    def in_frame(vector: Array) -> tuple[float, ...]:
        return tuple(((result.antenna.beam_frame @ vector).round(9) + 0.0).tolist())

    feed, horn = beam.feed, beam.feed.horn
    of_metal = {**wall_sizes_m(feed.metal), "aperture_centre_m": in_frame(feed.mouth_m)} if feed.metal else {}
    steer = (beam.main.spec.beams or {}).get(beam.name)
    return {
        "beam": beam.name,
        "channel": beam.channels.names[beam.name],
        "steer_deg": steer and steer.steer_deg,
        "feed_position_m": in_frame(feed.position_m),
        "feed_axis": in_frame(feed.frame[2]),
        "feed_x_axis": in_frame(feed.frame[0]),
        "pattern_origin_m": in_frame(feed.origin_m),
        "horn": horn and {**horn._asdict(), "phase_centre_m": tuple(feed.given_centre_m.tolist()), **of_metal},
    }


def beam_rows(result: Result) -> Rows:
    """For each beam, its feed's place and how its horn behaves. A lone feed that is ideal has no rows."""
    rows: Rows = []
    described: dict[tuple[object, ...], str] = {}
    for beam in one_of_each_name(result.beams):
        record = _record(result, beam)
        own = _horn_rows(beam, record) if beam.feed.horn else []
        # The horns of a cluster are alike, so they are described once.
        if (key := (beam.illumination.feed, *beam.band_ghz)) in described:
            own = [("horn", f"the same as that of the beam {described[key]}"), own[-1]] if own else []
        else:
            # Its file is described by the pattern that it uses in the middle of its band.
            feed = beam.feed.at(float(np.median(beam.band_ghz))) if beam.band_ghz and beam.name != MAIN else beam.feed
            polarizations = [one.feed.polarization for one in beam.ports]
            own += [
                *(feed_file_rows(feed, polarizations, "at mid band") if beam.name != MAIN else ()),
                *_band_rows(beam, _band(result, beam)),
            ]
            described[key] = beam.name
        if beam.is_one_of_several:
            own = [(f"beam {beam.name}", _place_text(beam, record)), *((f"  {name}", text) for name, text in own)]
        rows += own
    return rows


def _place_text(beam: Beam, record: dict[str, Any]) -> str:
    parts = [f"steered to {point_text(record['steer_deg'], 3)}°"] if record["steer_deg"] else []
    parts.append(f"feed at {point_text(record['feed_position_m'], 5)} m, axis {point_text(record['feed_axis'], 5)}")
    turn_deg = np.degrees(angle_between(beam.feed.frame[2], beam.main.feed.frame[2]))
    parts[-1] += f", which is {turn_deg:.2f}° from the main feed's" if turn_deg > 0.005 else ""
    return "; ".join([*parts, f"channel {record['channel']}"] if record["channel"] else parts)


def _horn_rows(beam: Beam, record: dict[str, Any]) -> Rows:
    """The last says where it is mounted."""
    feed, horn = beam.feed, record["horn"]
    aperture, band = f"aperture {1e3 * horn['aperture_m']:.2f} mm", f"mid band is {horn['frequency_ghz']:g} GHz"
    if feed.metal:
        kind = f"from {feed.spec.file}" if feed.spec.file else f"{horn['wall']}, as designed"
        guide, long, wide, lip = (1e3 * size_m for size_m in wall_sizes_m(feed.metal).values())
        rows = [
            ("horn", f"{kind}; waveguide {guide:.2f} mm and {aperture}, inside; {band}"),
            ("horn's size", f"{long:.2f} mm long, {wide:.2f} mm across; the aperture is at z = {lip:z.2f} mm"),
        ]
    else:
        length = f"{1e3 * horn['length_m']:g} mm from apex to aperture" if horn["length_m"] else "flat phase"
        rows = [("horn", f"{horn['wall']}, {aperture}, {length}; {band}")]
    centre = point_text(horn.get("aperture_centre_m", record["pattern_origin_m"]), 5)
    return [*rows, ("mount the aperture", f"{mount_text(feed)}, with its centre at {centre} m")]


def _band_rows(beam: Beam, band: list[dict[str, Any]]) -> Rows:
    rows = []
    for one in band:
        text = f"edge taper {_taper_text(one['rim_taper_db'])}, spillover {one['spillover_db']:.3f} dB"
        if beam.feed.horn:
            behind_m = (beam.feed.metal.lip_m if beam.feed.metal else 0) - one["phase_centre_m"][2]
            text += f", phase centre {1e3 * behind_m:z.1f} mm behind the aperture"
        elif one["phase_centre_m"]:
            text += f", phase centre {point_text(one['phase_centre_m'], 5)} m from the file's origin"
        if facts := beam.feed.at(one["frequency_ghz"]).file_facts:
            text += (
                f" (the pattern at {facts.frequency_ghz:g} GHz)" if facts.frequency_ghz != one["frequency_ghz"] else ""
            )
        rows.append((f"feed at {one['frequency_ghz']:g} GHz", text))
        if beam.feed.metal:
            alone = f"return loss {one['return_loss_db']:.1f} dB, peak cross-polar {one['peak_cross_db']:.1f} dB"
            rows.append(("  the horn alone", alone))
    return rows
