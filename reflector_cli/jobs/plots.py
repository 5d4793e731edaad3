"""The main plots as matplotlib figures. They are not registered with pyplot, and a notebook shows them directly."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from reflector_cli.as_built.tolerance.trials import Tolerance
from reflector_cli.common.errors import InputError
from reflector_cli.design.beam import beams_and_goals, one_of_each_name
from reflector_cli.design.result import Result
from reflector_cli.jobs.report_patterns import following_beam
from reflector_cli.requirements.goals.margin import Margin
from reflector_cli.study.frequencies import one_frequency
from reflector_cli.study.pattern import Pattern, listed_patterns
from reflector_cli.study.study import Study, study_of
from reflector_cli.verdict.check import verdict_of
from reflector_cli.verdict.method import best_study
from reflector_cli.views.goal_figures import worst_of_each_goal
from reflector_cli.views.plots import antenna_plots, beam_plots, built_plots, cluster_plots, coverage_plots, goal_plots
from reflector_cli.views.plots.canvas import default_style
from reflector_cli.views.scale import MAX_PANELS, Scale


@default_style()
def plot_pattern(
    result: Result,
    patterns: Pattern | Sequence[Pattern],
    *,
    uv: bool = False,
    top_dbi: float | None = None,
    floor_dbi: float | None = None,
) -> Figure:
    """The cuts or, with `uv`, the maps of the u-v grid. `top_dbi` and `floor_dbi` set the ends of the scale.

    Cuts on the default span that miss the beam are drawn through its peak instead.
    """
    patterns, beam, scale = listed_patterns(patterns, uv), result.beam, Scale(top_dbi, floor_dbi)
    if (count := len(patterns) * (2 if uv else len(patterns[0].phi_deg))) > MAX_PANELS:
        raise InputError(
            f"the picture would have {count} panels, more than the limit of {MAX_PANELS}; ask for fewer"
            + (", or choose one `beam`" if beam.is_one_of_several else "")
        )
    crop = beam_plots.has_default_span(result, patterns)
    study = study_of(result, method=patterns[0].method)
    if uv:
        return beam_plots.maps_figure(result, patterns, scale, crop, _margins(study))
    if crop:
        patterns = [following_beam(study, one) for one in patterns]
    return beam_plots.cuts_figure(result, patterns, result.antenna.provenance.follows_rays_of(beam), scale, crop)


@default_style()
def plot_coverage(
    result: Result,
    frequency_ghz: float | None = None,
    *,
    top_dbi: float | None = None,
    floor_dbi: float | None = None,
    beam: str | None = None,
) -> Figure:
    """The co-polar beam over its coverage, on the ground for a satellite. By default at the spec's first frequency.

    It is in the spec's first polarisation. An antenna with several beams gets the half-power contours of them all,
    unless `beam` names one.
    """
    study, scale = best_study(result, beam, None, frequency_ghz), Scale(top_dbi, floor_dbi)
    jobs = [
        (one, one_frequency(one, one.band_ghz[:1] if frequency_ghz is None else frequency_ghz))
        for one in one_of_each_name(study.beams)
    ]
    if len(jobs) > 1:
        return cluster_plots.ClusterMap(study, jobs).figure()
    return coverage_plots.coverage_figure({"": study.field(*jobs[0])}, scale, _margins(study))


def _margins(study: Study) -> tuple[Margin, ...]:
    return verdict_of(study).goals if beams_and_goals(study.beams) else ()


@default_style()
def plot_goal(result: Result, name: str) -> Figure:
    """The named goal's region and worst point, in the beam, frequency and polarisation with the least margin."""
    if name not in (names := list(result.spec.goals or ())):
        raise InputError(f"`name` {name!r}: no goal has this name; the goals are {', '.join(names) or 'none'}")
    worst = worst_of_each_goal(result.beams, _margins(study := best_study(result)))
    return goal_plots.goal_figure(study, *next(one for one in worst if one[1].name == name))


@default_style()
def plot_antenna(result: Result, *, section: bool = False) -> Figure:
    """The mirrors, the feed and some rays: in three dimensions or, with `section`, in the main frame's xz-plane."""
    return (antenna_plots.geometry_figure if section else antenna_plots.solid_figure)(result)


@default_style()
def plot_tolerance(studies: Tolerance | Sequence[Tolerance]) -> Figure:
    """A histogram of the trials' losses, with a panel for each frequency."""
    if not studies:
        raise InputError("`studies`: is empty")
    return built_plots.histogram_figure([studies] if isinstance(studies, Tolerance) else studies)
