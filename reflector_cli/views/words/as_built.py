"""Findings about rough, measured and imported mirrors."""

from reflector_cli.views.words.phrases import Wording

WORDING: dict[str, Wording] = {
    # Doubts
    "unmeasured_area": "the {share:.0%} of the {mirror} that has no measured point near it",
    "possible_dents": lambda count, mirror: f"{count} isolated point{'s' * (count > 1)} rejected from the {mirror}",
    "extrapolated_area": "the surface that is extrapolated for up to {distance_m:.3g} m beyond its file's points",
    "hidden_wave": "a wave of {wave_mm:.2g} mm on the {mirror}, which its points are too few or too noisy to map",
    "give_more_points": "Give more points",
    "measure_there": "Measure points there too",
    "measure_again": "Measure them again, or delete them from the list if they are false",
    "give_points_there": "Give points there too, or a rim that they fill",
    # Yields
    "shared_yield": (
        "all the goals together are met by only {together_percent:.0f}% of rough antennas, so this margin is the one "
        "that {percent:.3g}% reach"
    ),
}
