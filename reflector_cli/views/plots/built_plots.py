"""The antenna as it may be built, and as it was."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from reflector_cli.as_built.tolerance.trials import Tolerance
from reflector_cli.design.result import Result
from reflector_cli.solvers.solution import dbi
from reflector_cli.study.pattern import Pattern
from reflector_cli.study.study import Study
from reflector_cli.views.plots.beam_plots import cuts_figure
from reflector_cli.views.plots.canvas import BLUE, GREEN, VERMILION, drawable, panels, with_legend
from reflector_cli.views.scale import Scale


def built_cuts_figure(result: Result, designed: Study, one: Pattern, scale: Scale) -> Figure:
    """The cuts as built, with the co-polar ones as designed over them."""
    figure, solution = cuts_figure(result, [one], False, scale, crop=True), one.field_in(designed).solution
    for axes, phi in zip(figure.axes, one.phi_deg, strict=False):
        levels = dbi(solution.field(one.cut_directions(phi, one.theta_deg))[:, 0])
        axes.autoscale(False)
        axes.plot(one.theta_deg, levels, "--", color=GREEN, linewidth=1.2, label="co-polar, as designed")
    return with_legend(figure, figure.axes[0])


def histogram_figure(found: Sequence[Tolerance]) -> Figure:
    """The trials' losses, with a panel for each beam, polarisation and frequency."""
    figure, rows = panels(len(found), 1, 7, 3.4)
    for (axes,), one in zip(rows, found, strict=True):
        axes.hist(one.losses_db, bins=int(np.clip(np.sqrt(len(one.losses_db)), 5, 60)), color=BLUE)
        axes.axvline(one.mean_loss_db, color="black", linestyle="--", label="mean")
        axes.axvline(one.p95_loss_db, color=VERMILION, label="95th percentile")
        sense = f" ({one.polarization})" if len({other.polarization for other in found}) > 1 else ""
        name = f"{drawable(one.beam, 12)}, " if any(other.beam != "main" for other in found) else ""
        title = f"{name}{one.frequency_ghz:g} GHz{sense}, from {one.nominal_dbi:.2f} dBi"
        title += f": mean {one.mean_loss_db:z.2f} dB, 95% {one.p95_loss_db:z.2f} dB"
        title += "" if one.share_met is None else f"; yield {one.share_met:.1%}"
        axes.set(xlabel="loss of the minimum directivity (dB)", ylabel="trials", title=title)
    return with_legend(figure)
