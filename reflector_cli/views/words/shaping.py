"""Findings of `synth` and `refine`."""

from reflector_cli.design.provenance import BandChange
from reflector_cli.views.words.phrases import Wording, numbers_text


def _fault_on_grid(fault: str, J: int, K: int, is_given: bool) -> str:
    return f"{'at' if is_given else 'on grids up to'} {J} × {K}, {fault}"


def _level_fell(change: BandChange, names_beam: bool, names_polarization: bool) -> str:
    where = f"at {change.frequency_ghz:g} GHz" + (f", co-polar {change.polarization}," if names_polarization else "")
    where = f'in the beam "{change.beam}" {where}' if names_beam else where
    loss_db = change.min_coverage_dbi_before - change.min_coverage_dbi
    text = f"{where} the minimum directivity in the coverage fell by {loss_db:.2f} dB"
    if change.efficiency is None:
        return text
    return f"{text}, and the efficiency from {change.efficiency_before:.1%} to {change.efficiency:.1%}"


def _goals_keep_their_band(frequencies_ghz: tuple[float, ...]) -> str:
    band = numbers_text(frequencies_ghz)
    return f"the goals still apply at the spec's {band} GHz too; to change their band, set analysis.frequencies_ghz"


WORDING: dict[str, Wording] = {
    # Why geometrical optics found no valid dish
    "no_valid_dish": "{cause}",
    "too_few_iterations": "solver.max_iterations = {max_iterations} is too few",
    "fault_on_grid": _fault_on_grid,
    "rays_differ_between_nodes": "the rays between the nodes differ from those at the nodes",
    "paper_scheme_fails": 'the paper\'s four-point scheme cannot solve this design; use solver.scheme = "astigmatic"',
    "no_smooth_dish": "Newton's method finds no smooth dish with {rays} rays",
    "no_smooth_pair": "Newton's method finds no smooth pair of mirrors",
    "diverging_rays_used": "diverging rays are used, because {failed_rays} rays gave no valid dish: {cause}",
    # What would give one
    "steps_to_a_dish": lambda steps: " ".join(steps),
    "raise_iterations": "Raise solver.max_iterations from {max_iterations}, or leave it out.",
    "lower_tolerance": "The solver stopped at a residual of {residual:.2g}. Lower solver.tolerance, or leave it out.",
    "other_rays_fail": "With {rays} rays, {cause}.",
    "other_rays_work": lambda rays: f"{rays.capitalize()} rays give a valid dish.",
    "grid_too_coarse": "The {J} × {K} grid is too coarse for this design.",
    "grid_unsuited": "The {J} × {K} grid does not suit this design.",
    "use_settings": lambda settings: "Use " + " ".join(f"--set {key}={value}" for key, value in settings),
    "beam_points_at_dish": (
        "Part of the beam points at the dish itself. Narrow it, or turn it and the feed toward each other."
    ),
    "rays_graze": (
        "The beam comes within {gap_deg:.2g}° of the feed's cone, so rays graze the dish; turn them further apart."
    ),
    "rim_unlit": "The feed falls by {taper_db:.0f} dB across the mirror, so the rim receives almost no power.",
    # refine
    "goals_keep_their_band": _goals_keep_their_band,
    "own_radius_is_limit": (
        "the input surface already has a radius of curvature of {radius_m:.4g} m, which is below the default limit of "
        "{default_m:.4g} m, so its own radius is used as the limit"
    ),
    "stopped_early": "stopped early, with the best surface so far",
    "stopped_at_start": "stopped before a better surface was found, so the surface is unchanged",
    "no_better_surface": (
        "no better surface was found within the limits on curvature and second reflections, so the surface is unchanged"
    ),
    "start_beyond_limit": "its minimum radius of curvature, {radius_m:.4g} m, is below the limit, {limit_m:.4g} m",
    "level_fell": _level_fell,
}
