"""Findings about how far a computed field can be trusted: its terms and its noise."""

from reflector_cli.views.words.phrases import Wording

WORDING: dict[str, Wording] = {
    # The method
    "false_lobe_without_feed": (
        "the dish's shadow begins {shadow_deg:.0f}° from the beam. There the dish's field should cancel the feed's "
        "field, which is not included, so the lobe there is false"
    ),
    # Noise
    "noise_needs_terms": 'the noise is not computed, because it needs the terms "po" and "feed" of the field',
}
