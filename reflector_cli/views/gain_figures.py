"""The gain budget and the noise, as the terminal and the report both show them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from reflector_cli.design.beam import Beam
from reflector_cli.design.result import Result
from reflector_cli.views.words.phrases import bands_text

if TYPE_CHECKING:
    from reflector_cli.study.pattern import Pattern
    from reflector_cli.verdict.port_band import PortCurve

Table = list[tuple[str, ...]]
_MAX_COLUMNS = 4  # a wider budget is continued in another table


def has_losses(beam: Beam) -> bool:
    """Whether the spec asks about gain: it has a loss or lossy metal, the noise, or a goal on either."""
    clauses = (clause for goal in beam.goals for way in goal.ways.values() for clause in way)
    return bool(
        beam.spec.gives_losses
        or beam.sky
        or beam.feed.metal
        or beam.spec.shroud
        or any(one.demand.includes_losses for one in clauses)
    )


def percent_text(share: float) -> str:
    return f"{share:.1%}" if share > 0.01 else f"{100 * share:.2g}%"


def _headings(patterns: Sequence["Pattern"]) -> list[str]:
    """Each pattern's frequency, after its beam and before its polarisation if those differ."""
    has_beams = any(one.beam != "main" for one in patterns)
    has_senses = len({one.polarization for one in patterns}) > 1
    return [
        (f"{one.beam}, " if has_beams else "")
        + f"{one.frequency_ghz:g} GHz"
        + (f", {one.polarization}" if has_senses else "")
        for one in patterns
    ]


def budget_tables(patterns: Sequence["Pattern"]) -> list[Table]:
    """A column for each pattern, under a header. A level's percentage is of the ideal, and a change's is its factor."""
    headings, columns = _headings(patterns), [*map(_budget_cells, patterns)]
    names: list[str] = []
    for column in columns:
        # A line that only some beams have goes after the one that it follows there.
        for before, name in zip([None, *column], column, strict=False):
            if name not in names:
                names.insert(names.index(before) + 1 if before else 0, name)
    rows = [("gain budget", *headings), *((name, *(one.get(name, "") for one in columns)) for name in names)]
    width = min(len(columns), _MAX_COLUMNS)
    return [
        [(name, *[*cells[start : start + width], *[""] * width][:width]) for name, *cells in rows]
        for start in range(0, len(columns), width)
    ]


def _budget_cells(one: "Pattern") -> dict[str, str]:
    def cell(db: float, unit: str, of_db: float = 0.0) -> str:
        return f"{db:z7.3f} {unit:3} {percent_text(10 ** ((db - of_db) / 10)):>6}"

    ideal, *changes = one.budget
    return {
        f"{ideal.name}, 4πA/λ²": cell(ideal.db, "dBi", ideal.db),
        **{f"  {line.name}": cell(line.db, "dB") for line in changes if not line.is_of_gain},
        "peak directivity": cell(one.peak_dbi, "dBi", ideal.db),
        **{f"  {line.name}": cell(line.db, "dB") for line in changes if line.is_of_gain},
        "peak gain": cell(one.gain_dbi or 0.0, "dBi", ideal.db),
    }


def return_loss_rows(curves: Sequence["PortCurve"]) -> Table:
    """A row for each band of each beam and polarisation, under a header."""
    rows: Table = [("band", "lowest return loss", "at", "VSWR")]
    for beam, at, levels_db in curves:
        which = [f"beam {beam.name}"] * beam.is_one_of_several + [f"{bands_text([(at[0], at[-1])])} GHz"]
        which += [f"{beam.feed.polarization} feed"] * bool(beam.ports[1:])
        worst = levels_db.argmin()
        size = 10 ** (-levels_db[worst] / 20)
        rows.append(
            (", ".join(which), f"{levels_db[worst]:.2f} dB", f"{at[worst]:g} GHz", f"{(1 + size) / (1 - size):.3f}")
        )
    return rows


def noise_rows(patterns: Sequence["Pattern"]) -> Table:
    """A row for each pattern and elevation, under a header."""
    return [
        ("noise", "elevation", "sky", "ground", "antenna", "system", "peak G/T", "Ae/Tsys"),
        *(
            (
                heading,
                f"{noise.elevation_deg:g}°",
                *(f"{kelvin:.1f} K" for kelvin in (noise.sky_k, noise.ground_k, noise.antenna_k, noise.system_k)),
                f"{noise.g_over_t_db:z.2f} dB/K",
                f"{noise.ae_over_t_m2_k:#.3g} m²/K",
            )
            for heading, one in zip(_headings(patterns), patterns, strict=True)
            for noise in one.noise
        ),
    ]


def losses_text(result: Result) -> str:
    rms_mm, geometry = result.provenance.roughness(result.spec).rms_mm, result.beam.geometry
    losses_db = sorted({one.spec.feed.loss_db or 0.0 for one in result.design.beams})
    losses = " to ".join(f"{loss:g}" for loss in dict.fromkeys([losses_db[0], losses_db[-1]]))
    feed = (
        f"a feed loss of {losses} dB"
        if losses_db[-1]
        else "a feed with no loss" + " behind its throat" * bool(result.beam.feed.metal)
    )
    sizes_mm = dict(zip(geometry.labels, rms_mm, strict=True))
    rough = " and ".join(f"{size:.3g} mm rms on the {label}" for label, size in sizes_mm.items())
    return f"The gain is for {feed}, and {f'a roughness of {rough}' if any(sizes_mm.values()) else 'no roughness'}."


def noise_text(result: Result) -> str:
    """Empty without [noise]."""
    from reflector_cli.figures.noise.temperature import up_axis

    if not ((sky := result.beam.sky) and (spec := result.beam.spec.noise)):
        return ""
    up = up_axis(result.antenna.mirrors[-1], result.beam)
    return f"The noise is for {sky}, a receiver of {spec.receiver_k:g} K, and {up} up; {sky.left_out}."
