"""What a verdict assumes: a choice of the user, or something outside the antenna.

Each is a short phrase for a list, and ends with any key that changes it. A margin may have no other kind of note.
"""

from reflector_cli.views.words.phrases import Wording, numbers_text, with_beams

WORDING: dict[str, Wording] = {
    # What is judged
    "no_interferer": with_beams("no C/I in goal {goal} for {beams}, with no other beam on the same channel"),
    "only_one_beam_judged": with_beams("only {beams} is judged (--beam)"),
    "beams_without_goals": with_beams("no goal for {beams}"),
    "goals_outside_band": with_beams("no goal within the band of {beams} (frequencies_ghz)"),
    "changed_feed_not_judged": "the feed that the surface was made for, since only a goal would judge the changed one",
    "shape_not_limited": "no limit on the error against the target shape (ripple_db)",
    "gap_not_judged": "{low_ghz:g} and {high_ghz:g} GHz are not one band (bands_ghz)",
    # Regions
    "goal_ends": "goal {goal} only to {end_deg:g}° (to_deg)",
    "region_left_behind": with_beams("the regions of {beams} do not move with feed.shift_m (steer_deg)"),
    "coverage_off_its_land": with_beams("the coverage of {beams} moves off its land with steer_deg (coverage.select)"),
    "target_extrapolated": "the target shape continues outside the coverage",
    # Masks
    "mask_only_in_cuts": lambda goal, planes_deg: f"goal {goal} only at φ = {numbers_text(planes_deg)}° (planes_deg)",
    "mask_in_azimuth": lambda goal, planes_deg: (
        f"goal {goal} only in azimuth, at φ = {numbers_text(planes_deg)}° (planes_deg)"
    ),
    "mask_cut_starts": "goal {goal} in {plane} only from {start_deg:g}°, where a cut of its file starts",
    "mask_cut_ends": "goal {goal} in {plane} only to {end_deg:g}°, where a cut of its file ends",
    "mask_frees_top": "goal {goal} does not limit the top 3 dB of its file's main beam",
    "mask_without_band": "the mask of goal {goal} holds at every frequency, since its file names none",
    "etsi_edition": "the envelopes of ETSI EN 302 217-4 V2.2.1, without its limits on gain and XPD",
    "fcc_link_edition": "47 CFR 101.115 as amended in 2024",
    "own_allowance": "goal {goal} may exceed its mask by {excess_db:g} dB over {percent:g}% of the angles (allow_db)",
    "mask_table_ends": "goal {goal} only to {end_deg:g}°, where its table ends",
    "s465_taken_as_receiving": "S.465 for a small dish that receives, from 2.5° (receiving)",
    "s465_taken_as_transmitting": "S.465 for a small dish that only transmits in the uplink bands (receiving)",
    "too_small_for_s580": "S.580 for a dish below its 50 wavelengths, from S.465's first angle",
    "too_small_for_s1855": "S.1855 for a dish below its 15 wavelengths",
    "fcc_amended": "47 CFR 25.209 as of 2020, with the Ka band of 2022",
    "fcc_skew_assumed": "a skew of up to 90° from the arc (skew_deg)",
    # The hardware
    "struts_not_given": "no struts (struts.count)",
    "feed_loss_not_given": lambda has_file: f"no loss in the feed{' or its file' if has_file else ''} (feed.loss_db)",
    "feed_is_formula": "the feed is exactly its formula (feed.ideal)",
    "flat_phase": "a feed with flat phase about the focus, since its file has no phase (feed.file)",
    "matched_behind_throat": "nothing behind the horn's throat reflects",
    "ideal_absorber": "an absorber that acts as a 377 Ω sheet at λ/4, for {frequency_ghz:g} GHz (shroud.frequency_ghz)",
    "perfect_polariser": "a perfect polariser (a pattern in feed.file)",
    "body_of_formula": "a feed no wider than its aperture (feed.body_m)",
    "no_body": "no blockage by the feed (feed.body_m)",
    "small_body": "a feed of {body_m:.3g} m, where a horn needs {needed_m:.2g} m (feed.body_m)",
    "roughness_not_given": "smooth mirrors (reflector.surface_rms_mm)",
    "feed_moved_by_alignment": "the feed is moved by {moved_mm:.1f} mm to suit the measured surface (--realign)",
    "instrument_noise": "the instrument's noise is no part of the surface (--noise)",
    "bought_dish_refined": "a new dish is made to the refined shape, in place of the one measured with a tape",
    "equal_powers": "equal power in all the beams of a channel, at every frequency",
    # Noise
    "sky_assumed": "{sky} (noise.sky_file)",
    "sky_leaves_out": "{left_out}",
    "up_assumed": "{up} is up (noise.up)",
    "noiseless_receiver": "no noise from the receiver (noise.receiver_k)",
    "noise_for_tilted_antenna": (
        "the whole antenna is tilted to each elevation, from the {elevation_deg:.3g}° of coverage.horizon_deg"
    ),
}
