"""CBLIB's solution files: CLAIM, PRIMVAR and DUALVAR, with one item on each line."""

from certsoc.errors import InputError
from certsoc.solutions.formats.listing import Listing, entry, lines, negated, status_of

SIGNATURE = r"\A(?:\s*+#.*+)*+\s*+(?:CLAIM|PRIMVAR|DUALVAR|PRIMPSDVAR|DUALPSDVAR)[ \t]*$"


def read(text: str, sense: str) -> Listing:
    blocks: dict[str, list[tuple[int, str]]] = {}
    block: list[tuple[int, str]] = []
    for place, line in lines(text):
        if line in ("PRIMPSDVAR", "DUALPSDVAR"):
            raise InputError(f"{line} is not read; list all values of a matrix under PRIMVAR or DUALVAR", line=place)
        if line in blocks:
            raise InputError(f"{line} occurs twice", line=place)
        if line in ("CLAIM", "PRIMVAR", "DUALVAR"):
            block = blocks[line] = []
        elif not line.startswith("#"):
            block.append((place, line))
    x, y = ([entry(None, line, place) for place, line in blocks.get(name, [])] for name in ("PRIMVAR", "DUALVAR"))
    status = status_of(" ".join(line for _, line in blocks.get("CLAIM", [])))
    farkas = y if sense == "min" else negated(y)
    return Listing("CBLIB", status, None, x or None, y or None, x or None, farkas or None, unmarked_rays=True)
