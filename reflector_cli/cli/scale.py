"""The options that set a plot's scale."""

from typing import Annotated

import typer

TopOption = Annotated[
    float | None, typer.Option("--top", metavar="DBI", help="The highest level plotted [default: to fit the data]")
]
FloorOption = Annotated[
    float | None, typer.Option("--floor", metavar="DBI", help="The lowest level plotted [default: to fit the data]")
]
