"""reflector init"""

from pathlib import Path
from typing import Annotated

import typer

from reflector_cli.cli.console import bad_input_exits, print_rows, say


def init(
    example: Annotated[str, typer.Argument(help="Which example; --list names them.")] = "paper",
    output: Annotated[Path, typer.Option("--output", "-o", help="The spec to write.")] = Path("spec.toml"),
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
    list_examples: Annotated[bool, typer.Option("--list", help="List the examples and stop.")] = False,
) -> None:
    """Write a commented example spec to start from."""
    from reflector_cli.jobs.examples import examples, write_example

    if list_examples:
        print_rows("Examples", examples().items())
        return
    with bad_input_exits():
        for path in write_example(example, output, force=force):
            say(f"wrote {path}")
