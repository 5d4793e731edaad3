"""The solvers' own doubts, and what would remove each."""

from reflector_cli.views.words.phrases import Wording


def _physical_optics(mirror: str, wavelengths: float, has_struts: bool, has_disc: bool = False, **_: float) -> str:
    size = f"{wavelengths:.1f}" if wavelengths < 10 else f"{wavelengths:.0f}"
    more = " and ".join(["struts"] * has_struts + ["a disc for the horn"] * has_disc)
    return f"physical optics on a {mirror} of {size} wavelengths{more and f', with {more}'}"


def _weaker_edges(has_struts: bool) -> str:
    return f"Use a stronger taper, or {'thinner struts' if has_struts else 'larger mirrors'}"


WORDING: dict[str, Wording] = {
    "sampling": lambda is_full_wave, **_: "the full-wave mesh" if is_full_wave else "the sampling of the field",
    "physical_optics": _physical_optics,
    "feed_disc": "the wave that returns to the feed's body, with a reflection of {reflection:.2f}",
    "use_full_wave": "Use --method auto or --method full-wave",
    "struts_by_optics": "the model of the struts",
    "thinner_struts": "Use thinner struts",
    "clear_or_centred": "Keep the horn out of the beam, or put it on the axis of a symmetric antenna",
    "weaker_edges": _weaker_edges,
    "lower_reflection": "Reduce that wave with a larger dish or a ring focus",
}
