"""What certsoc raises, and warns of, when the input is at fault."""


class InputError(ValueError):
    """Input that cannot be used. The message names the file and the line where they are known."""

    def __init__(self, cause: str, source: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, source, line)
        self.cause, self.source, self.line = cause, source, line

    def __str__(self) -> str:
        place = [part for part in (self.source, self.line and f"line {self.line}") if part]
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


class InputWarning(UserWarning):
    """Input that programs read in different ways. The message says which rule certsoc followed."""


class FragileWarning(UserWarning):
    """An answer is true for the exact data, but rounding decides it. The message says what nearby data give."""
