"""reflector synth"""

from dataclasses import asdict
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reflector_cli.cli import console, options
from reflector_cli.cli.options import output_option

if TYPE_CHECKING:
    from reflector_cli.design.design import Design
    from reflector_cli.design.result import Iteration
    from reflector_cli.study.study import Study

_MAX_BEAMS_LISTED = 7


def synth(
    specs: Annotated[list[Path], typer.Argument(metavar="SPEC", help="Spec files, in TOML.")],
    output: Annotated[
        str | None, output_option("PATH", "The result file, or a folder that ends in / [default: outputs/<spec>.h5]")
    ] = None,
    assignments: options.SetOption = None,
    verbose: options.VerboseFlag = False,
    as_json: options.JsonFlag = False,
    quiet: options.QuietFlag = False,
) -> None:
    """Solve for the reflector that a spec describes."""
    from reflector_cli.formats.reserve import reserved
    from reflector_cli.formats.spec_toml import parse_overrides
    from reflector_cli.formats.table_files import named_files
    from reflector_cli.jobs.design import load_design
    from reflector_cli.jobs.outputs import ensure_result_path, result_paths

    with console.bad_input_exits():
        overrides = parse_overrides(assignments or [])
        outputs = result_paths(specs, output)

    def synth_one(paths: tuple[Path, Path]) -> int:
        spec, output = paths
        design = load_design(spec, overrides)
        ensure_result_path(output, [spec, *named_files(design.spec, spec.parent).values()])
        with reserved(output):
            return _synth_one(design, spec, output, as_json, quiet, verbose)

    console.run_each(zip(specs, outputs, strict=True), synth_one)


def _synth_one(design: "Design", spec: Path, output: Path, as_json: bool, quiet: bool, verbose: bool) -> int:
    from reflector_cli.figures.dimensions import dimensions, overall_depth_m, rim_distances
    from reflector_cli.formats.result.writer import write_history, write_result
    from reflector_cli.jobs.outputs import history_path
    from reflector_cli.jobs.synthesize import metal_warnings, synthesize
    from reflector_cli.shaping.synthesis.failure import ConvergenceError
    from reflector_cli.study.study import Study
    from reflector_cli.views.feed_figures import beam_records
    from reflector_cli.views.figures import shroud_record
    from reflector_cli.views.words.sentences import finding_records, sentences

    console.warn(design.notes, spec)
    steps = count(1)

    def show(step: "Iteration") -> None:
        blend = f"  continuation {step.blend:.2f}" if step.blend < 1 else ""
        console.note(
            f"step {next(steps):3d}  grid {step.J} × {step.K}  residual {step.residual:.1e}  "
            f"change {step.step:.1e}  damping {step.damping:.3g}{blend}"
        )

    try:
        result = synthesize(design, None if quiet else show)
    except ConvergenceError as error:
        write_history(error.history, history_path(output))
        console.fail(f"{spec}: {error}. The steps are in {history_path(output)}")
        if as_json:
            residual = error.history[-1].residual if error.history else None
            figures = {"iterations": len(error.history), "residual": residual, "seconds": error.seconds}
            findings = finding_records(failure=[error.cause], warning=design.notes)
            console.print_json({"spec": spec, "output": None, "converged": False, **figures, "findings": findings})
        return console.NO_CONVERGENCE

    write_result(result, output)
    study, antenna = Study(result), result.antenna
    warnings = [text for text in sentences([*result.notes, *metal_warnings(study)]) if text not in design.notes]
    console.warn(warnings, spec)
    if as_json:
        figures = {"iterations": len(result.history), "residual": result.residual, "seconds": result.seconds}
        centre, facts = design.beam.feed.phase_centre, design.beam.feed.file_facts
        more = {
            "J": result.grid.J,
            "K": result.grid.K,
            "rays": result.spec.reflector.rays,
            **asdict(dimensions(antenna)),
            **(asdict(distances) if (distances := rim_distances(antenna, result.beam.feed)) else {}),
            **antenna.geometry.figures(),
            "rim_taper_db": result.illumination.rim_taper_db,
            "phase_centre_wavelengths": centre and centre.wavelengths,
            "phase_centre_m": centre and centre.metres,
            "feed_format": facts and facts.format,
            "feed_frequency_ghz": facts and facts.frequency_ghz,
            "feed_frequencies_ghz": facts and facts.band_ghz,
            "feed_polarization": design.beam.feed.polarization,
            "feed_polarizations": [beam.feed.polarization for beam in design.beam.ports],
            "feed_peak_dbi": facts and facts.peak_dbi,
            "beams": beam_records(result),
            "shroud": shroud_record(result),
            "overall_depth_m": overall_depth_m(result),
            "findings": finding_records(warning=[*design.notes, *warnings]),
        }
        console.print_json({"spec": spec, "output": output, "converged": True, **figures, **more})
    else:
        console.print_rows(f"{spec} -> {output}", _summary(study, verbose))
    return 0


def _summary(study: "Study", verbose: bool) -> list[tuple[str, str]]:
    from reflector_cli.views.feed_figures import beam_rows, feed_file_rows, feed_rows
    from reflector_cli.views.figures import dimension_rows

    result, antenna, beam, solve = study.result, study.antenna, study.beams[0], "no Newton steps are needed"
    if result.history:
        solve = f"{len(result.history)} Newton steps in {result.seconds:.2g} s, residual {result.residual:.1e}"
    rows = [
        ("solve", solve),
        ("grid", f"{result.grid.J} × {result.grid.K}, {result.spec.solver.scheme} scheme"),
        ("antenna", f"{antenna.geometry.diameter_m:g} m across, {result.design.shaping_text}"),
        *beam.shape.rows,
        ("feed distance", f"{result.r_m[0, 0]:.6f} m to the centre of the {antenna.geometry.labels[0]}"),
        *dimension_rows(study),
        *feed_file_rows(beam.feed, [one.feed.polarization for one in beam.ports]),
        *feed_rows(result),
    ]
    if verbose or (count := len({one.name for one in result.beams})) <= _MAX_BEAMS_LISTED:
        rows += beam_rows(result)
    else:
        rows.append(("beams", f"{count}; --verbose, --json and reflector report give their feeds"))
    if result.spec.goals:
        rows.append(("goals", "not evaluated yet. Run reflector check for that, or reflector refine to meet them"))
    return rows
