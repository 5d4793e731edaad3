"""Comparison of names that a user typed."""

from unicodedata import normalize


def folded(name: str) -> str:
    """The name in lower case and one Unicode form: macOS and Windows encode an accented letter differently."""
    return name.lower() if name.isascii() else normalize("NFKC", normalize("NFKC", name).casefold())
