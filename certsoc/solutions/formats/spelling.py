"""Numbers as spreadsheets spell them: decimal commas, grouped digits and typographic minus signs."""

import re

from certsoc.errors import InputError

_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u202f": "'", "\u2019": "'"})
_NUMERIC = re.compile(r"(?i)[-+]?(?:[.,]?\d(?:[\d.,']| \d{3}(?!\d))*+(?:[ed][-+]?\d+|/\d+)?|inf(?:inity)?|nan)")


def _convention(mark: str, group: str) -> re.Pattern[str]:
    return re.compile(rf"(?i)[-+]?(?:[1-9]\d{{0,2}}(?:[{group}']\d{{3}})+|\d*)(?:[{mark}]\d*)?(?:e[-+]?\d+)?")


_POINT, _COMMA = _convention(".", ","), _convention(",", ".")


def looks_numeric(cell: str) -> bool:
    """Generous: a faulty number must be refused as a number, not skipped as a title."""
    return bool(_NUMERIC.fullmatch(cell if cell.isascii() else cell.translate(_PLAIN)))


def standard_spellings(cells: list[tuple[int, str]], *, prefer_comma: bool) -> list[str]:
    """Pairs of line and text, which all follow one convention, in the spelling of `numerals.parse`."""
    texts = [re.sub(r"(?i)(?<=[\d.])d(?=[-+]?\d)", "e", text.translate(_PLAIN)) for _, text in cells]
    texts = [text.replace(" ", "'") if looks_numeric(text) else text for text in texts]
    fits = [(bool(_POINT.fullmatch(text)), bool(_COMMA.fullmatch(text))) for text in texts]
    with_comma = [at for at, text in enumerate(texts) if "," in text and any(fits[at])]
    if (True, False) in fits and (False, True) in fits:
        first, second = sorted([fits.index((True, False)), fits.index((False, True))])
        both = f"{cells[first][1]!r} on line {cells[first][0]} and {cells[second][1]!r}"
        raise InputError(f"decimal points and decimal commas are mixed: {both}", line=cells[second][0])
    decimal_comma = (False, True) in fits
    if with_comma and not decimal_comma and (True, False) not in fits:
        line, text = cells[with_comma[0]]
        if not prefer_comma or any("." in text for text in texts):
            raise InputError(f"the comma in {text!r} may mark decimals or thousands; use decimal points", line=line)
        decimal_comma = True
    spelling = str.maketrans({",": ".", ".": "", "'": ""} if decimal_comma else {",": "", "'": ""})
    return [text.translate(spelling) if any(fit) else text for text, fit in zip(texts, fits, strict=True)]
