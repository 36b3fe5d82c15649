import random
from fractions import Fraction

import numpy as np
import pytest

from certsoc.errors import InputError, InputWarning
from certsoc.exact import Vector
from certsoc.model.problem import Problem, conic_of, form_name, layout_of
from certsoc.readers import parse_problem
from certsoc.solutions.layout import multipliers

pytestmark = pytest.mark.filterwarnings("error")

TEXT = """NAME sample
OBJSENSE
    MAX
ROWS
 N cost
 G low
 N spare
 L high
 E band
COLUMNS
 x cost 0.1 low 1
 x spare 9
 m 'MARKER' 'INTORG'
 y high 1e-12 band 1D1
 m 'MARKER' 'INTEND'
 z band 2/3
RHS
 rhs cost 5 low 1
 rhs high 2 band 3
RANGES
 rng band -2
BOUNDS
 UP bnd x 4
 MI bnd y
 UP bnd y 0
 FX bnd z 7
ENDATA
"""
EXPECTED = Problem(
    [[1, 0, 0], [0, "1e-12", 0], [0, 10, "2/3"], [0, 10, "2/3"], [1, 0, 0], [0, 0, 1]],
    [-1, -2, -1, -3, -4, -7],
    ["0.1", 0, 0],
    variable_cones=[("L+", 1), ("L-", 1), ("F", 1)],
    row_cones=[("L+", 1), ("L-", 1), ("L+", 1), ("L-", 2), ("L=", 1)],
    sense="max",
    constant=-5,
)


def parse(text):
    return parse_problem(text.encode(), "f.mps")


def fixed(text):
    """The same file in fixed columns, with a blank in every name."""
    lines = []
    for line in text.splitlines():
        words = [f"{word[0]} {word[1:] or 1}" if word.isalpha() and word.islower() else word for word in line.split()]
        if line[0] == " " and len(words) > 1:
            fields = words if len(words[0]) <= 2 else ["", *words]
            line = " {:2} {:8}  {:8}  {:>12}   {:8}  {:>12}".format(*fields, *[""] * 4).rstrip()
        lines.append(line)
    return "\n".join(lines)


SPELLINGS = {
    "free": TEXT,
    "fixed": fixed(TEXT),
    "fixed, no-break spaces": fixed(TEXT).replace("   ", " \xa0 "),
    "tabs": TEXT.replace(" ", "\t"),
    "no indent": TEXT.replace("\n ", "\n").replace("   MAX", "MAXIMIZE"),
    "no set names": TEXT.replace(" rhs", "").replace(" rng", "").replace(" bnd", ""),
    "comments": TEXT.replace(" 4\n", " 4 $ at most\n* ROWS\n\n").replace("low 1\n", "low 1 *note\n"),
    "sense on one line": TEXT.replace("OBJSENSE\n", "OBJSENSE"),
    "OBJNAME": TEXT.replace(" N spare\n", "").replace("ROWS\n", "OBJNAME\n cost\nROWS\n N spare\n"),
    "infinite bounds": TEXT.replace("MI bnd y", "LO bnd y -1e30\n UP bnd y 0").replace("UP bnd y 0\n UP", "UP"),
    "sense as PuLP writes it": "*SENSE:Maximize\n" + TEXT.replace("OBJSENSE\n    MAX\n", ""),
    "empty SOS": TEXT.replace("ENDATA", "SOS\nENDATA"),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_file_gives_its_exact_data(spelling):
    problem = parse(SPELLINGS[spelling])
    assert (problem.digest, problem.integers) == (EXPECTED.digest, (1,))


def test_messages_use_the_names_of_the_file():
    names = [form_name(parse(TEXT), form) for form in (0, 3, 6, 7)]
    assert names == ["variable x", "row low", "the upper limit of row band", "the upper bound of x"]


@pytest.mark.parametrize(
    ("kind", "width", "low", "high"), [("G", -2, 3, 5), ("L", -2, 1, 3), ("E", 2, 3, 5), ("E", -2, 1, 3)]
)
def test_ranges(kind, width, low, high):
    problem = parse(f"ROWS\n {kind} r\nCOLUMNS\n x r 1\nRHS\n r 3\nRANGES\n r {width}\nENDATA")
    assert (conic_of(problem).b.fractions(), problem.row_cones) == ([-low, -high], [("L+", 1), ("L-", 1)])


@pytest.mark.parametrize(
    ("old", "new", "meaning", "warning"),
    [
        ("UP bnd x 4", "UP bnd x -4", "UP bnd x -4\n LO bnd x 0", "keeps its lower bound of 0"),
        ("UP bnd x 4", "UP bnd x 1e20", "PL bnd x", "read as infinite"),
        ("UP bnd x 4", "UP bnd x 3\n UP bnd x 4", None, "line 24: .* the last is kept"),
        (" MI bnd y\n UP bnd y 0\n", "", " BV bnd y\n", "read as binary"),
        ("x spare 9", "x spare 9 low 8", None, "line 12: .*column 'x', row 'low' is given twice"),
        ("z band 2/3", "z band 2/3\n x spare 9", None, "not together|given twice"),
        ("band 3", "band 3\n rhs band 4", None, "the first is kept"),
        ("band 3", "band 3\n other band 4 spare 1", None, "'other' is an alternative"),
        ("rhs high", "other high", None, "'other' repeats nothing"),
        ("band -2", "band -2 cost 1", None, "has no effect"),
        ("ENDATA", "ENDATA\nQUADOBJ", None, "line 28: what follows ENDATA"),
        (TEXT[:4], "* Problem: p\n* Class: LP\n" + TEXT[:4], None, "GLPK, which wrote the file, means"),
        ("OBJSENSE", "*SENSE:Minimize\nOBJSENSE", None, "line 2: .*OBJSENSE holds"),
    ],
)
def test_where_readers_disagree_one_rule_holds_with_a_warning(old, new, meaning, warning):
    with pytest.warns(InputWarning, match=warning):
        problem = parse(TEXT.replace(old, new))
    assert problem.digest == parse(TEXT.replace(old, old if meaning is None else meaning)).digest


@pytest.mark.parametrize("layout", [str, fixed])
@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        (" L high", " X high", 8, "a type N, L, G or E"),
        (" L high", " L low", 8, "declared twice"),
        ("x spare 9", "x absent 9", 12, "not declared in ROWS"),
        ("x spare 9", "x spare NaN", 12, "not a finite number"),
        ("x spare 9", "x spare 1e999999999", 12, "CERTSOC_MAX_EXPONENT"),
        ("UP bnd x", "UP bnd w", 23, "not declared in COLUMNS"),
        ("UP bnd x", "SC bnd x", 23, "semi-continuous"),
        ("FX bnd z 7", "LO bnd z 1e30", None, "required to be infinite"),
        ("RANGES", "MYSTERY", 20, "unknown section"),
        ("ENDATA\n", "", 26, "without ENDATA"),
        ("ENDATA", "SOS\n S1 one\nENDATA", 28, "special ordered sets"),
        ("ENDATA", "CSECTION k 0 PEXP\nENDATA", 27, "QUAD or RQUAD"),
        ("ENDATA", "CSECTION k 0 RQUAD\nENDATA", 27, "too few members"),
    ],
)
def test_a_fault_gets_its_line_and_cause(layout, old, new, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        parse(layout(TEXT.replace(old, new)))
    assert caught.value.line == line


def test_a_long_file_keeps_its_entries_and_its_line_numbers():
    rng = random.Random(0)
    matrix = [[rng.randint(1, 10**30) for _ in range(5)] for _ in range(4000)]
    lines = ["ROWS", *(f" E r{i}" for i in range(5)), "COLUMNS"]
    for j, (a, b, c, d, e) in enumerate(matrix):
        lines += [f" x{j} r0 {a} r4 {e}", f" x{j} r2 {c}", "", f" x{j} r3 {d} r1 {b}"]
    expected = Problem(np.array(matrix, dtype=object).T, variable_cones=[("L+", 4000)])
    assert parse("\n".join([*lines, "ENDATA"])).digest == expected.digest
    for fault in (" x2000 r2 one", " x2000 r5 1", " x2000 r2"):
        with pytest.raises(InputError, match="line 8009:"):
            parse("\n".join([*lines[:8008], fault, *lines[8009:], "ENDATA"]))


def test_row_duals_become_multipliers_that_prove_the_optimum():
    # The optimum is x = (3, 2, 1), at the upper limit of the range, the upper bound of y and the lower bound of z.
    problem = parse(
        "ROWS\n N c\n G r\nCOLUMNS\n x c -1 r 1\n y c -3 r 1\n z c 2\n"
        "RHS\n r 1\nRANGES\n r 4\nBOUNDS\n UP y 2\n LO z 1\nENDATA"
    )
    conic = conic_of(problem)
    y = multipliers(layout_of(problem), conic, Vector.of([-1]), None)
    assert conic.dual.cones.position(conic.dual.forms(y).num).min() >= 0
    assert -conic.b.dot(y) == Fraction(-7)


def test_entries_that_scip_writes_twice_add_up():
    twice = "* SCIP STATISTICS\nROWS\n L r\nCOLUMNS\n x r 1 r 2\nQCMATRIX r\n x x 0.5\n x x 0.5\nENDATA"
    assert parse(twice).digest == parse("ROWS\n L r\nCOLUMNS\n x r 3\nQCMATRIX r\n x x 1\nENDATA").digest


def test_a_long_quadratic_section_keeps_its_entries_and_its_line_numbers():
    n, head = 12_000, ["ROWS", " N c", "COLUMNS"]
    head += [*(f" variable{j} c 1" for j in range(n)), "QUADOBJ"]
    whole, halves = ([f" variable{j} variable{j} {(j + 1) * share}" for j in range(n)] for share in (1, 0.5))
    with pytest.warns(InputWarning, match=f"line {len(head) + n + 1}: .*the values are added"):
        problem = parse("\n".join([*head, *halves, *halves, "ENDATA"]))
    assert problem.digest == parse("\n".join([*head, *whole[::-1], "ENDATA"])).digest
    with pytest.raises(InputError, match=f"line {len(head) + n + 1}: .*'w' is not declared"):
        parse("\n".join([*head, *halves, " w w 1", *halves, "ENDATA"]))
