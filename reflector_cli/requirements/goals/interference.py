"""The demand on a beam's carrier-to-interference ratio."""

from reflector_cli.requirements.goals.demand import MinDirectivity


class CarrierToInterference(MinDirectivity):
    """A lower limit on the co-polar level. Its judge adds the power of the other beams on the channel to that limit."""

    words, found_words = (
        "C/I of at least {} dB, with equal power in every beam",
        'the C/I is {:.2f} dB, and the strongest other beam is "{margin.interferer}"',
    )
    label, causes, judge, has_interferers = "C/I (dB)", ("null",), "interference", True
