"""The failures that a user can cause and correct. A message names a Python argument or a setting in backticks."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

# For each of these arguments, the flag is the name without its unit.
_ARGUMENTS = """beam budget correlation_mm density_tolerance_db feed_shift_mm feed_tilt_deg floor_dbi force frame jobs
keep maximize method min_curvature_radius_m noise_mm part phi_deg points profile realign refine rim_tolerance_deg seed
shard span_deg surface_rms_mm terms thickness_mm tolerance_mm top_dbi trials units uv"""
FLAGS = {name: "--" + re.sub("_(dbi?|deg|mm?)$", "", name).replace("_", "-") for name in _ARGUMENTS.split()}
FLAGS |= {"frequencies_ghz": "--freq", "levels_dbi": "--level", "path": "--output"}


def with_flags(message: str) -> str:
    """The message for the command line: `span_deg` becomes --span, and `grid.J=24` becomes --set grid.J=24."""
    message = re.sub(r"`(\w+\.\w+=\w+)`", r"--set \1", message)
    return re.sub(r"`(\w+)`", lambda name: FLAGS.get(name[1], name[0]), message)


class InputError(ValueError):
    """Bad input. `problems` holds one sentence for each mistake found."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)

    def within(self, source: object) -> "InputError":
        """The same problems, each starting with the file or key that they belong to."""
        return InputError(*(f"{source}: {problem}" for problem in self.problems))


@contextmanager
def prefixed(source: object) -> Iterator[None]:
    """Any `InputError` from this block will name the file or key that it belongs to."""
    try:
        yield
    except InputError as error:
        raise error.within(source) from error


@contextmanager
def collected(problems: list[str], source: object = None) -> Iterator[None]:
    """Adds this block's `InputError` to `problems` and continues, so that all mistakes are reported together."""
    try:
        yield
    except InputError as error:
        problems += (error if source is None else error.within(source)).problems
