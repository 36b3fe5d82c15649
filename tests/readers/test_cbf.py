from fractions import Fraction

import pytest

from certsoc.errors import InputError, InputWarning
from certsoc.model.problem import Problem
from certsoc.readers import parse_problem

TEXT = """# every cone
VER
3
OBJSENSE
MAX

VAR
5 3
L- 1
QR 3
F 1
INT
1
4
CON
3 2
Q 2
L= 1
OBJACOORD
1
4 1e-30
OBJBCOORD
-2.5
ACOORD
2
2 0 0.1
0 3 -7
BCOORD
1
1 .25
"""
EXPECTED = Problem(
    [[0, 0, 0, -7, 0], [0] * 5, [Fraction(1, 10), 0, 0, 0, 0]],
    [0, Fraction(1, 4), 0],
    [0, 0, 0, 0, Fraction(1, 10**30)],
    variable_cones=[("L-", 1), ("QR", 3), ("F", 1)],
    row_cones=[("Q", 2), ("L=", 1)],
    sense="max",
    constant=Fraction(-5, 2),
)


def parse(text):
    return parse_problem(text.encode(), "f.cbf")


@pytest.mark.parametrize(
    "text",
    [TEXT, TEXT.replace(" ", "\t ").replace("\n", " # note\n\n "), TEXT.lower().strip(), TEXT + "PSDVAR\n0\n"],
    ids=["clean", "loose", "lower case", "empty PSD block"],
)
def test_a_file_gives_its_exact_data(text):
    assert (parse(text).digest, parse(text).integers) == (EXPECTED.digest, (4,))


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("VER\n3", "VER\n9", 3, "version 9"),
        ("MAX", "MOST", 5, "MIN or MAX"),
        ("OBJSENSE\nMAX", "", None, "OBJSENSE is missing"),
        ("5 3", "6 3", 8, "add up to 5"),
        ("5 3", "1000000000000 3", 8, "CERTSOC_MAX_DIMENSION"),
        ("QR 3", "EXP 3", 10, "exponential cones"),
        ("QR 3", "@0:POW 3", 10, "power cones"),
        ("QR 3", "QR 1", 10, "cannot have dimension 1"),
        ("INT\n", "PSDVARRANK1\n", 12, "rank-1"),
        ("INT\n1\n4", "INT\n1\n5", 14, "variable index 5 is out of range"),
        ("0 3 -7", "3 3 -7", 27, "row index 3 is out of range"),
        ("0 3 -7", "2 0 0", 27, "duplicate entry for row 2, variable 0, first given on line 26"),
        ("0 3 -7", "0 -3 -7", 27, "expected a row index"),
        ("0 3 -7", "0 99999999999999999999 -7", 27, "expected a row index"),
        ("0.1\n0 3", "0.1 0\n3", 26, "expected a row index"),
        ("-7", "NaN", 27, "'NaN' is not a finite number"),
        ("-7", "1e999999999", 27, "CERTSOC_MAX_EXPONENT"),
        ("0.1", "0,1", 26, "decimal point"),
        ("ACOORD\n2", "ACOORD\n1", 27, "more lines than it declares"),
        ("ACOORD\n2", "ACOORD\n999999999", 28, "fewer lines than it declares"),
        ("1 .25\n", "", 29, "ends inside BCOORD"),
        ("\nBCOORD", "\nACOORD", 28, "occurs twice"),
    ],
)
def test_a_fault_gets_its_line_and_cause(old, new, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        parse(TEXT.replace(old, new))
    assert (caught.value.source, caught.value.line) == ("f.cbf", line)


def test_only_the_first_instance_is_read():
    with pytest.warns(InputWarning, match="line 31: CHANGE"):
        assert parse(TEXT + "CHANGE\nOBJBCOORD\n1\n").digest == EXPECTED.digest
