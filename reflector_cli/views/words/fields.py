"""Findings about how far a computed field can be trusted: its method, its feed, its losses and its noise."""

from reflector_cli.views.words.phrases import Wording, numbers_text


def _yield_at_other_frequencies(judged_ghz: tuple[float, ...], unjudged_ghz: tuple[float, ...]) -> str:
    judged, unjudged = numbers_text(judged_ghz), numbers_text(unjudged_ghz)
    return f"the yield is for the goals at their own frequencies, {judged} GHz, and not at {unjudged} GHz"


WORDING: dict[str, Wording] = {
    # The method
    "false_lobe_without_feed": (
        "the dish's shadow begins {shadow_deg:.0f}° from the beam. There the dish's field should cancel the feed's "
        "field, which is not included, so the lobe there is false"
    ),
    # Losses
    "roughness_not_given": "the {mirror} is taken to have no roughness, because reflector.surface_rms_mm is not given",
    "roughness_added_to_measured": (
        "the loss for reflector.surface_rms_mm is in addition to that of the measured surface"
    ),
    "roughness_beyond_ruze": "roughness costs {loss_db:.1f} dB, and Ruze's formula may overstate so large a loss",
    "margin_for_smooth_surface": (
        "this margin is for a smooth surface. The spec's roughness scatters {percent:.2g}% of the power at "
        "{frequency_ghz:g} GHz, which changes the low levels most; reflector tolerance can include it"
    ),
    "roughness_counted_twice": (
        "the directivity has the loss for the spec's surface_rms_mm, and the trials' surface errors are in addition to "
        "it. If the two are the same errors, they are counted twice; to avoid that, set the spec's surface_rms_mm to 0"
    ),
    "yield_at_other_frequencies": _yield_at_other_frequencies,
    # Noise
    "noise_needs_terms": 'the noise is not computed, because it needs the terms "po" and "feed" of the field',
}
