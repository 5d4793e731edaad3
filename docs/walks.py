"""The steps that a page of docs/jobs gives its reader. The tests and the pictures both follow them.

| block | step |
|---|---|
| sh | commands. Each exits with status 0, unless its comment says "exit status N" |
| toml | text to add to the spec that `reflector init` wrote |
| text | the beginnings of some lines that the commands of the previous sh block print |
"""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from typer.testing import CliRunner

from reflector_cli.cli.main import app

JOBS = Path(__file__).parent / "jobs"


@dataclass(frozen=True)
class Command:
    arguments: list[str]
    status: int

    def run(self):
        outcome = CliRunner().invoke(app, self.arguments, catch_exceptions=False)
        assert outcome.exit_code == self.status, f"reflector {shlex.join(self.arguments)}\n{outcome.output}"
        return outcome.stdout + outcome.stderr * (self.arguments[0] == "check")


def commands(block):
    for line in block.replace("\\\n", " ").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        assert program == "reflector", line
        status = re.search(r"#.*exit status (\d+)", line)
        yield Command(arguments, int(status[1]) if status else 0)


def follow(page, run=Command.run):
    """Follow a page in the current folder. Yields each line that it quotes, with what the commands printed."""
    spec, printed = None, ""
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S):
        if language == "sh":
            printed = ""
            for command in commands(block):
                printed += run(command)
                if command.arguments[0] == "init":
                    spec = Path(command.arguments[command.arguments.index("-o") + 1])
        elif language == "toml":
            spec.write_text(f"{spec.read_text(encoding='utf-8')}\n{block}", encoding="utf-8")
        else:
            assert language == "text", f"{page.name} has a block of an unknown kind: {language!r}"
            for line in block.splitlines():
                yield line, printed
