"""The data sheet's table of performance: a column for each band, with the worst figures of its patterns."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

from reflector_cli.common.spelling import and_list
from reflector_cli.design.result import Result
from reflector_cli.requirements.target import Target
from reflector_cli.study.pattern import Pattern
from reflector_cli.views.report.sheet_sizes import shortened

_MAX_COLUMNS, _MAX_ELEVATIONS = 4, 3
_BAND_GAP = 1.05  # neighbouring frequencies with a smaller ratio are in the same band
_MAX_XPD_DB = 60  # a higher figure says more about the model than about any real antenna
_NAME_MM = 14


def band_columns(result: Result, patterns: Sequence[Pattern]) -> list[list[Pattern]]:
    """Each beam and frequency alone if there is room. Otherwise whole bands, and if need be all the beams together."""
    frequencies = sorted({one.frequency_ghz for one in patterns})
    gaps = sorted(((high / low, high) for low, high in pairwise(frequencies)), reverse=True)
    starts = [high for ratio, high in gaps if ratio > _BAND_GAP][: _MAX_COLUMNS - 1]
    # A pencil beam's figures are defined differently from a contoured beam's, so the two never share a column.
    kinds = [one.beam_in(result).target.is_pencil for one in patterns]

    def columns(edges: Sequence[float], by_beam: bool) -> list[list[Pattern]]:
        found = defaultdict(list)
        for one, kind in zip(patterns, kinds, strict=True):
            found[sum(one.frequency_ghz >= edge for edge in edges), one.beam if by_beam else kind].append(one)
        return [found[key] for key in sorted(found, key=lambda key: key[0])]

    coarser = (frequencies, *(starts[:count] for count in range(len(starts), -1, -1)))
    choices = (columns(edges, by_beam) for edges in coarser for by_beam in (True, False))
    return next(choice for choice in choices if len(choice) <= _MAX_COLUMNS)


def band_rows(result: Result, columns: Sequence[Sequence[Pattern]]) -> list[tuple[str, ...]]:
    """The first row is the header."""
    cells = [_cells(result, column) for column in columns]
    if max(counts := [len({one.frequency_ghz for one in column}) for column in columns]) > 1:
        for column, count in zip(cells, counts, strict=True):
            column[0, "Frequencies computed"] = str(count)
    names = sorted(dict.fromkeys(name for column in cells for name in column), key=lambda name: name[0])
    return [
        ("Performance", *(_heading(result, column) for column in columns)),
        *((name[1], *(column.get(name, "–") for column in cells)) for name in names),
    ]


def band_notes(result: Result, columns: Sequence[Sequence[Pattern]]) -> list[str]:
    """What the columns merge, and how their figures are defined."""
    merged = [
        noun
        for noun, key in (("beams", "beam"), ("frequencies", "frequency_ghz"), ("polarisations", "polarization"))
        if any(len({getattr(one, key) for one in column}) > 1 for column in columns)
    ]
    notes = []
    if merged:
        nouns = and_list(merged)
        notes.append(f"Each figure is the worst over its column's {nouns}; for a beamwidth, that is the widest.")
    notes.append(
        "Beamwidths are through the peak. The sidelobe is the highest within about 6λ/D of the main beam, relative "
        "to the peak; lobes further out may be higher."
    )
    if any(map(result.beam.spec.surface_rms_mm, result.antenna.geometry.parts)):
        notes.append("The sidelobe and XPD leave out the roughness.")
    firsts = [column[0].beam_in(result) for column in columns]
    if not all(beam.target.is_pencil for beam in firsts):
        notes.append("Ripple can make a contoured beam's beamwidth much less than the width of its coverage.")
    if any(not beam.target.is_pencil and beam.pointing_error_deg for beam in firsts):
        notes.append("The coverage includes the pointing error.")
    if not all(one.beam_in(result).feed.file_facts for column in columns for one in column):
        notes.append("The feed is an ideal model, so a real feed can lower the XPD.")
    return notes


def elevations_left_off(patterns: Sequence[Pattern]) -> int:
    return max(len(patterns[0].noise) - _MAX_ELEVATIONS, 0) if patterns else 0


def _shown_elevations(result: Result, one: Pattern) -> list[int]:
    """Their indices: those that a goal names for itself; then the lowest, the highest and a middle one."""
    order = sorted(range(len(one.noise)), key=lambda index: one.noise[index].elevation_deg)
    named = {elevation for goal in (result.spec.goals or {}).values() for elevation in goal.elevations_deg or ()}
    of_goals = [index for index in order if one.noise[index].elevation_deg in named]
    middle = (len(order) - 1) // 2
    wanted = (of_goals if of_goals != order else []) + order[:1] + order[-1:] + order[middle : middle + 1]
    return sorted([*dict.fromkeys(wanted)][:_MAX_ELEVATIONS], key=order.index)


def _heading(result: Result, column: Sequence[Pattern]) -> str:
    band, names = sorted({one.frequency_ghz for one in column}), {one.beam for one in column}
    lines = [f"{band[0]:g}–{band[-1]:g} GHz" if band[1:] else f"{band[0]:g} GHz"]
    if result.design.cluster.has_several:
        # A name such as "a" would not be recognised as one.
        name = f"beam {column[0].beam}" if len(column[0].beam) < 4 else shortened(column[0].beam, _NAME_MM)
        lines.insert(0, f"{len(names)} beams" if len(names) > 1 else name)
    return "\n".join(lines)


def _cells(result: Result, column: Sequence[Pattern]) -> dict[tuple[int, str], str]:
    """By the row's place in the table, and its name."""
    target = column[0].beam_in(result).target
    cells: dict[tuple[int, str], str] = {}
    cells[1, "Polarisation"] = ", ".join(
        dict.fromkeys(one.polarization.upper() if one.polarization[1:] else one.polarization for one in column)
    )
    cells[2, "Peak gain (dBi)"] = _lowest(one.gain_dbi for one in column)
    if not target.is_pencil or all(one.beam_in(result).pointing_error_deg for one in column):
        where = "with pointing error" if target.is_pencil else "in the coverage"
        cells[3, f"Minimum gain {where} (dBi)"] = _lowest(one.min_coverage_gain_dbi for one in column)
    for axis, name in enumerate("xy"):
        widths = [one.beamwidth_deg[axis] for one in column if one.beamwidth_deg]
        words = f"Half-power beamwidth in {name}" if target.is_pencil else f"Beamwidth in {name}, to the first −3 dB"
        cells[4, f"{words} (°)"] = (
            _number(max(widths), 3 if max(widths) < 1 else 2) if len(widths) == len(column) else "not found"
        )
    lobes = [one.sidelobe_db for one in column if one.sidelobe_db is not None]
    cells[5, "Highest near sidelobe (dB)"] = _number(max(lobes), 1) if lobes else "none"
    cells[6, _xpd_name(target)] = _xpd_text(one.min_xpd_db for one in column)
    for index in _shown_elevations(result, column[0]):
        found = [one.noise[index] for one in column]
        where = f"at {found[0].elevation_deg:g}° elevation"
        cells[7, f"Antenna noise {where} (K)"] = _number(max(one.antenna_k for one in found), 1)
        cells[8, f"Peak G/T {where} (dB/K)"] = _lowest(one.g_over_t_db for one in found)
        if not target.is_pencil:
            cells[9, f"Minimum G/T in the coverage, {found[0].elevation_deg:g}° (dB/K)"] = _lowest(
                noise.g_over_t_db - one.peak_dbi + one.min_coverage_dbi
                for one, noise in zip(column, found, strict=True)
            )
    if noise_spec := result.spec.noise:
        cells[7, "Receiver noise (K)"] = f"{noise_spec.receiver_k:g}"
    return cells


def _xpd_name(target: Target) -> str:
    label = target.xpd_label + ("" if target.is_pencil else " in the coverage")
    return f"{label[0].upper()}{label[1:]} (dB)"


def _xpd_text(levels_db: Iterable[float | None]) -> str:
    least = min((level for level in levels_db if level is not None), default=None)
    return "not found" if least is None else f"> {_MAX_XPD_DB}" if least > _MAX_XPD_DB else _number(least, 1)


def _lowest(levels_db: Iterable[float | None]) -> str:
    return _number(min(level for level in levels_db if level is not None), 2)


def _number(value: float, digits: int) -> str:
    return f"{value:z.{digits}f}".replace("-", "−")
