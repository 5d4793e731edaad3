"""One design of a sweep, as a worker runs it. Its result file stores its row, so the two always agree."""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from reflector_cli.common.errors import InputError, prefixed
from reflector_cli.design.design import Design
from reflector_cli.design.rules.document import parse_spec
from reflector_cli.figures.beam_field import BeamField
from reflector_cli.figures.noise.figures import Noise
from reflector_cli.formats.atomic import write_atomically
from reflector_cli.formats.parsed import Parsed
from reflector_cli.formats.regions.read import companion_files
from reflector_cli.formats.result.reader import stored_sweep_row
from reflector_cli.formats.result.writer import encode_result
from reflector_cli.formats.spec_toml import spec_to_toml
from reflector_cli.formats.sweep_text import design_stem
from reflector_cli.formats.table_files import named_files, read_tables
from reflector_cli.formats.text import read_bytes
from reflector_cli.jobs.synthesize import synthesize
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.shaping.synthesis.failure import ConvergenceError
from reflector_cli.spec.model import Spec
from reflector_cli.study.figures import Figures, field_warnings, figures
from reflector_cli.study.frequencies import checked_frequencies
from reflector_cli.study.pattern import default_span_deg
from reflector_cli.study.study import Study
from reflector_cli.verdict.check import failure_warnings, verdict_of
from reflector_cli.verdict.method import best_study
from reflector_cli.verdict.port_band import port_curves
from reflector_cli.version import __version__
from reflector_cli.views.words.sentences import sentences

Row = dict[str, Any]

CHECK_COLUMNS = (
    *("passed", "density_error_db", "rim_error_deg", "feed_blocked", "spillover_db", "min_curvature_radius_m"),
    *("feed_clearance_m", "depth_m", "r0_m", "reflected_twice_percent"),
)
COLUMNS = ("status", "error", "file", "iterations", "residual", "seconds", "J", "K", *CHECK_COLUMNS, "rays")
_PARTS = ("spillover", "taper", "phase", "polarization", "blockage")
# Each figure of the beam, and which of its values over the beams, frequencies and polarisations is the worst.
_BEAM_COLUMNS: dict[str, Callable[[list[Any]], float]] = {
    "peak_dbi": min,
    "peak_cross_dbi": max,
    "min_coverage_dbi": min,
    "efficiency": min,
    **dict.fromkeys(("peak_x_deg", "peak_y_deg"), lambda angles: max(angles, key=abs)),
    **dict.fromkeys(("beamwidth_x_deg", "beamwidth_y_deg", "sidelobe_db"), max),
    **dict.fromkeys(("min_xpd_db", *(f"{name}_efficiency" for name in _PARTS)), min),
}
_GAIN_COLUMNS: dict[str, Callable[[list[Any]], float]] = dict.fromkeys(("gain_dbi", "min_coverage_gain_dbi"), min)
# These are added with [noise]. They are the worst over the elevations too.
_NOISE_COLUMNS: dict[str, Callable[[list[Any]], float]] = {
    **dict.fromkeys(("antenna_k", "sky_k", "ground_k", "system_k"), max),
    **dict.fromkeys(("g_over_t_db", "ae_over_t_m2_k"), min),
}
# These are added for an antenna with several beams.
_CLUSTER_COLUMNS: dict[str, Callable[[list[Any]], float]] = {"scan_loss_db": max, "crossover_db": min}


@dataclass(frozen=True)
class Family:
    """What all the designs of a sweep share. `source` is the folder that the spec's paths start from.

    `more` gives further columns, from a design's study and its warnings.
    """

    document: Mapping[str, Any]
    overrides: Mapping[str, Any]
    source: Path
    folder: Path
    refines: bool = False
    more: Callable[[Study, Sequence[str]], Row] | None = None
    parsed: Parsed = field(default_factory=Parsed)

    def run(self, values: Mapping[str, Any]) -> tuple[Row, bool]:
        """The design's row, and whether an earlier run had already made it."""
        path = self.folder / f"{design_stem(values)}.h5"
        notes: Sequence[str] = ()
        try:
            spec = parse_spec(self.document, {**self.overrides, **values})
            fingerprint = self._fingerprint(spec)
            row = stored_sweep_row(path, fingerprint)
            was_done = row is not None
            if row is None:
                design = Design(spec, read_tables(spec, self.source, parsed=self.parsed))
                notes = sentences(design.notes)
                study, row, warnings = _solve(design, self.refines)
                row |= self.more(study, warnings) if self.more else {}
                attributes = {"sweep_fingerprint": fingerprint, "sweep_row": json.dumps(row)}
                write_atomically(path, encode_result(study.result, attributes))
            return {**values, **row, "file": path.name}, was_done
        except InputError as error:
            failure: Row = {"status": "bad_input", "error": "; ".join(error.problems)}
        except ConvergenceError as error:
            failure = {"status": "not_converged", "error": str(error), "iterations": len(error.history)}
        except Exception as error:  # one design's failure must not stop the others
            failure = {"status": "error", "error": f"{type(error).__name__}: {error}"}
        return {**values, **failure, "warnings": "; ".join(notes)}, False

    def _fingerprint(self, spec: Spec) -> str:
        digest = hashlib.sha256(f"{__version__}\n{spec.chooses_rays} {self.refines}\n{spec_to_toml(spec)}".encode())
        digest.update(self.more.__name__.encode() if self.more else b"")
        for key, path in named_files(spec, self.source).items():
            with prefixed(f'{key} = "{path}"'):
                for file in (path, *companion_files(path)):
                    digest.update(hashlib.sha256(read_bytes(file)).digest())
        return digest.hexdigest()


def _solve(design: Design, refines: bool) -> tuple[Study, Row, list[str]]:
    bands = {beam.name: checked_frequencies(beam, None) for beam in design.beams}
    result = synthesized = synthesize(design)
    if refines:
        from reflector_cli.jobs.refine import refine

        result = refine(synthesized)
    verdict = verdict_of(study := best_study(result))
    row: Row = {
        "status": "ok" if verdict.passed else "failed_check",
        "error": "; ".join(sentences(verdict.failures)),
        "iterations": len(result.history),
        "residual": result.residual,
        "seconds": round(result.seconds + synthesized.seconds * refines, 4),
        "J": result.grid.J,
        "K": result.grid.K,
        **{name: getattr(verdict, name) for name in CHECK_COLUMNS},
        "rays": result.spec.reflector.rays,
        **_goal_columns(verdict.goals),
        **({"ceiling_dbi": round(result.refinement.ceiling_dbi or 0, 4)} if result.refinement else {}),
    }
    fields = [study.field(beam, frequency) for beam in study.beams for frequency in bands[beam.name]]
    every = [figures(study, one) for one in fields]
    notes = [
        *design.notes,
        *synthesized.notes,
        *result.notes,
        *verdict.warnings,
        *failure_warnings(study),
    ]
    for one in fields:
        span_deg = default_span_deg(study.antenna, one.beam, bands[one.beam.name])
        notes += field_warnings(study, one, span_deg)
    done = design.beam.shape.outline_note if refines else None  # it asks for a refinement
    warnings = [str(text) for text in sentences(notes) if text != done]
    row["warnings"] = "; ".join(warnings)
    row |= _figure_columns(fields, every) if fields else {}
    if row.get("return_loss_db"):
        # It ripples so much that a band's edges say little of it.
        known = {(one.beam, one.frequency_ghz): own.return_loss_db for one, own in zip(fields, every, strict=True)}
        row["return_loss_db"] = round(
            min(float(one.return_loss_db.min()) for one in port_curves(study, known, verdict)), 4
        )
    return study, row, warnings


def _goal_columns(margins: Sequence[Margin]) -> Row:
    """Each goal's lowest margin in any beam, and the uncertainty that leaves the least that any has to spare."""
    row: Row = {}
    for name in dict.fromkeys(one.name for one in margins):
        own = [one for one in margins if one.name == name]
        margin_db, spare_db = min(one.margin_db for one in own), min(one.spare_db for one in own)
        row |= {f"margin_db_{name}": round(margin_db, 4), f"uncertainty_db_{name}": round(margin_db - spare_db, 4)}
    return row


def _figure_columns(fields: Sequence[BeamField], every: Sequence[Figures]) -> Row:
    """The worst of each figure; then that of each frequency, beam and elevation, if there are several."""
    worst_of, row = _BEAM_COLUMNS | (_CLUSTER_COLUMNS if fields[0].beam.is_one_of_several else {}) | _GAIN_COLUMNS, {}
    worst_of |= {"return_loss_db": min} if any(one.return_loss_db for one in every) else {}
    found = [_beam_columns(one, worst_of) | _noise_columns(one.noise) for one in every]
    worst_of |= _NOISE_COLUMNS if every[0].noise else {}
    at_frequency, of_beam = zip(
        *((f"_{one.frequency_ghz:.10g}ghz", f"_beam_{one.beam.name}") for one in fields), strict=True
    )
    for suffixes in (("",) * len(fields), *(own for own in (at_frequency, of_beam) if len(set(own)) > 1)):
        for suffix in dict.fromkeys(suffixes):
            chosen = [one for one, own in zip(found, suffixes, strict=True) if own == suffix]
            for name, worst in worst_of.items():
                known = [one[name] for one in chosen if one[name] is not None]
                row[name + suffix] = worst(known) if known else None
    for noises in zip(*(one.noise for one in every), strict=True) if every[0].noise[1:] else ():
        row |= {f"{name}_el{noises[0].elevation_deg:.10g}": value for name, value in _noise_columns(noises).items()}
    return row


def _noise_columns(noises: Sequence[Noise]) -> dict[str, float | None]:
    columns = _NOISE_COLUMNS.items() if noises else ()
    return {name: float(f"{worst([getattr(one, name) for one in noises]):.6g}") for name, worst in columns}


def _beam_columns(beam: Figures, names: Iterable[str]) -> dict[str, float | None]:
    """One number a cell, so that a spreadsheet can plot it."""
    values: dict[str, Any] = vars(beam) | {
        f"{name}_efficiency": getattr(beam.efficiency_parts, name, None) for name in _PARTS
    }
    for name in ("peak", "beamwidth"):
        values[f"{name}_x_deg"], values[f"{name}_y_deg"] = values[f"{name}_deg"] or (None, None)
    return {name: None if values[name] is None else round(values[name], 4) for name in names}
