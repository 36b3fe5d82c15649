"""Names that may be something else. The format lets a name hold most punctuation, so a slip makes a new variable."""

import re
from collections import Counter
from collections.abc import Collection

from certsoc.exact.numerals import quoted
from certsoc.readers.characters import is_foreign, note_lookalikes
from certsoc.readers.lp.tokens import Tokens
from certsoc.readers.recognition import DASHES
from certsoc.readers.text import Notes, line_at

_INDEX = r"\[[^\[\]]*+\]|\([^()]*+\)"  # which may hold anything
_INDICES = re.compile(rf"(?<=.)(?:{_INDEX})")
_ORDINARY = re.compile(r"([A-Za-z_]\w*+)(?:\[[\w,]*+\]|\([\w,]*+\))?+", re.ASCII)
_WORD = re.compile(rf"(?![\d.])[\w.'#@~{{}}`]++(?:{_INDEX}|[\w.'#@~{{}}`]++)*+")
_CALL = re.compile(r"(\w++)\((.*)\)[^()]*+")
_FUNCTIONS = {"abs", "min", "max", "sum", "norm", "sqrt", "sqr", "pow", "exp", "log", "ln", "sin", "cos", "tan"}
# Currency, percent, bars, quotes, another language's comment or "!=", or the end of a sentence.
_STRAY = re.compile(r"""^[$%|"'`&#!?{]|[$%|"`&!?~.]$|;""")
# Letters that stand for something else: a Japanese length mark for a minus, a raised letter, half of a UTF-8 blank.
_FALSE_LETTER = re.compile("[A-Za-z0-9]\u30fc|[\u02b0-\u02e4\u1d2c-\u1d61\u207f]|.\xc2$")
_SUFFIXED = re.compile(r"(\w++)(?:%|[\[#@](?![0-9])|//)")  # as by a unit, or by another language's comment
_LONGEST_PRODUCT = 40  # characters of two names that run together
_ITS_OWN = "{} occurs only here, and is read as a variable of its own"
_HINTS = {",": "; names are set apart by blanks, and not by commas", ";": "; a line needs no mark at its end"}


def refuse_stray_characters(tokens: Tokens) -> None:
    places = tokens.where("V")
    names = tokens.texts[places].tolist()
    for name in dict.fromkeys(names):
        if not _ORDINARY.fullmatch(name) and (at := _stray_character(name)) is not None:
            where = "start with" if at == 0 else "end in" if at == len(name) - 1 else "hold"
            cause = f"{quoted(name)} is not read: a name cannot {where} this character{_HINTS.get(name[at], '')}"
            raise tokens.fault(places[names.index(name)], cause, at)


def _stray_character(name: str) -> int | None:
    if not name.isascii() and not name[0].isascii() and not name[0].isalpha():
        return 0
    masked = _INDICES.sub(lambda index: "_" * len(index[0]), name)
    for at, character in enumerate(masked):
        if is_foreign(character) or not name[at].isprintable():
            return at
    return len(name) - 1 if name[-1] in ",;" else None


def note_doubtful_names(names: Collection[str], text: str, notes: Notes, *, verbatim: bool) -> None:
    """A program writes whatever names its user chose. With `verbatim`, only the other variables cast doubt on one."""
    for name in names:
        if _is_formula(name, names) or (not verbatim and _looks_mistyped(name, names)):
            _note_name("{} is read as the name of one variable", name, text, notes)
    note_lookalikes(names, notes)
    if not verbatim:
        _note_split_numbers(names, text, notes)


def note_slips(rare: list[str], names: Collection[str], text: str, notes: Notes) -> None:
    """To the format, the Y of 2Y and the xy of 2xy are new variables. A `rare` one was hardly meant so."""
    spellings = Counter(map(str.lower, names) if rare else ())
    for name in rare:
        splits = range(1, len(name)) if len(name) <= _LONGEST_PRODUCT else ()
        if spellings[name.lower()] > 1:
            _note_name(f"{_ITS_OWN}; upper and lower case differ", name, text, notes)
        elif any(name[:at] in names and name[at:] in names for at in splits):
            _note_name(f"{_ITS_OWN}; a product is written [ x * y ]", name, text, notes)


def _note_name(rule: str, name: str, text: str, notes: Notes) -> None:
    """On the line where it first stands as a word, which a coefficient may touch. Only a rule's first line is shown."""
    line = 0
    if rule not in notes.found:
        found = re.search(rf"(?<![^\W\d]){re.escape(name)}(?!\w)", text)
        line = line_at(text, found.start() if found else text.find(name))
    notes.add(rule, quoted(name), line)


def _words(text: str) -> list[str]:
    if not text.isascii():
        text = "".join(" " if is_foreign(character) else character for character in text)
    return [word.rstrip(".") for word in _WORD.findall(text)]


def _is_formula(name: str, names: Collection[str]) -> bool:
    if "(" in name and (call := _CALL.fullmatch(name)):
        is_operator = call[1] in names or call[1].lower() in _FUNCTIONS
        if is_operator and any(word in names for word in _words(call[2])):
            return True
    if _ORDINARY.fullmatch(name):
        return False
    outside, words = _INDICES.sub("", name), _words(name)
    if any(map(is_foreign, outside)):
        return name[0] in DASHES or any(word != name and word in names for word in words)
    if re.search(r"/[0-9.]+$", name) or ("." in name and all(part in names for part in name.split("."))):
        return True
    return words != [name] and all(word in names for word in words)


def _looks_mistyped(name: str, names: Collection[str]) -> bool:
    if not name.isascii() and _FALSE_LETTER.search(name):
        return True
    if name.isalnum():
        return name.lower() in ("inf", "infinity", "nan")
    if (suffixed := _SUFFIXED.match(name)) and suffixed[1] in names:
        return True
    if "(" in name and (call := _CALL.fullmatch(name)):
        is_sum = re.search(r"[-+*^]", call[2]) and any(word in names for word in _words(call[2]))
        if is_sum or call[1] in names or call[1].lower() in _FUNCTIONS:
            return True
    if _ORDINARY.fullmatch(name):
        return False
    is_unbalanced = name.count("(") != name.count(")") or name.count("{") != name.count("}")
    has_twin = "{" in name and name.replace("{", "").replace("}", "") in names  # x_{1} and x_1 are one in LaTeX
    return is_unbalanced or has_twin or bool(_STRAY.search(_INDICES.sub("_", name)))


def _note_split_numbers(names: Collection[str], text: str, notes: Notes) -> None:
    """Where a number touches a name, it may be unclear where it ends: 3e+2f, 2e1, 1_000x."""
    if not any(re.match(r"[eE](?:[0-9]|$)|_[0-9]{3}", name) for name in names if name[0] in "eE_"):
        return
    for found in re.finditer(r"(?<![\w.])[0-9.]++(?:([eE])[-+][0-9.]++\w++|([eE][0-9]\w*+|_[0-9]{3}\w*+))", text):
        if (found[1] or found[2]) in names:
            if "_" in (found[2] or "")[:1]:
                rule = "in {}, the number ends before the underscore, and the rest is read as a name"
            else:
                rule = "in {}, the e is read as an exponent, and not as a variable; set a variable off by a blank"
            notes.add(rule, quoted(found[0]), 0 if rule in notes.found else line_at(text, found.start()))
