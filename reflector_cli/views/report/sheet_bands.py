"""The data sheet's table of performance: a column for each band, with the worst figures of its patterns."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from operator import itemgetter

from reflector_cli.common.spelling import and_list
from reflector_cli.design.result import Result
from reflector_cli.study.pattern import Pattern
from reflector_cli.verdict.port_band import PortCurve
from reflector_cli.views.report.sheet_sizes import shortened

_MAX_COLUMNS, _MAX_ELEVATIONS = 4, 3
_BAND_GAP = 1.05  # neighbouring frequencies with a smaller ratio are in the same band
_MAX_XPD_DB = 60  # a higher figure says more about the model than about any real antenna
_NAME_MM = 14
# A row's rank in the table, its name, and its text in one column. The rank orders rows that only some columns have.
_Cell = tuple[int, str, str]


def band_columns(result: Result, patterns: Sequence[Pattern]) -> list[list[Pattern]]:
    """Each beam and frequency alone if there is room. Otherwise whole bands, and if need be all the beams together."""
    frequencies = sorted({one.frequency_ghz for one in patterns})
    widest_gaps = sorted(((high / low, high) for low, high in pairwise(frequencies)), reverse=True)
    band_starts = [high for ratio, high in widest_gaps if ratio > _BAND_GAP][: _MAX_COLUMNS - 1]
    ever_fewer_bands = [band_starts[:count] for count in reversed(range(len(band_starts) + 1))]
    choices = (
        _grouped(result, patterns, starts, by_beam)
        for starts in (frequencies, *ever_fewer_bands)
        for by_beam in (True, False)
    )
    return next(choice for choice in choices if len(choice) <= _MAX_COLUMNS)


def _grouped(result: Result, patterns: Sequence[Pattern], starts: list[float], by_beam: bool) -> list[list[Pattern]]:
    """A new band begins at each frequency in `starts`. The lowest band comes first."""
    columns = defaultdict(list)
    for one in patterns:
        band = sum(one.frequency_ghz >= start for start in starts)
        # A pencil beam's figures are defined differently from a contoured beam's, so the two never share a column.
        columns[band, one.beam if by_beam else one.beam_in(result).target.is_pencil].append(one)
    return [columns[key] for key in sorted(columns, key=itemgetter(0))]


def band_rows(
    result: Result, columns: Sequence[Sequence[Pattern]], ports: Sequence[PortCurve] = ()
) -> list[tuple[str, ...]]:
    """The first row is the header."""
    rows: dict[tuple[int, str], list[str]] = defaultdict(lambda: ["–"] * len(columns))
    counts = [len({one.frequency_ghz for one in column}) for column in columns]
    if max(counts) > 1:
        rows[0, "Frequencies computed"] = [str(count) for count in counts]
    for index, column in enumerate(columns):
        for rank, name, text in (
            *_beam_cells(result, column),
            *_port_cells(result, column, ports),
            *_noise_cells(result, column),
        ):
            rows[rank, name][index] = text
    header = "Performance", *(_heading(result, column) for column in columns)
    return [header, *((name, *rows[rank, name]) for rank, name in sorted(rows, key=itemgetter(0)))]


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
    firsts = [column[0].beam_in(result) for column in columns]
    if not all(beam.target.is_pencil for beam in firsts):
        notes.append("Ripple can make a contoured beam's beamwidth much less than the width of its coverage.")
    if any(not beam.target.is_pencil and beam.pointing_error_deg for beam in firsts):
        notes.append("The coverage includes the pointing error.")
    notes.append(
        "These figures are nominal: only a goal's margin allows for the scatter of roughness, and for uncertainty."
    )
    return notes


def elevations_left_off(patterns: Sequence[Pattern]) -> int:
    return max(len(patterns[0].noise) - _MAX_ELEVATIONS, 0) if patterns else 0


def _shown_elevations(result: Result, one: Pattern) -> list[int]:
    """Their indices: those that a goal names for itself; then the lowest, the highest and a middle one."""
    rising = sorted(range(len(one.noise)), key=lambda index: one.noise[index].elevation_deg)
    if len(rising) <= _MAX_ELEVATIONS:
        return rising
    named = {elevation for goal in (result.spec.goals or {}).values() for elevation in goal.elevations_deg or ()}
    of_goals = [index for index in rising if one.noise[index].elevation_deg in named]
    spread = [rising[0], rising[-1], rising[(len(rising) - 1) // 2]]
    wanted = spread if of_goals == rising else [*dict.fromkeys(of_goals + spread)]
    return sorted(wanted[:_MAX_ELEVATIONS], key=rising.index)


def _heading(result: Result, column: Sequence[Pattern]) -> str:
    band = sorted({one.frequency_ghz for one in column})
    names = {one.beam for one in column}
    lines = [f"{band[0]:g}–{band[-1]:g} GHz" if len(band) > 1 else f"{band[0]:g} GHz"]
    if result.design.cluster.has_several:
        # A name such as "a" would not be recognised as one.
        name = f"beam {column[0].beam}" if len(column[0].beam) < 4 else shortened(column[0].beam, _NAME_MM)
        lines.insert(0, f"{len(names)} beams" if len(names) > 1 else name)
    return "\n".join(lines)


def _beam_cells(result: Result, column: Sequence[Pattern]) -> Iterator[_Cell]:
    target = column[0].beam_in(result).target
    senses = dict.fromkeys(one.polarization for one in column)
    yield 1, "Polarisation", ", ".join(sense.upper() if sense.endswith("cp") else sense for sense in senses)
    yield 2, "Peak gain (dBi)", _lowest(one.gain_dbi for one in column)
    if not target.is_pencil or all(one.beam_in(result).pointing_error_deg for one in column):
        where = "with pointing error" if target.is_pencil else "in the coverage"
        yield 3, f"Minimum gain {where} (dBi)", _lowest(one.min_coverage_gain_dbi for one in column)
    for axis, name in enumerate("xy"):
        words = f"Half-power beamwidth in {name}" if target.is_pencil else f"Beamwidth in {name}, to the first −3 dB"
        yield 4, f"{words} (°)", _widest(column, axis)
    lobes = [one.sidelobe_db for one in column if one.sidelobe_db is not None]
    yield 5, "Highest near sidelobe (dB)", _number(max(lobes), 1) if lobes else "none"
    xpd = target.xpd_label + ("" if target.is_pencil else " in the coverage")
    yield 6, f"{xpd[0].upper()}{xpd[1:]} (dB)", _least_xpd(column)


def _port_cells(result: Result, column: Sequence[Pattern], ports: Sequence[PortCurve]) -> Iterator[_Cell]:
    levels_db = [
        levels_db.min()
        for beam, at, levels_db in ports
        if any(at[0] <= one.frequency_ghz <= at[-1] and one.beam_in(result) is beam for one in column)
    ]
    if levels_db:
        yield 6, "Return loss, worst in the band (dB)", _number(min(levels_db), 1)


def _noise_cells(result: Result, column: Sequence[Pattern]) -> Iterator[_Cell]:
    for index in _shown_elevations(result, column[0]):
        noises = [one.noise[index] for one in column]
        angle = f"{noises[0].elevation_deg:g}°"
        yield 7, f"Antenna noise at {angle} elevation (K)", _number(max(noise.antenna_k for noise in noises), 1)
        yield 8, f"Peak G/T at {angle} elevation (dB/K)", _lowest(noise.g_over_t_db for noise in noises)
        if not column[0].beam_in(result).target.is_pencil:
            least_db = (one.noise[index].g_over_t_db - one.peak_dbi + one.min_coverage_dbi for one in column)
            yield 9, f"Minimum G/T in the coverage, {angle} (dB/K)", _lowest(least_db)
    if result.spec.noise:
        yield 7, "Receiver noise (K)", f"{result.spec.noise.receiver_k:g}"


def _widest(column: Sequence[Pattern], axis: int) -> str:
    widths = [one.beamwidth_deg[axis] for one in column if one.beamwidth_deg]
    if len(widths) < len(column):
        return "not found"
    return _number(max(widths), 3 if max(widths) < 1 else 2)


def _least_xpd(column: Sequence[Pattern]) -> str:
    levels_db = [one.min_xpd_db for one in column if one.min_xpd_db is not None]
    if not levels_db:
        return "not found"
    return f"> {_MAX_XPD_DB}" if min(levels_db) > _MAX_XPD_DB else _number(min(levels_db), 1)


def _lowest(levels_db: Iterable[float | None]) -> str:
    return _number(min(level for level in levels_db if level is not None), 2)


def _number(value: float, digits: int) -> str:
    return f"{value:z.{digits}f}".replace("-", "−")
