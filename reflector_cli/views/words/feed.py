"""Findings about the feed: where the real one may differ from its model."""

from reflector_cli.views.words.phrases import Wording

_WHERE = {
    "taper": "whose taper differs at this frequency",
    "near": "whose near field differs",
    "direct": "whose direct field differs",
    "shape": "whose main lobe has another shape",
}

WORDING: dict[str, Wording] = {
    # Parts of the uncertainty
    "real_horn": lambda reason: f"a real horn in place of the formula, {_WHERE[reason]}",
    "pattern_of_other_frequency": "a feed pattern that is not for this frequency",
    "feed_without_phase": "the near field of a feed whose file has no phase",
    "wide_horn": "the model of a horn with a wide flare",
    "small_horn": "the model of a horn of {wavelengths:.2f} wavelengths",
    "near_field_incomplete": "the feed's near field at only {distance_m:.2g} m",
    "gaps_in_feed_file": "gaps or contradictions between the cuts of the feed's file",
    "feed_cross_polar": "a real horn's cross-polar field, of {level_db:g} dB",
    "horn_mesh": "the mesh of the horn's wall",
    "feed_body": "the unknown size of the feed's body",
    "feed_and_body": "a real feed in a body of unknown size",
    # What would remove them
    "give_feed_and_body": 'Give feed.body_m, and use feed.model = "horn" or a file with phase',
    "give_real_feed": 'Use feed.model = "horn" or a file, or set feed.ideal = true',
    "give_feed_file": 'Use feed.model = "profile", or a pattern file with phase and both components',
    "give_more_patterns": "Use a file with a pattern at more frequencies",
    "give_more_cuts": "Export the feed again, with cuts all round its axis",
    "give_more_distance": "Use a smaller feed, or put the mirror further from it",
    "give_body": "Give its outer diameter as feed.body_m",
    # Faults
    "little_power_on_dish": (
        "the dish receives only {share:.2%} of the feed's power. Check that angles are in degrees and lengths in "
        "metres ({placement}), and that they suit the feed"
    ),
    "steering_missed": "no place was found for the feed that puts the peak at steer_deg; it missed by {miss_deg:.2g}°",
    "false_field_in_shadow": (
        "only the far field of this feed is known, which leaves a false field of about {level_dbi:z.0f} dBi at that "
        'point, in the mirror\'s shadow. feed.model = "gaussian" has no such error'
    ),
}
