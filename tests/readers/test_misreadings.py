"""Files as people type and paste them. Each is read as meant, or gets a warning that says how, or is refused."""

import io
import re
import warnings

import pytest
import scipy.io
from support import CASES

import certsoc
from certsoc.errors import InputError, InputWarning
from certsoc.readers import parse_problem

pytestmark = pytest.mark.filterwarnings("error::certsoc.errors.InputWarning")

FAULTS = CASES / "faults"
LP = """Maximize
 gain: 3 x + 2 y - [ x ^ 2 ] / 2
Subject To
 a: x + y <= 10
 b: 2 x - y >= -2
Bounds
 -inf <= y <= 8
Generals
 x
End
"""
ROWS = " a: x + y <= 10\n b: 2 x - y >= -2\n"
SDPA = "2\n1\n2\n1 3\n0 1 1 2 -1\n1 1 1 1 1\n2 1 2 2 1\n"
MPS = "ROWS\n N c\n G r\nCOLUMNS\n x c 2\n x r -1\nBOUNDS\n UP b x 3\nENDATA\n"
CBF = "VER\n1\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\nOBJACOORD\n1\n0 -2\n"


def parse(text, encoding="utf-8"):
    return parse_problem(text.encode(encoding), "f")


def changed(text, old, new):
    assert old in text
    return text.replace(old, new)


@pytest.mark.parametrize(
    ("name", "optimum", "warning"),
    [
        ("en_dash.lp", 24, r"line 5: this dash is read as a minus.*column 8.*EN DASH"),
        ("limit_first.lp", 10, "line 5: this line is read as a row of its own"),
        ("cbc_upper_then_free.lp", -3, "line 9: 'z' keeps its upper bound"),
        ("integers.lp", -9, "line 6: 'x' is read as an integer with no upper bound"),
        ("left_constant.lp", -7, "line 4: a constant beside the variables is moved"),
        ("c_a_b_lb.mat", 4, "read as SeDuMi's Ax = b.*linprog's Ax <= b"),
    ],
)
def test_a_file_that_programs_read_differently(name, optimum, warning):
    with pytest.warns(InputWarning, match=warning):
        problem = certsoc.read(FAULTS / name)
    result = certsoc.solve(problem, gap=0, relax=True)
    assert result.lower == result.upper == optimum


@pytest.mark.parametrize(
    ("name", "cause"),
    [("superscript.lp", r"line 2: .*column 3: '²', U\+00B2"), ("semicolon.lp", r"line 2: .*column 17: ';'")],
)
def test_a_file_with_a_stray_character(name, cause):
    with pytest.raises(InputError, match=cause):
        certsoc.read(FAULTS / name)


def test_the_integers_the_costs_and_the_constant_of_a_file():
    assert certsoc.read(FAULTS / "integers_heading.dat-s").integers == (0,)
    assert certsoc.solve(certsoc.read(FAULTS / "constant_f0.mat"), gap=0).upper == -3
    with pytest.warns(InputWarning, match="line 4: this line is read as costs"):
        certsoc.read(FAULTS / "no_costs.dat-s")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("-", "\N{MINUS SIGN}"),
        ("-", "\N{EN DASH}"),
        ("-", "\N{EM DASH}"),
        ("-", "\N{NON-BREAKING HYPHEN}"),
        ("<=", "≤"),
        (">=", "⩾"),
        ("inf", "∞"),
        ("3 x", "3·x"),
        ("3 x", "3 \N{MULTIPLICATION SIGN} x"),
        ("3 x", "3*x"),
        ("x ^ 2", "x²"),
        ("x ^ 2", "x·x"),
        (" ", "\N{NO-BREAK SPACE}"),
        (" ", "\N{IDEOGRAPHIC SPACE}"),
        (" x", " \N{ZERO WIDTH SPACE}x"),
        ("\n", "\N{LEFT-TO-RIGHT MARK}\n"),
        ("Max", "\N{ZERO WIDTH SPACE}Max"),
        ("\n b:", " \\ note\N{LINE SEPARATOR} b:"),
        ("\n", "\v"),
        ("a: x + y <= 10", "".join(chr(ord(letter) + 0xFEE0) for letter in "a:x+y<=10")),
        ("x + y <= 10", "10 >= x + y"),
        ("2 x - y >= -2", "-2 <= 2 x\n - y"),
        (ROWS, " 10 >= x + y\n -2 <= 2 x - y\n"),
        (ROWS, " 10 >= x + y\n 2 x - y >= -2\n"),
        (ROWS, " x\n + y\n <= 10\n 2 x -\n y >=\n -2\n"),
        ("x + y <= 10", "-inf <= x +\n y\n <= 10"),
        ("x + y <= 10", "x + y + 0 <= 10"),
        ("Subject To\n a: x", "st + x"),
        ("Subject To\n a: x", "ST - 0\n + x"),
        ("Subject To", "subjectto"),
        ("Subject To", "SuchThat"),
        ("Subject To", "subject"),
        ("Subject To", "such"),
        ("Generals", "gens"),
        ("Generals", "Delayed Rows\nModel Cuts\ns.c.\nsemi integers\np.i.\nbins\nGenerals"),
        ("Bounds\n -inf <= y <= 8\nGenerals", "Bounds\n x >= 0\n -inf <= y <= 8\nInts"),
    ],
)
def test_an_lp_spelling_with_one_meaning_is_read(old, new):
    problem = parse(changed(LP, old, new))
    assert (problem.digest, problem.integers, problem.variable_names) == (parse(LP).digest, (0,), ["x", "y"])


def test_typeset_characters_are_read_in_windows_1252():
    text = LP.replace("-", "\N{EN DASH}").replace("3 x", "3\xa0x").replace("x ^ 2", "x²")
    assert parse(text, "cp1252").digest == parse(LP).digest


NAMES = ["y(1,2)", "y[a,b]", "y(a_b)(2)", "y_(1,_'a')", "y_1,2_", "y.1", "y#2", "y@20a", "~r_1", "x'", "x.1", "größe"]
NAMES += ["原料", "цена", "y₁", "y_{1}", "y[5°]", "R&D", "km/h", "bins", "subject", "ints", "e", "E1", "y(-1)", "log"]


@pytest.mark.parametrize("name", NAMES)
def test_a_usual_name_is_no_cause_for_alarm(name):
    problem = parse(LP.replace("y", name))
    assert (problem.digest, problem.variable_names) == (parse(LP).digest, ["x", name])


@pytest.mark.parametrize(
    "writer",
    ["\\* model *\\", "\\ENCODING=ISO-8859-1", "\\ Created by MOSEK version 11", "\\ LP format - for model browsing."],
)
@pytest.mark.parametrize("name", ["Paris\N{EN DASH}Lyon", "area_m²", "Acme_Inc.", "share_%", "a;", "cost_€"])
def test_a_program_may_write_any_name(writer, name):
    problem = parse(f"{writer}\n{LP}".replace(" y", f" {name}"))
    assert (problem.digest, problem.variable_names) == (parse(LP).digest, ["x", name])


@pytest.mark.parametrize(("name", "encoding"), [("Часы", "cp1251"), ("原料", "gbk"), ("あい", "shift_jis")])
def test_names_in_other_code_pages_are_not_taken_for_operators(name, encoding):
    assert parse(LP.replace("y", name), encoding).digest == parse(LP).digest


@pytest.mark.parametrize("name", ["bins", "such", "gen"])
def test_a_keyword_is_a_variable_where_a_sum_needs_one(name):
    assert (
        parse(f"min {name}\nst\n x <= 1\n {name}\n + x >= 1\nend").digest == parse("min y\nst\nx<1\ny+x>1\nend").digest
    )
    assert parse(f"min\n obj:\n {name}\nst\n {name} >= 1\nend").variable_names == [name]


@pytest.mark.parametrize(
    "slip", ["x\N{EN DASH}y", "x²", "y;", "y,", "\N{MINUS SIGN}z", "x\N{ZERO WIDTH SPACE}", "abs(x)"]
)
def test_a_slip_in_a_file_that_a_program_wrote_gets_a_warning(slip):
    with pytest.warns(InputWarning, match="name of one variable|look alike"):
        parse("\\* model *\\\n" + changed(LP, "x + y <=", f"{slip} <="))


SLIPS = ["y.", "x,y", "x;y", "x.y", "x/y", "y/2", "|y|", "$y$", "y&", "y!", '"y"', "%", "y)", "{y", "inf", "abs(y)"]
SLIPS += ["max(x,y)", "x(1-y)", "sqrt(2)y", "k(x+y)", "#y", "x&y", "x,2y"]
SLIPS += ["y[EUR]", "y#profit", "y%profit", "y//profit", "yᵀ", "x\u30fcy", "yÂ"]


@pytest.mark.parametrize("slip", SLIPS)
def test_a_name_that_may_be_something_else_gets_a_warning(slip):
    with pytest.warns(InputWarning, match=f"line 4: {re.escape(repr(slip))} is read as the name of one variable"):
        parse(changed(LP, "x + y <=", f"x + 2 {slip} + y <="))


@pytest.mark.parametrize(
    ("old", "new", "meaning", "warning"),
    [
        ("2 x - y", "2x\N{MINUS SIGN}y", None, "line 5: this dash"),
        (ROWS, " 10 >= x + y\n - 2 x + y <= 2\n", " x + y <= 10\n - 2 x + y <= 2\n", "line 5: .* a row of its own"),
        ("x + y <= 10", "1 <= x\n - y <= 10", "1 <= x - y <= 10", "line 5: .* the end of the range"),
        (ROWS, " x + y\n - x >= -2\n", " y + 0 x >= -2\n", "line 5: .* lack its relation"),
        ("To\n a: x", "To limits\n - x", "To\n a: limits - x", "line 3: 'limits' occurs only here"),
        ("\n gain: 3", " gain\n - 3", "\n gain - 3", "line 1: 'gain' occurs only here"),
        ("Bounds\n -inf <= y <= 8", "Bounds: y >= -8", " y >= -8", "line 6: 'Bounds:' is read as the label"),
        (" a: x + y", " a - x + y", " a: z - x + y", "line 4: 'a' occurs only here.*a label ends in a colon"),
        ("2 x - y", "2x - 2Y", "2 x - 2 z", "line 5: 'Y' occurs only here.*upper and lower case differ"),
        ("2 x - y", "2xy", "2 z", "line 5: 'xy' occurs only here.*a product is written"),
        (" a: x + y <= 10\n b:", " x+y<=10;b:", "", "all of 'x.y<=10;b' is read as a label"),
        (" -inf <= y <= 8", " y <= 8\n y Free", None, "line 8: 'y' keeps its upper bound"),
        ("Generals", "Integers", None, "line 9: .* CPLEX and Xpress bound it by 1"),
        ("Generals", " x <= 4\nBinaries", " x <= 1\nGenerals", "line 10: .* narrowed"),
        ("+ 2 y", r"+ 2 \cdot y", "+ 2", r"line 2: .cdot is not read as LaTeX"),
        ("x + y <=", "x+2e+1y+e <=", "x + 20 y + e <=", "line 4: in '2e.1y', the e is read as an exponent"),
        ("+ 2 y", r"+ 2\*y", "+ 2", r"line 2: .\* is not read as LaTeX or Markdown"),
        (" a: x + y <= 10\n b:", " x+y<=10b:", "", "all of 'x.y<=10b' is read as a label"),
        ("+ 2 y", r"+ 2\mathit{y}", "+ 2", r"line 2: .mathit is not read as LaTeX"),
        (ROWS, "1. x + y <= 10\n2. x >= 1\n", " x + y <= 10\n 2 x >= 1\n", "line 4: .* read as coefficients"),
        (ROWS, "-----\n x + y <= 10\n", " - x + y <= 10\n", "line 4: each dash of this line is read as a minus"),
        (ROWS, " x <= 1\n \N{EM DASH} \N{EM DASH}\n y <= 2\n", " x <= 1\n y <= 2\n", "line 5: each dash"),
        ("-inf <= y <= 8", "0 <= x <= 2 y <= 8", "x <= 2\n y <= 8", "line 7: 'y' begins a bound of its own"),
        ("x + y <=", "x + 2e1 y + e1 <=", "x + 20 y + e1 <=", "the e is read as an exponent"),
        ("x + y <=", "x + 1_000y <=", "x + z <=", "ends before the underscore"),
        ("x + y <=", "\N{CYRILLIC SMALL LETTER HA} + y <=", "z + y <=", "look alike"),
        ("x + y <=", "\N{MATHEMATICAL ITALIC SMALL X} + y <=", "z + y <=", "look alike"),
        ("x + y <=", "z₁ + z1 <=", "z + w <=", "look alike"),
        ("x + y <=", "z_{1} + z_1 <=", "z + w <=", "name of one variable"),
    ],
)
def test_an_lp_warning_says_which_reading_holds(old, new, meaning, warning):
    text = LP.replace(" - [ x ^ 2 ] / 2", "")
    with pytest.warns(InputWarning, match=warning):
        problem = parse(changed(text, old, new))
    assert problem.digest == parse(changed(text, old, old if meaning is None else meaning)).digest


@pytest.mark.parametrize(
    "rows",
    [
        "a: x + xy <= 1\n b: y - xy <= 1",
        "a: x + Y <= 1\n b: y <= 1\nbounds\n Y <= 1",
        "s - x = 1\n y <= 1",
        "x[1] + y <= 1",
    ],
)
def test_a_variable_that_is_plainly_meant_is_no_cause_for_alarm(rows):
    assert parse(f"min x + y\nst\n {rows}\nend").shape[1] == 3


CBC = "\\Problem name: m\n\nMinimize\nOBJROW: - x\nSubject To\na:  x + y <= 9\nBounds\nIntegers\nx y \nEnd\n"


def test_the_integers_of_a_file_that_cbc_wrote_have_no_upper_bound():
    assert certsoc.solve(parse(CBC), gap=0, relax=True).upper == -9


@pytest.mark.parametrize(
    ("old", "new"), [("OBJROW", " obj"), ("\nIntegers", "\n\nIntegers"), ("y \n", "y\n"), ("Problem name: ", "")]
)
def test_a_file_that_only_resembles_those_of_cbc_keeps_the_warning(old, new):
    with pytest.warns(InputWarning, match="CPLEX and Xpress bound it by 1"):
        parse(changed(CBC, old, new))


def test_a_row_of_constants_does_not_open_a_range():
    assert parse("min x\nst\n 0 <= 2\n x <= 3\nend").digest == parse("min x\nst\n a: <= 2\n b: x <= 3\nend").digest


@pytest.mark.parametrize(
    "row",
    [
        "x + y@; <= 10",
        "x + y <= 10@;",
        "x@, y >= 0",
        "x + y <= 1@,000",
        "x + 2@(y + 1) <= 10",
        "x @* y <= 10",
        "x@·y <= 10",
        "x@² + y <= 10",
        "x@³ + y <= 10",
        "x@⁻¹ <= 10",
        "@½x <= 10",
        "x@÷2 <= 10",
        "x @± y <= 10",
        "x + y @≠ 10",
        "x + y <= 10@€",
        "x + y <= 10 @# at most",
        "x + y <= 10 @// at most",
        "x@\N{SOFT HYPHEN}y <= 10",
        "x + @“y” <= 10",
        "x + @… + y <= 10",
        "@• x <= 10",
        "@\N{ARABIC-INDIC DIGIT THREE}x <= 10",
        "x + y@\x1b <= 10",
        "x @y <= 10",
        "x + y@\N{HANGUL FILLER} <= 10",
        "x + y &le@; 10",
        "x \N{ZERO WIDTH SPACE}≤ @y",
        "∞ ≥ x + y @z",
        "10 >= x + @* y",
    ],
)
def test_a_refusal_names_the_character_and_its_column(row):
    """The @ stands before the character at fault."""
    at, line = f" a: {row}".index("@"), f" a: {row}".replace("@", "")
    with pytest.raises(InputError, match=f"line 4: .*column {at + 1}: ") as caught:
        parse(changed(LP, " a: x + y <= 10", line))
    assert (repr(line[at]) if line[at].isascii() and line[at] > " " else f"U+{ord(line[at]):04X}") in str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("Maximize\n gain:", "Maximize z =", r"line 1: .*column 12: '='"),
        ("x + y <= 10", r"x + y \le 10", r"on line 4, .le is not read as LaTeX"),
        ("x + y <= 10", "x + y\n + 2 <= - x", "line 5: expected a number as the right side"),
        ("y <= 8", "y <= 8\n x <> 3", "line 8: expected a bound .*column 5: '>'"),
        ("- [ x ^ 2 ] / 2", "- 0.5 [ x ^ 2 ]", r"line 2: .*a factor goes inside.*column 24: '\['"),
        ("Generals", "Delayed Rows", "lazy constraints"),
        ("Generals", "Model Cuts", "user cuts"),
        ("End", "s.c.\n y\nEnd", "semi-continuous"),
        ("End", "Partial Integers\n y\nEnd", "partial integer"),
    ],
)
def test_other_lp_refusals(old, new, cause):
    with pytest.raises(InputError, match=cause):
        parse(changed(LP, old, new))


@pytest.mark.parametrize(
    ("section", "integers", "warning"),
    [
        ("*INTEGER\n*1\n\n*2\n", (0, 1), None),
        ("*INTEGERS*\n*2 the second\n", (1,), None),
        ("*INTEGER variables follow\n* 1\n* and then\n*2 * too\n", (0, 1), None),
        ("* integer programs are hard\n* 2 variables\n", (), None),
        ("* Integers:\n*2\n", (1,), "line 8: this comment is read as the heading"),
        ("*INT\n*2\n", (1,), "read as the heading"),
        ("*INTEGER\n*1, 2\n", (0, 1), "line 9: all indices on this line"),
        ("*INTEGER 2\n", (1,), "line 8: all indices on this line"),
    ],
)
def test_the_integer_section_of_sdpa(section, integers, warning):
    if warning is None:
        assert parse(SDPA + section).integers == integers
    else:
        with pytest.warns(InputWarning, match=warning):
            assert parse(SDPA + section).integers == integers


@pytest.mark.parametrize(("text", "number"), [(SDPA, "2 -1"), (CBF, "0 -2")])
def test_a_comment_may_touch_a_number(text, number):
    assert parse(changed(text, number, number + ".# not 1.#INF")).digest == parse(text).digest


def test_comments_and_titles_in_sdpa():
    assert parse("% by MATLAB\n" + SDPA.replace("1 3\n", "1 3 % costs\n  * 7\n")).digest == parse(SDPA).digest
    assert parse("*INTEGER program\n* 2 variables\n" + SDPA).integers == ()
    with pytest.warns(InputWarning, match="line 1: 'Example 1' is read as a title"):
        assert parse("Example 1\n" + SDPA).digest == parse(SDPA).digest


@pytest.mark.parametrize(
    "comment", ["* rank = 3", '"rank 2', "* integer variables: 0", "* integers: 2", "* integer\n* made in May 2020"]
)
def test_a_description_above_an_sdpa_header_is_no_section(comment):
    problem = parse(f"{comment}\n{SDPA}*INTEGER\n*1\n")
    assert (problem.digest, problem.integers) == (parse(SDPA).digest, (0,))


def test_a_solution_that_cbc_wrote_is_no_sdpa_file_with_a_title():
    with pytest.raises(InputError, match="is not a problem"):
        parse("Optimal - objective value 7\n      0 x  1  0\n      1 y  2  0\n      2 z  4  0\n")


def test_five_costs_are_not_taken_for_an_entry_that_the_file_has():
    entries = "".join(f"{j} 1 {j} {j} 1\n" for j in range(1, 6))
    assert parse(f"5\n1\n5\n1 1 1 1 1\n{entries}").shape == (15, 5)


@pytest.mark.parametrize(
    ("text", "old", "new", "cause"),
    [
        (SDPA, "2 2 1\n", "2 2 1\n*INTEGER\n*1-2\n", "line 9: expected a star and one index"),
        (SDPA, "2 2 1\n", "2 2 1\n*INTEGER\n*x1\n", "line 9: expected a star and one index"),
        (SDPA, "2 2 1\n", "2 2 1\n*INTEGER\n*3\n", "line 9: .* numbered 1 to 2"),
        (SDPA, "2 2 1\n", "2 2 1\n*RANK1 blocks\n*1 here\n", "line 8: blocks of rank 1"),
        (SDPA, "2 -1", "2 2*3", "line 5"),
        (SDPA, "2 -1", "2 2 * 10^3", "line 5"),
        (SDPA, "1 3\n", "1 3 * 2\n", "line 4"),
        (SDPA, "2 -1", "2 5%", "line 5"),
        (SDPA, "-1", "\N{MINUS SIGN}1", "line 5: .*column 9: .* MINUS SIGN"),
        (MPS, "-1", "\N{EN DASH}1", "line 6: .*column 6: .* EN DASH"),
        (MPS, "x r", "x r\N{ZERO WIDTH SPACE}", "line 6: .*column 5: .* ZERO WIDTH SPACE"),
        (MPS, "c 2", "c 2 * 3", "line 5"),
        (SDPA, "2 -1", "2 -1.#IND00e+000", "line 5: '-1.#IND00e.000' is not a finite number"),
        (SDPA, "1 3\n", "1 1.#QNAN\n", "line 4: '1.#QNAN' is not a finite number"),
        (CBF, "-2", "1.#INF", "line 10: '1.#INF' is not a finite number"),
        (CBF, "-2", "\N{MINUS SIGN}2", "line 10: .*column 3: .* MINUS SIGN"),
    ],
)
def test_refusals_in_the_other_formats(text, old, new, cause):
    with pytest.raises(InputError, match=cause):
        parse(changed(text, old, new))


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [(" x r", " x\N{ZERO WIDTH SPACE} r", "look alike"), ("ENDATA", " BV b x\nENDATA", "line 9: .* narrowed")],
)
def test_mps_warnings(old, new, warning):
    with pytest.warns(InputWarning, match=warning):
        parse(changed(MPS, old, new))


def test_a_qcmatrix_on_the_objective_is_not_halved():
    with pytest.warns(InputWarning, match="line 9: QCMATRIX adds x'Qx .* Gurobi, HiGHS and Xpress add half"):
        problem = parse(changed(MPS, "ENDATA", "QCMATRIX c\n x x 3\nENDATA"))
    assert problem.digest == parse(changed(MPS, "ENDATA", "QUADOBJ\n x x 6\nENDATA")).digest


@pytest.mark.parametrize(
    ("more", "count"), [({}, 1), ({"ub": [9, 9]}, 1), ({"K": {"l": 2}}, 0), ({"lo": [0, 0]}, 0), ({"Aeq": []}, 0)]
)
def test_a_mat_file_gets_a_warning_unless_its_names_tell_the_form(more, count):
    scipy.io.savemat(file := io.BytesIO(), {"c": [1, 2], "A": [[1, 1]], "b": 4} | more)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        parse_problem(file.getvalue(), "f")
    assert ["linprog's Ax <= b" in str(warning.message) for warning in caught] == [True] * count


def test_intcon_is_no_mask():
    scipy.io.savemat(file := io.BytesIO(), {"f": [1, 2], "A": [[1, 1]], "b": 4, "intcon": [1, 1]})
    with pytest.warns(InputWarning, match="intcon has a number twice"):
        assert parse_problem(file.getvalue(), "f").integers == (0,)
