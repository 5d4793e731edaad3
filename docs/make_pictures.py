"""Draw the pictures in docs/pictures. From the checkout: python -m docs.make_pictures

Without REFLECTOR_SHARED, the pictures of Indonesia and the USA are left as they are. With --no-refine, so are all the
refined pictures.
"""

import io
import os
import sys
from pathlib import Path

from PIL import Image

from reflector_cli import load_design, pattern, plot_coverage, refine, synthesize, with_goals
from reflector_cli.views.antenna_plots import draw_geometry
from reflector_cli.views.beam_plots import draw_cut, draw_map
from reflector_cli.views.canvas import default_style, legend_below, panels, render
from reflector_cli.views.coverage_plots import coverage_figure

DOCS = Path(__file__).parent


def save(figure, name):
    """With a palette, which makes the files a third of the size."""
    image = Image.open(io.BytesIO(render(figure, dpi=90))).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        DOCS / "pictures" / f"{name}.png", optimize=True
    )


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


@default_style()
def main():
    results = {spec.stem: example(spec) for spec in sorted((DOCS.parent / "configs").glob("*.toml"))}
    if "--no-refine" in sys.argv:
        return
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
