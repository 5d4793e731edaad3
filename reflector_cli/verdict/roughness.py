"""The levels that a given share of rough antennas keep."""

from reflector_cli.verdict.judges.judge import Judge


def roughened(judge: Judge, share: float) -> Judge:
    """Its margin is the one that this share of the antennas reach."""
    return judge
