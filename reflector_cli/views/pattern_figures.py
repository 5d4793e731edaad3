"""The figures of `pattern` as a table, as the terminal and the report both show them."""

from collections.abc import Sequence

from reflector_cli.design.result import Result
from reflector_cli.study.pattern import Pattern
from reflector_cli.views.figures import MAX_COLUMNS
from reflector_cli.views.gain_figures import has_losses, percent_text

_TERM_NAMES = {
    "po": "physical optics",
    "edge": "the rim's edge currents",
    "feed": "the feed's direct radiation",
    "blockage": "blockage by any subreflector, feed or struts in the way",
}


def terms_text(pattern: Pattern) -> str:
    terms, has_horn = pattern.terms, pattern.s11 is not None
    if pattern.method == "full-wave":
        feed = "" if "feed" in terms else f", without {_TERM_NAMES['feed']}"
        horn = " The horn is solved together with the mirrors." if has_horn else ""
        return (
            f"By the full-wave solver, for thin metal{feed}.{horn} The spillover and the parts of the efficiency are "
            "by physical optics."
        )
    missing = ", ".join(name for term, name in _TERM_NAMES.items() if term not in terms)
    text = f"Included: {', '.join(_TERM_NAMES[term] for term in terms)}." + (missing and f" Not included: {missing}.")
    return text + (" The horn is solved alone by full wave, and its field lights the mirrors." if has_horn else "")


def pattern_rows(result: Result, patterns: Sequence[Pattern]) -> list[tuple[str, ...]]:
    """A row for each figure and a column for each frequency. With many frequencies, the other way round."""
    columns = [_pattern_cells(result, one) for one in patterns]
    names = [
        name
        for name in dict.fromkeys(name for column in columns for name in column)
        if any(column.get(name) for column in columns)
    ]
    if len({one.polarization for one in patterns}) == 1:
        names.remove("co-polar")
    table = [(name, *(column.get(name) or "none" for column in columns)) for name in names]
    return table if len(patterns) <= MAX_COLUMNS else list(zip(*table, strict=True))


def _pattern_cells(result: Result, one: Pattern) -> dict[str, str | None]:
    def percent(share: float | None) -> str | None:
        return None if share is None else percent_text(share)

    def decibels(value: float | None) -> str | None:
        return None if value is None else f"{value:z.2f} dB"

    def angles(pair: tuple[float, float] | None) -> str | None:
        return pair and "{:z.3f}°, {:z.3f}°".format(*pair)

    target, parts = one.beam_in(result).target, vars(one.efficiency_parts) if one.efficiency_parts else {}
    labels, spillovers = result.antenna.geometry.of_each_part("spillover"), one.spillovers_db or {}
    shows_gain = any(map(has_losses, result.beams))
    is_area = not target.is_pencil or bool(one.beam_in(result).pointing_error_deg)
    return {
        "beam": one.beam if result.design.cluster.has_several else None,
        "frequency": f"{one.frequency_ghz:g} GHz",
        "co-polar": one.polarization,
        "diameter": f"{result.antenna.geometry.wavelengths_across(one.frequency_ghz):.1f} λ",
        "peak directivity": f"{one.peak_dbi:.3f} dBi",
        "  the solver's uncertainty": f"{one.uncertainty_db:.3f} dB",
        "peak gain": f"{one.gain_dbi:.3f} dBi" if shows_gain else None,
        "return loss": decibels(one.return_loss_db),
        "peak at x, y": angles(one.peak_deg),
        "minimum in coverage" if is_area else "directivity on the axis": f"{one.min_coverage_dbi:.3f} dBi",
        "minimum gain in coverage": f"{one.min_coverage_gain_dbi:.3f} dBi" if shows_gain and is_area else None,
        "half-power beamwidths (x, y)": angles(one.beamwidth_deg),
        "scan loss": decibels(one.scan_loss_db),
        "crossover level": one.crossover_beam and f"{decibels(one.crossover_db)} with {one.crossover_beam}",
        "highest sidelobe": decibels(one.sidelobe_db),
        "  its uncertainty": decibels(one.sidelobe_uncertainty_db),
        "highest sidelobe at x, y": angles(one.sidelobe_deg),
        "peak cross-polar": f"{one.peak_cross_dbi:.3f} dBi",
        target.xpd_label: decibels(one.min_xpd_db),
        "spillover": f"{one.spillover_db:.3f} dB",
        **{label: f"{loss:.3f} dB" for label, loss in zip(labels, spillovers.values(), strict=False)},
        "aperture efficiency": percent(one.efficiency),
        **{
            f"  {name.replace('polariz', 'polaris')} efficiency": percent(share)
            for name, share in parts.items()
            if (name, share) != ("blockage", 1)
        },
        "numerical error": f"{one.error_db:.0f} dB",
    }
