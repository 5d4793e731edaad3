"""Draw the pictures in docs/pictures. From the checkout: python -m docs.make_pictures

Without REFLECTOR_SHARED, the pictures of Indonesia and the USA are left as they are. With --no-refine, so are all the
refined pictures. The data sheets need chromium and pdftoppm on the PATH.
"""

import io
import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from reflector_cli import load_design, pattern, plot_coverage, refine, synthesize, with_goals, write_report
from reflector_cli.views.antenna_plots import draw_geometry
from reflector_cli.views.beam_plots import draw_cut, draw_map
from reflector_cli.views.canvas import default_style, legend_below, panels, render
from reflector_cli.views.coverage_plots import coverage_figure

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


def example(spec):
    result = synthesize(load_design(spec))
    if result.spec.beams:
        save(plot_coverage(result), spec.stem)
        return result
    (beam,) = pattern(
        result, result.spec.analysis.frequencies_ghz[-1:], phi_deg=[90 if spec.stem == "paper" else 0], grid=True
    )
    figure, ((geometry, cut, co_polar),) = panels(1, 3, 4.1, 3.9, bars=1)
    draw_geometry(geometry, result)
    draw_cut(cut, result.beam, beam, 0, crop=True)
    draw_map(co_polar, result.beam, beam, 0, crop=True)
    legend_below(figure, cut)
    save(figure, spec.stem)
    return result


def before_and_after(result, name):
    claims = result.refinement
    surfaces = {"before: ": result.antenna.earlier(claims.start_L, claims.start_heights), "after: ": result.antenna}
    save(coverage_figure(result.beam, surfaces, claims.frequencies_ghz[-1], margins=claims.goals), name)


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


def station_sheet(gregorian):
    """The antenna of earth-station.md."""
    masked = refine(with_goals(gregorian, {"goals.sidelobes.mask": "itu-s580", "goals.sidelobes.to_deg": 10}))
    data_sheet(masked, "masked.h5", "data-sheet-station", [11.7, 14.25])


@default_style()
def main():
    results = {spec.stem: example(spec) for spec in sorted((DOCS.parent / "configs").glob("*.toml"))}
    data_sheet(results["vsat"], "vsat.h5", "data-sheet-vsat")
    if "--no-refine" in sys.argv:
        return
    station_sheet(results["gregorian"])
    goals = {
        "goals.xpd.xpd_db": 25,
        "goals.new-zealand.points": [[166, -47], [179, -47], [179, -34], [166, -34]],
        "goals.new-zealand.isolation_db": 25,
    }
    before_and_after(refine(with_goals(results["geo"], goals)), "australia")
    if "REFLECTOR_SHARED" in os.environ:
        from benchmarks.refine import refined
        from tests.cases import usa

        before_and_after(refined("Indonesia"), "indonesia")
        spec = usa(neighbours={"select": ["Guatemala", "Honduras", "Nicaragua"], "isolation_db": 27})
        before_and_after(refine(synthesize(load_design(spec))), "usa")


if __name__ == "__main__":
    main()
