"""Characters that a reader of a file cannot tell by looking at them."""

import unicodedata
from collections.abc import Collection

from certsoc.errors import InputError
from certsoc.readers.text import Notes

# Cyrillic and Greek letters, and the Latin ones that they are printed like.
_TWINS = str.maketrans("аеорсухіАВЕКМНОРСТХοΑΒΕΖΗΙΚΜΝΟΡΤΥΧ", "aeopcyxiABEKMHOPCTXoABEZHIKMNOPTYX")  # noqa: RUF001
_FILLERS = "\u115f\u1160\u3164\uffa0"  # of Hangul, which count as letters and print as blanks


def described(character: str) -> str:
    if character.isascii() and character.isprintable():
        return repr(character)
    code = f"U+{ord(character):04X} {unicodedata.name(character, '')}".strip()
    return f"{character!r}, {code}" if character.isprintable() else code


def at_column(line: str, index: int) -> str:
    """The end of a message about `line[index]`."""
    return f" (column {index + 1}: {described(line[index])})"


def is_foreign(character: str) -> bool:
    """Neither printable ASCII nor a part of a word in any script. A subscript or a prime is one; a power is not."""
    if character.isascii():
        return not character.isprintable()
    if character in _FILLERS:
        return True
    category = unicodedata.category(character)
    return category[0] not in "LM" and category != "Nd" and character not in "₀₁₂₃₄₅₆₇₈₉\N{PRIME}\u2019"


def with_foreign_character(error: InputError, text: str) -> InputError:
    """A message quotes the word at fault, in which a typeset minus looks like any other."""
    line = text.split("\n", error.line)[error.line - 1] if error.line else ""
    for index, character in enumerate(line):
        if is_foreign(character) and not character.isspace() and repr(character)[1:-1] in error.cause:
            return InputError(error.cause + at_column(line, index), error.source, error.line)
    return error


def note_lookalikes(names: Collection[str], notes: Notes) -> None:
    if all(map(str.isascii, names)):
        return
    seen: dict[str, str] = {}
    for name in names:
        visible = "".join(character for character in name if not _is_invisible(character))
        twin = seen.setdefault(unicodedata.normalize("NFKC", visible).translate(_TWINS), name)
        if twin != name:
            notes.add("{} look alike, but are read as two variables", f"{twin[:40]!a} and {name[:40]!a}", 0)


def _is_invisible(character: str) -> bool:
    return unicodedata.category(character) == "Cf" or "\ufe00" <= character <= "\ufe0f"
