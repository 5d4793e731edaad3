"""`report`: check a result, compute its patterns, and write the page."""

from functools import partial
from os import PathLike
from pathlib import Path

from reflector_cli.common.errors import InputError
from reflector_cli.common.forks import forked
from reflector_cli.common.progress import Progress
from reflector_cli.design.result import Result
from reflector_cli.formats.atomic import ensure_writable, write_atomically
from reflector_cli.jobs.outputs import extension_of
from reflector_cli.jobs.report_patterns import report_patterns
from reflector_cli.numerics.arguments import Numbers
from reflector_cli.study.frequencies import checked_frequencies
from reflector_cli.study.study import study_of
from reflector_cli.verdict.check import Verdict, verdict_of
from reflector_cli.verdict.method import best_study
from reflector_cli.verdict.port_band import port_curves
from reflector_cli.views.plots.canvas import default_style
from reflector_cli.views.report.review import dish_pictures, report_html
from reflector_cli.views.scale import MAX_PANELS, Scale
from reflector_cli.views.words.sentences import worded


def write_report(
    result: Result,
    path: str | PathLike[str],
    frequencies_ghz: Numbers | None = None,
    *,
    title: str = "Reflector design",
    on_progress: Progress = None,
    top_dbi: float | None = None,
    floor_dbi: float | None = None,
    beam: str | None = None,
    method: str | None = None,
) -> Verdict:
    """Write one self-contained HTML page, and return the verdict that it shows. Frequencies default to the spec's.

    `top_dbi` and `floor_dbi` set the ends of every scale of directivity, which otherwise follow the data. `beam`
    names the only beam to show. `method` is "auto", "po" or "full-wave".
    """
    path, scale = Path(path), Scale(top_dbi, floor_dbi)
    extension_of(path, [".html", ".htm"])
    for one in result.for_beam(beam).beams:
        if len(checked_frequencies(one, frequencies_ghz)) > (most := MAX_PANELS // 2 // len(one.ports)):
            raise InputError(f"a report shows {most} frequencies at most; choose some with `frequencies_ghz`")
    ensure_writable(path)
    with forked(partial(dish_pictures, study_of(result, beam).result)) as dish:
        study = best_study(result, beam, method, frequencies_ghz)
        patterns, circle = report_patterns(study, frequencies_ghz, on_progress)
        verdict = worded(verdict_of(best_study(result, beam, method)))
        ports = port_curves(
            study, {(one.beam_in(study.result), one.frequency_ghz): one.return_loss_db for one in patterns}, verdict
        )
        with default_style():
            page = report_html(title, study, verdict, patterns, circle, scale, dish(), ports)
    write_atomically(path, page)
    return verdict
