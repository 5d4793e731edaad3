"""Names and words: comparing those that a user typed, and listing them in a message."""

from collections.abc import Sequence
from unicodedata import normalize


def folded(name: str) -> str:
    """The name in lower case and one Unicode form: macOS and Windows encode an accented letter differently."""
    return name.lower() if name.isascii() else normalize("NFKC", normalize("NFKC", name).casefold())


def and_list(words: Sequence[str]) -> str:
    """Such as: a, b and c."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last
