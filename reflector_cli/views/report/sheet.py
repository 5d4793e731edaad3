"""The report's first page: what the data sheet says, and how its parts share one printed page."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from reflector_cli.design.beam import one_of_each_name
from reflector_cli.design.result import Result
from reflector_cli.figures.dimensions import dimensions, overall_depth_m, rim_distances
from reflector_cli.study.pattern import Pattern
from reflector_cli.study.study import Study
from reflector_cli.verdict.check import Verdict
from reflector_cli.verdict.port_band import PortCurve
from reflector_cli.version import __version__
from reflector_cli.views.feed_figures import Rows, feed_rows
from reflector_cli.views.figures import METHOD_NAMES
from reflector_cli.views.gain_figures import losses_text, noise_text
from reflector_cli.views.pattern_figures import terms_text
from reflector_cli.views.plots.cluster_plots import ClusterMap
from reflector_cli.views.report import sheet_sizes as sizes
from reflector_cli.views.report.page import Maker
from reflector_cli.views.report.sheet_bands import band_columns, band_notes, band_rows, elevations_left_off
from reflector_cli.views.report.sheet_goals import (
    GoalList,
    counted,
    goal_lists,
    longest_within,
    verdict_texts,
    worst_first,
)
from reflector_cli.views.report.sheet_plots import Panel, panel_figure, sheet_panels
from reflector_cli.views.report.sheet_sizes import GAP, GUTTER, HEIGHT, WIDTH, Table
from reflector_cli.views.scale import Scale
from reflector_cli.views.verdict_figures import yield_rows
from reflector_cli.views.words.sentences import sentences

# In mm: the widths of the tables' columns, and the heights of a row of pictures.
_DIMENSIONS, _FIGURE_NAMES = (22, 31), 60
_LEAST_COLUMN, _MOST_COLUMN = 17.2, 26
_LEAST_ROW, _GOOD_ROW, _MOST_ROW, _MOST_MAP_ROW = 42, 46, 72, 92


class PictureRow(NamedTuple):
    height: float
    figures: list[tuple[str, Maker]]  # with their captions


class Sheet(NamedTuple):
    """What templates/sheet.html shows, from top to bottom."""

    description: str
    method: str
    verdict_texts: list[str]
    performance: Table
    dimensions: Table
    goals: GoalList
    pictures: list[PictureRow]
    notes: list[tuple[str, str]]


def data_sheet(
    study: Study,
    verdict: Verdict,
    patterns: Sequence[Pattern],
    warnings: int,
    cluster: ClusterMap | None,
    scale: Scale,
    ports: Sequence[PortCurve] = (),
) -> Sheet:
    """`warnings` is the number of them that the rest of the report shows.

    Room goes first to the goals that are not met, then to the pictures that are needed, then to the goals that are met.
    """
    result = study.result
    goals, columns = worst_first(result, verdict), band_columns(result, patterns)
    texts = verdict_texts(result, verdict, goals, warnings)
    tables = _performance(result, columns, ports), Table(_dimension_rows(result, verdict), _DIMENSIONS)
    top = sizes.HEADER + sizes.verdict_height(texts) + max(sum(table.row_heights()) for table in tables) + 3 * GAP
    panels = sheet_panels(study, goals, verdict.goals, patterns, cluster, scale)

    def with_rows(count: int) -> tuple[list[list[Panel]], list[tuple[str, str]], float]:
        """The rows of pictures, the notes that go with them, and the room for pictures and goals together."""
        rows = panels.rows(count)
        left_off = [panel for panel in panels.wanted if not any(panel in row for row in rows)]
        notes = _notes(result, verdict, patterns, columns, len(left_off))
        return rows, notes, HEIGHT - top - sizes.footer_height(notes)

    lists = goal_lists(result, goals, patterns)
    all_goals = longest_within(HEIGHT, lists).height
    least_goals = longest_within(with_rows(0)[2], [one for one in lists if not one.yields_to_pictures]).height
    for count in (2, 1, 0):
        rows, notes, room = with_rows(count)
        is_needed = count <= math.ceil(len(panels.wanted) / 2)
        of_goals, of_row = (min(least_goals, all_goals), _LEAST_ROW) if is_needed else (all_goals, _GOOD_ROW)
        if of_goals + len(rows) * (of_row + GAP) <= room:
            break
    room -= len(rows) * (_LEAST_ROW + GAP)
    shown = longest_within(room, lists)
    method = METHOD_NAMES.get(verdict.method, verdict.method) if patterns or goals else "geometrical optics"
    return Sheet(_description(result), method, texts, *tables, shown, _pictures(rows, room - shown.height), notes)


def _pictures(rows: Sequence[Sequence[Panel]], spare: float) -> list[PictureRow]:
    """Above its least height, each row gets the same share of the `spare` height that it could use."""
    useful = [(_MOST_MAP_ROW if any(panel.is_map for panel in row) else _MOST_ROW) - _LEAST_ROW for row in rows]
    made = []
    for row, extra in zip(rows, useful, strict=True):
        width, height = (WIDTH + GUTTER) / len(row) - GUTTER, _LEAST_ROW + extra * min(spare / sum(useful), 1)
        above = 0.3 + sizes.row_height([panel.caption for panel in row], [width] * len(row), is_bold=True)
        figures: list[tuple[str, Maker]] = [
            (one.caption, partial(panel_figure, one, width, height - above)) for one in row
        ]
        made.append(PictureRow(height, figures))
    return made


def _description(result: Result) -> str:
    count = len(one_of_each_name(result.design.beams))
    beams = f"{count} beams" if count > 1 else "pencil beam" if result.beam.target.is_pencil else "contoured beam"
    return f"{result.antenna.geometry}, {beams}" + (", as built" if result.as_built else "")


def _performance(result: Result, columns: Sequence[Sequence[Pattern]], ports: Sequence[PortCurve]) -> Table:
    width = WIDTH - GUTTER - sum(_DIMENSIONS)
    if not columns:
        return Table([["Performance"], ["Not computed, because no frequency was given."]], [width])
    each = min(max((width - _FIGURE_NAMES) / len(columns), _LEAST_COLUMN), _MOST_COLUMN)
    return Table(band_rows(result, columns, ports), [width - each * len(columns), *[each] * len(columns)])


def _dimension_rows(result: Result, verdict: Verdict) -> Rows:
    antenna, beam, found = result.antenna, result.beam, dimensions(result.antenna)
    geometry, kind = antenna.geometry, antenna.provenance.kind
    is_shaped = antenna.provenance.design.beam.target.is_shaped or kind in ("refined", "imported")
    rows = [
        ("Dimensions", ""),
        ("Aperture, x × y", "{:.3f} × {:.3f} m".format(*found.aperture_m)),
        ("Focal length", f"{found.focal_length_m:.3f} m" + (" at the centre" if is_shaped else "")),
        ("Offset", f"{found.offset_m:z.3f} m"),
        *([("Offset along y", f"{found.offset_y_m:z.3f} m")] if round(found.offset_y_m, 2) else []),
        *([("Clearance", f"{found.clearance_m:z.3f} m")] if round(found.offset_m, 3) else []),
        ("Depth", f"{verdict.depth_m:.3f} m"),
    ]
    if shroud := result.design.shroud:
        rows.append(("Shroud", f"{shroud.length_m:.3f} m, {'lined' if shroud.gap_m else 'bare metal'}"))
    if depth_m := overall_depth_m(result):
        rows.append(("Overall depth", f"{depth_m:.3f} m"))
    if rim := rim_distances(antenna, beam.feed):
        rows.append(("Feed to rim: top, bottom", f"{rim.feed_to_top_m:.3f}, {rim.feed_to_bottom_m:.3f} m"))
        rows += [("Tilt of the rim", f"{rim.rim_tilt_deg:.1f}°")] if round(rim.rim_tilt_deg, 1) else []
    own = dict(geometry.rows(antenna.mirrors))
    for name in ("subreflector", "central hole"):
        rows += [(name.capitalize(), part) for part in own.get(name, "").split(", ") if part.endswith(" across")]
    if (struts := geometry.struts) and struts.diameter_m:
        rows.append(("Struts", f"{struts.count}, {1e3 * struts.diameter_m:g} mm across"))
    if built := result.as_built:
        rows.append(("Measured error", f"{built.rms_mm:.2f} mm rms"))
    horn, model = beam.feed.horn, "from a file" if beam.feed.file_facts else f"{beam.spec.feed.model.title()} model"
    rows.append(("Feed", f"{1e3 * horn.aperture_m:.1f} mm horn" if horn else model))
    if wall := beam.feed.metal:
        rows.append(("Waveguide", f"{2e3 * wall.radius_m:.2f} mm, round"))
    rows.append(("Edge taper", dict(feed_rows(result))["edge taper"]))
    if (longitude := beam.spec.coverage.satellite_longitude_deg) is not None:
        rows.append(("Satellite", f"{abs(longitude):g}° {'W' if longitude < 0 else 'E'}"))
    if errors := {one.pointing_error_deg for one in result.beams} - {0}:
        rows.append(("Pointing error", f"{'up to ' if len(errors) > 1 else ''}{max(errors):g}°"))
    return [(name, text.replace("-", "−") if text[:1] == "-" else text) for name, text in rows]


def _notes(
    result: Result,
    verdict: Verdict,
    patterns: Sequence[Pattern],
    columns: Sequence[Sequence[Pattern]],
    pictures_left_off: int,
) -> list[tuple[str, str]]:
    method = [f"Computed with reflector {__version__}.", *([terms_text(patterns[0])] if patterns else [])]
    if result.as_built:
        method.append("The surface is fitted to measured points, and the beam is computed from it.")
    if result.made_for:
        method.append("The spec was changed after the surface was made.")
    if len(one_of_each_name(result.beams)) > 1:
        method.append("The dimensions give the first beam's feed.")
    if result.beam.feed.has_fixed_size:
        method.append("The edge taper is for the feed's design frequency, and changes over the band.")
    # The table of goals has what concerns a single goal.
    assumed = sentences(one for one in verdict.assumptions if "goal" not in one.values)
    notes = [("Assumed", [f"{'; '.join(assumed)}."])] if assumed else []
    if verdict.goals:
        rough = [f"{text[0].upper()}{text[1:]}." for _, text in yield_rows(result, verdict)]
        notes.append(("Margins", ["A goal is met if its margin is at least the uncertainty that follows it.", *rough]))
    notes.append(("Method", method))
    if patterns:
        notes.append(("Gain", [losses_text(result), "The pictures show directivity, not gain."]))
        notes.append(("Figures", [*_frequency_notes(result, patterns), *band_notes(result, columns)]))
    if any(one.noise for one in patterns) and not any(one.kind == "sky_assumed" for one in assumed):
        notes.append(("Noise", [noise_text(result)]))
    left_off = (elevations_left_off(patterns), "elevation"), (pictures_left_off, "picture")
    if counts := [counted(*pair) for pair in left_off if pair[0]]:
        notes.append(("Left off for lack of room", [f"{' and '.join(counts)}."]))
    return [(name, " ".join(texts)) for name, texts in notes]


def _frequency_notes(result: Result, patterns: Sequence[Pattern]) -> list[str]:
    """Where the columns do not cover the frequencies of the spec."""
    shown, beams, notes = {(one.beam, one.frequency_ghz) for one in patterns}, one_of_each_name(result.beams), []
    if missing := {at for beam in beams for at in beam.frequencies_ghz if (beam.name, at) not in shown}:
        band = " to ".join(dict.fromkeys(f"{end(missing):g}" for end in (min, max)))
        notes.append(f"The frequencies that were asked for leave out {len(missing)} of the spec's ({band} GHz).")
    if any((beam.name, at) not in shown for beam in beams for at in beam.goal_frequencies_ghz):
        notes.append("Goals are judged at their own frequencies, which the columns do not all include.")
    if idle := len(beams) - len({name for name, _ in shown}):
        notes.append(f"Not shown: {counted(idle, 'beam')} with no frequency.")
    return notes
