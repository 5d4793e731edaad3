"""Findings about how far a computed field can be trusted: its method, its feed, its losses and its noise."""

from reflector_cli.views.words.phrases import Wording, numbers_text


def _ideal_feed(low_ghz: float, high_ghz: float, is_file: bool) -> str:
    remedy = 'Give feed.taper_frequency_ghz, or use feed.model = "horn"'
    if is_file:
        remedy = "Use a file that has a pattern for each frequency, or judge each pattern as a beam of its own"
    return (
        f"the feed is ideal: it has the same pattern from {low_ghz:g} to {high_ghz:g} GHz, but a real horn's beam "
        f"narrows as the frequency rises. {remedy}"
    )


def _perfect_polariser(is_file: bool) -> str:
    text = "the feed's polariser is taken to be perfect, so the axial ratio of a real feed is not included"
    return f"{text}; a cross-polar level in the feed's file is used only if the file has phase" if is_file else text


def _yield_at_other_frequencies(judged_ghz: tuple[float, ...], unjudged_ghz: tuple[float, ...]) -> str:
    judged, unjudged = numbers_text(judged_ghz), numbers_text(unjudged_ghz)
    return f"the yield is for the goals at their own frequencies, {judged} GHz, and not at {unjudged} GHz"


WORDING: dict[str, Wording] = {
    # The method
    "small_mirror": (
        "at {frequency_ghz:g} GHz the {mirror} is {wavelengths:.2g} wavelengths across; physical optics is unreliable "
        "below about {least}"
    ),
    "small_subreflector": (
        "at {frequency_ghz:g} GHz the subreflector is in the beam and only {wavelengths:.2g} wavelengths across. Below "
        "about {least}, physical optics can be wrong by 0.5 dB at the peak and by 2 dB in the highest sidelobe"
    ),
    "blockage_error_beyond_margin": (
        "physical optics finds the field of blockage only roughly, and that error could be more than this margin"
    ),
    "try_full_wave": lambda has_struts: (
        f"Check it with --method full-wave{' --set struts.count=0' if has_struts else ''}"
    ),
    "large_numerical_error": (
        "at {frequency_ghz:g} GHz the field's error is {error_db:+.0f} dB from its peak, so do not trust it: the "
        "surface or the field on it varies too fast to sample"
    ),
    "false_lobe_without_feed": (
        "the dish's shadow begins {shadow_deg:.0f}° from the beam. There the dish's field should cancel the feed's "
        "field, which is not included, so the lobe there is false"
    ),
    # The feed
    "ideal_feed": _ideal_feed,
    "in_near_zone": (
        "at {frequency_ghz:g} GHz the {mirror} is {distance_m:.3g} m from the feed, inside its near zone of about "
        "{zone_m:.2g} m. This feed has no phase, so its far field is used there, and the levels may be wrong by some "
        "tenths of a dB or more. Use a horn, a Gaussian feed or a file with phase"
    ),
    "near_field_incomplete": (
        "at {frequency_ghz:g} GHz the {mirror} is {distance_m:.3g} m from the feed, and {percent:.2g}% of the feed's "
        "power is in spherical waves that cannot be followed in to that distance. Their far field is used, so the "
        "levels are uncertain"
    ),
    "small_horn": (
        "at {frequency_ghz:g} GHz the horn is {wavelengths:g} wavelengths across; its model is unreliable below about "
        "{least}, so give its pattern as a file"
    ),
    "wide_horn": (
        "the horn's half-angle is {flare_deg:.0f}°; its model is unreliable above about {most_deg}°, so increase "
        "feed.length_m, or give its pattern as a file"
    ),
    "ideal_corrugated_horn": "the corrugated horn is taken to have no cross-polar field, but a real one has some",
    "perfect_polariser": _perfect_polariser,
    "no_pattern_near": (
        'feed.file = "{file}": has no pattern near {frequency_ghz:g} GHz, so the one at {used_ghz:g} GHz is used, and '
        "the taper may be wrong. Export the feed at this frequency too"
    ),
    "little_power_on_dish": (
        "the dish receives only {share:.2%} of the feed's power. Check that angles are in degrees and lengths in "
        "metres ({placement}), and that they suit the feed"
    ),
    "steering_missed": "no place was found for the feed that puts the peak at steer_deg; it missed by {miss_deg:.2g}°",
    "false_field_in_shadow": (
        "only the far field of this feed is known, which leaves a false field of about {level_dbi:z.0f} dBi at that "
        'point, in the mirror\'s shadow. feed.model = "gaussian" has no such error'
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
    "noise_error_beyond_margin": (
        "the computed noise may be wrong by about {error_db:.2g} dB, which is more than this margin"
    ),
    "noise_needs_terms": 'the noise is not computed, because it needs the terms "po" and "feed" of the field',
}
