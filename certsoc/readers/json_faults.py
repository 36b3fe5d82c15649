"""Finds the place of what the hooks of `json.loads` refused, which they are not told."""

import re

from certsoc.errors import InputError
from certsoc.exact.numerals import parse, quoted
from certsoc.exact.work import spend
from certsoc.limits import enforce


def first_fault(text: str, string: str) -> tuple[str, int] | None:
    """The cause, and its position in the text. `string` is the pattern of a JSON string."""
    keys: list[set[str]] = [set()]
    for token in re.finditer(rf'({string})(\s*:)?|[][{{}}]|[^][{{}}",:\s]+', text):
        spend(0)
        try:
            if token[0] in ("[", "{"):
                enforce("nesting", len(keys), "the nesting depth")
                keys.append(set())
            elif token[0] in ("]", "}"):
                keys = keys[:-1] or [set()]
            elif token[2]:
                if token[1] in keys[-1]:
                    raise InputError(f"the key {quoted(token[1][1:-1])} occurs twice")
                keys[-1].add(token[1])
            elif not token[1] and token[0] not in ("true", "false", "null"):
                parse(token[0])
        except InputError as error:
            return error.cause, token.start()
    return None
