"""The failures that a user can cause and mend."""


class InputError(ValueError):
    """Bad input. `problems` holds one sentence for each mistake found."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)

    def within(self, source: object) -> "InputError":
        """The same problems, each led by the file or key that they belong to."""
        return InputError(*(f"{source}: {problem}" for problem in self.problems))
