"""The parts that an antenna's field is made of."""

from collections.abc import Iterable

from reflector_cli.common.errors import InputError

# The currents on the mirrors' faces, those along their rims, the feed's own radiation, and all that is scattered by
# metal in the way.
TERMS = ("po", "edge", "feed", "blockage")
CLEAR_TERMS = TERMS[:-1]


def checked_terms(given: Iterable[str] | None) -> tuple[str, ...]:
    """All of them by default. A string may list several, separated by commas."""
    if given is None:
        return TERMS
    words = {
        word.strip().lower() for text in ([given] if isinstance(given, str) else given) for word in text.split(",")
    }
    if not words or words - set(TERMS):
        raise InputError(f"`terms` {','.join(sorted(words))!r}: must be one or more of {', '.join(TERMS)}")
    return tuple(term for term in TERMS if term in words)
