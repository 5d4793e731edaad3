"""Draw the pictures in docs/pictures. From the checkout: python -m docs.make_pictures [NAME ...]

A name is that of a picture, without .png. With no name, all are drawn. Those of Indonesia and the USA need
REFLECTOR_SHARED, and the data sheet needs chromium and pdftoppm on the PATH. A job's picture is drawn by following
its page.
"""

import io
import os
import shutil
import subprocess
import sys
from contextlib import chdir
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from docs.walks import JOBS, follow
from reflector_cli import load_design, optimize, pattern, plot_coverage, read_result, refine, synthesize, write_report
from reflector_cli.study.study import study_of
from reflector_cli.views.plots.antenna_plots import draw_geometry
from reflector_cli.views.plots.beam_plots import draw_cut, draw_map
from reflector_cli.views.plots.canvas import default_style, panels, render, with_legend
from reflector_cli.views.plots.coverage_plots import coverage_figure

DOCS = Path(__file__).parent
BROWSER_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-pdf-header-footer",
]


def save(figure, name):
    save_png(render(figure, dpi=90), name)


def save_png(data, name, method=Image.Quantize.MAXCOVERAGE):
    """With a palette, which makes the files a third of the size."""
    image = Image.open(io.BytesIO(data)).convert("RGB")
    image.quantize(256, method, dither=Image.Dither.NONE).save(DOCS / "pictures" / f"{name}.png", optimize=True)


def overview(result, name):
    if result.spec.beams:
        save(plot_coverage(result), name)
        return
    frequency = result.spec.analysis.frequencies_ghz[-1:]
    beam, *_ = pattern(result, frequency, phi_deg=[90 if name == "paper" else 0], grid=True)
    figure, ((geometry, cut, co_polar),) = panels(1, 3, 4.1, 3.9, bars=1)
    draw_geometry(geometry, result)
    draw_cut(cut, result.beam, beam, 0, crop=True)
    draw_map(co_polar, result.beam, beam, 0, crop=True)
    save(with_legend(figure, cut), name)


def section_and_mask(result, name, span_deg=45):
    beam, *_ = pattern(result, result.spec.analysis.listed_ghz[-1:], phi_deg=[90], span_deg=span_deg)
    figure, ((geometry, cut),) = panels(1, 2, 5.6, 4.2)
    draw_geometry(geometry, result)
    draw_cut(cut, result.beam, beam, 0)
    save(with_legend(figure, cut), name)


def before_and_after(result, name):
    claims = result.refinement
    studies = {"before: ": study_of(result).earlier(claims.start_L, claims.start_heights), "after: ": study_of(result)}
    fields = {title: study.field(result.beam, claims.frequencies_ghz[-1]) for title, study in studies.items()}
    save(coverage_figure(fields, margins=claims.goals), name)


def data_sheet(result, title, name, frequencies_ghz=None):
    """The report's first page, as a browser prints it."""
    if not ((browser := shutil.which("chromium") or shutil.which("chromium-browser")) and shutil.which("pdftoppm")):
        print(f"{name}.png is left as it is, because it needs chromium and pdftoppm", file=sys.stderr)
        return
    # Chromium refuses to run as root with its sandbox.
    flags = BROWSER_FLAGS + ["--no-sandbox"] * (os.name == "posix" and os.geteuid() == 0)
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        page, pdf, profile = (Path(folder) / file for file in ("report.html", "report.pdf", "profile"))
        write_report(result, page, frequencies_ghz, title=title)
        for command in (
            [browser, *flags, f"--user-data-dir={profile}", f"--print-to-pdf={pdf}", page.as_uri()],
            ["pdftoppm", "-png", "-r", "100", "-singlefile", pdf, pdf.with_suffix("")],
        ):
            subprocess.run(command, check=True, capture_output=True)
        save_png(pdf.with_suffix(".png").read_bytes(), name, Image.Quantize.MEDIANCUT)


def followed(job):
    """The result of which a job's page makes its report."""
    results = []

    def run(command):
        name, *arguments = command.arguments
        if name == "report":
            results.append(read_result(arguments[0]))
        return command.run() if name in {"init", "synth", "optimize", "refine"} else ""

    with TemporaryDirectory() as folder, chdir(folder):
        list(follow(JOBS / f"{job}.md", run))
    return results[0]


def job_picture(job, name):
    result = followed(job)
    if job == "satellite":
        before_and_after(result, name)
    elif job == "vsat":
        data_sheet(result, "terminal.h5", name)
    elif job in ("earth-station", "backhaul"):
        section_and_mask(result, name, 180 if job == "backhaul" else 45)
    else:
        overview(result, name)


def example_picture(spec, name):
    overview(synthesize(load_design(spec)), name)


def trade(name):
    """The search of optimize.md."""
    bounds = {"feed.aperture_m": (0.04, 0.08), "reflector.focal_length_m": (0.6, 1.2)}
    horn = {"feed.model": "horn", "feed.length_m": 0.12}
    with TemporaryDirectory() as folder:
        found = optimize(
            DOCS.parent / "configs/vsat.toml", bounds, Path(folder) / "best.h5", maximize="g_over_t_db", overrides=horn
        )
        save_png(found.picture.read_bytes(), name)


def indonesia(name):
    from benchmarks.refine import refined

    before_and_after(refined("Indonesia"), name)


def usa(name):
    from tests import cases

    spec = cases.usa(neighbours={"select": ["Guatemala", "Honduras", "Nicaragua"], "isolation_db": 27})
    before_and_after(refine(synthesize(load_design(spec))), name)


def pictures():
    """Each picture's name, and the function that draws it under that name."""
    jobs = {page.stem: page.read_text(encoding="utf-8") for page in sorted(JOBS.glob("*.md"))}
    drawn = {f"job-{job}": partial(job_picture, job) for job in jobs} | {"optimize": trade}
    for spec in sorted((DOCS.parent / "configs").glob("*.toml")):
        if not any(f"reflector init {spec.stem} " in text for text in jobs.values()):
            drawn[spec.stem] = partial(example_picture, spec)
    return drawn | ({"indonesia": indonesia, "usa": usa} if "REFLECTOR_SHARED" in os.environ else {})


@default_style()
def main(names):
    drawn = pictures()
    if unknown := set(names) - set(drawn):
        sys.exit(f"cannot draw {', '.join(sorted(unknown))}; the pictures are {', '.join(drawn)}")
    for name in names or drawn:
        drawn[name](name)


if __name__ == "__main__":
    main(sys.argv[1:])
