"""The options and arguments that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def output_option(metavar: str, text: str) -> Any:
    return option(metavar, text, "--output", "-o")


JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON, one object per line.")]
QuietFlag = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]
VerboseFlag = Annotated[bool, typer.Option("--verbose", "-v", help="Print every detail.")]
SetOption = Annotated[list[str] | None, option("TABLE.KEY=VALUE", "Override a key of the spec.", "--set")]
_CHANGES = (
    "Change feed.KEY, struts.KEY, shroud.KEY, beams.NAME.KEY, goals.NAME.KEY, noise.KEY, reflector.surface_rms_mm, "
    "coverage.pointing_error_deg or analysis.KEY."
)
ChangesOption = Annotated[list[str] | None, option("TABLE.KEY=VALUE", _CHANGES, "--set")]
GoalsOption = Annotated[
    list[str] | None, option("goals.NAME.KEY=VALUE", "Add or change a goal, noise.KEY or a loss.", "--set")
]
PartOption = Annotated[
    str | None, option("main|subreflector", "Which mirror of a dual-reflector antenna [default: main]")
]
MethodOption = Annotated[
    str | None,
    option("auto|po|full-wave", "Physical optics or full wave; auto uses full wave where it must [default: auto]"),
]
BeamOption = Annotated[str | None, option("NAME", "Only this beam [default: all]", "--beam")]
FrequencyOption = Annotated[
    list[float] | None, option("GHZ", "A frequency; repeat for more [default: the spec's]", "--freq")
]
TopOption = Annotated[float | None, option("DBI", "The highest level plotted [default: to fit the data]", "--top")]
FloorOption = Annotated[float | None, option("DBI", "The lowest level plotted [default: to fit the data]", "--floor")]
ResultArgument = Annotated[Path, typer.Argument(metavar="RESULT", help="A result file, in HDF5.")]
JobsOption = Annotated[int | None, option("N", "Worker processes [default: one per core]")]
RefineFlag = Annotated[bool, typer.Option("--refine", help="Refine each design too.")]
