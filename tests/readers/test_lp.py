import random
from fractions import Fraction

import pytest

from certsoc.errors import InputError, InputWarning
from certsoc.model.problem import Problem
from certsoc.readers import parse_problem

pytestmark = pytest.mark.filterwarnings("error::certsoc.errors.InputWarning")

TEXT = """\\ a comment
Maximize
 cost: 1.5 x - y + 2e-1 z + 7
Subject To
 low: x + 3 y >= -1
 high: - x + 2/3 z <= 4
 band: 1 <= y - z <= 3
 same: x + z = 2
Bounds
 x <= 4
 -inf <= y <= 0
 z free
Generals
 y
End
"""
MPS = """OBJSENSE MAX
ROWS
 N cost
 G low
 L high
 G band
 E same
COLUMNS
 x cost 1.5 low 1
 x high -1 same 1
 y cost -1 low 3
 y band 1
 z cost 0.2 high 2/3
 z band -1 same 1
RHS
 cost -7 low -1
 high 4 band 1
 same 2
RANGES
 band 2
BOUNDS
 UP x 4
 MI y
 UI y 0
 FR z
{}ENDATA
"""


def parse(text):
    return parse_problem(text.encode(), "f.lp")


def changed(old, new):
    assert old in TEXT
    return TEXT.replace(old, new)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("", ""),
        ("Maximize\n cost:", "MAXIMISE"),
        ("Subject To\n", "s.t. "),
        ("Subject To", "such  that:"),
        ("Generals\n y", "gen y\nbin\nsemi"),
        ("1.5 x - y + 2e-1 z + 7", "+3+1.5x-y+2E-1z+4"),
        ("1.5 x - y", "x + .5 * x + - y"),
        ("x + 3 y >= -1", "\nx\n+ 3\ny \\ on\n=>\n- 1"),
        ("x + 3 y >= -1", "x + 3 y > -1"),
        ("- x + 2/3 z <=", "- - - x + 2/3 z =<"),
        (" low:", ""),
        (" low:", " 1-a :"),
        (" low:", " bounds:"),
        ("1 <= y - z <= 3", "3 >= y - z >= 1"),
        ("x + 3 y >= -1", "+INF >= x + 3 y >= -1"),
        ("x + 3 y >= -1", "-1 <= x + 3 y <= 1e30"),
        (" x <= 4", " 4 >= x"),
        (" x <= 4", " x >= 0\n x <= +4"),
        ("-inf <= y <= 0", "0 >= y >= -Infinity"),
        ("-inf <= y <= 0", "y Free\n y <= -0"),
        ("z free", "-1e+100 <= z <= inf"),
        ("y", "make[a-b,1]"),
        ("y", "gen"),
        ("y", "end"),
        ("y", "st"),
        ("x ", "e1 "),
    ],
)
def test_a_file_has_the_data_of_its_mps_twin(old, new):
    problem = parse(changed(old, new))
    assert (problem.digest, problem.integers) == (parse(MPS.format("")).digest, (1,))


@pytest.mark.parametrize("writer", ["LP format - for model browsing.", "SCIP STATISTICS"])
@pytest.mark.parametrize("name", ["a-b", "1st", "f[a+b]"])
def test_names_may_hold_signs_where_the_writer_sets_them_apart(writer, name):
    problem = parse(changed("a comment", writer).replace("y", name))
    assert (problem.digest, problem.variable_names) == (parse(TEXT).digest, ["x", name, "z"])


@pytest.mark.parametrize(
    ("old", "new", "section"),
    [
        ("+ 7", "+ [ - 2 x ^ 2 + 2 x * y - 4 y*y ] / 2 + 7", "QUADOBJ\n x x -2\n x y 1\n y y -4\n"),
        ("+ 7", "+ 7 - [x^2 - y * x + x^2 + 4 y^2 - x y]/2", "QUADOBJ\n x x -2\n x y 1\n y y -4\n"),
        ("<= 4\n band", "+ [ x ^2 + x * z + 3 z ^2 ] <= 4\n band", "QCMATRIX high\n x x 1\n x z .5\n z x .5\n z z 3\n"),
        ("<= 4\n band", "+ [ x ^2 ] / 2 + [ z ^ 2 ] <= 4\n band", "QCMATRIX high\n x x .5\n z z 1\n"),
    ],
)
def test_quadratic_terms(old, new, section):
    assert parse(changed(old, new)).digest == parse(MPS.format(section)).digest


@pytest.mark.parametrize(
    ("old", "new", "meaning", "warning"),
    [
        (" x <= 4", " x <= -4", " 0 <= x <= -4", "keeps its lower bound of 0"),
        (" x <= 4", " x <= 3\n x <= 4", None, "line 11: .* the last is kept"),
        (" x <= 4", " x <= 1e20", "", "read as infinite"),
        ("x + 3 y >= -1", "x + 3 y + 2 > 1", None, "line 5: a constant beside the variables is moved"),
        ("1 <= y - z <= 3", "2 <= y + 1 - z <= 4", None, "line 7: a constant"),
        (" high:", " low:", None, "line 6: the label 'low' is used again"),
        ("Bounds", "Bounds:", None, "line 9: 'Bounds:' may be a label or a keyword"),
        (" low:", " bound:\n", None, "line 5: 'bound:' may be a label"),
        ("+ 7", "- [ x ^ 2 ]", "- [ 2 x ^ 2 ] / 2", "is not halved"),
        ("+ 7", "+ 7\n\\* constant term = 5 *\\", None, "line 4: GLPK leaves"),
        ("+ 7", "+ 7 \\* more *\\ + 1", None, "what follows"),
    ],
)
def test_where_readers_disagree_one_rule_holds_with_a_warning(old, new, meaning, warning):
    with pytest.warns(InputWarning, match=warning):
        problem = parse(changed(old, new))
    assert problem.digest == parse(changed(old, old if meaning is None else meaning)).digest


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (changed(" x <= 4", " xx <= 4"), "line 10: the variable 'xx' is in no row"),
        (changed("x + z =", "x/2 + z ="), "'x/2' is read as the name of one variable"),
        (changed("x + z =", "x+z =").replace("a comment", "SCIP STATISTICS"), "'x.z' is read as the name of one"),
        (changed("Generals\n y", "general\ny").replace("y", "bin"), "'bin' is also a variable"),
    ],
)
def test_a_likely_slip_gets_a_warning(text, warning):
    with pytest.warns(InputWarning, match=warning):
        parse(text)


def test_a_binary_variable_keeps_narrower_bounds():
    fixed = parse("min x\nbounds\n x = 1\nend").digest
    assert parse("min x\nbounds\n x >= 1\nbinary\n x\nend").digest == fixed
    assert parse("ROWS\n N c\nCOLUMNS\n x c 1\nBOUNDS\n FX b x 1\n BV b x\nENDATA").digest == fixed


def test_a_row_may_be_empty_or_have_no_label():
    problem = parse("min\nst\n c2: <= 3\n x >= 1\n 0 >= -2\nend")
    assert (problem.row_names, problem.row_cones) == (["c2", "c2#2", "c3"], [("L-", 1), ("L+", 2)])


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("x + 3 y >=", "x 3 y >=", 5, "a sign or a relation after 'x'"),
        ("x + 3 y >= -1", "x + 3 y", 6, "a sign or a relation after 'y', not 'high:'"),
        ("x + 3 y >= -1", "x >= y", 5, "a number as the right side"),
        (">= -1\n high:", ">= 1 - y\n", 5, "a right side is one number"),
        (">= -1", ">= 2 y", 5, "a right side is one number"),
        (">= -1", ">= -1 <= 2", 5, "a range is written"),
        ("+ 7", "+ 7\n gen", 5, "the constraints must come before"),
        ("3 y", "3,5 y", 5, "decimal point"),
        ("3 y", "3 (y + z)", 5, "multiply brackets out"),
        ("3 y", "x * y", 5, "square brackets"),
        ("3 y", "[ y ^ 3 ]", 5, "expected 2 after"),
        ("3 y", "[ y ]", 5, "products such as"),
        ("3 y", "[ y ^ 2 ]", 5, "^f.lp, line 5: the quadratic row 'low'"),
        ("3 y", "1e999999999 y", 5, "CERTSOC_MAX_EXPONENT"),
        ("3 y", "1/0 y", 5, "not a finite number"),
        ("1 <= y - z <=", "1 <= y - z >=", 7, "both be"),
        ("1 <= y - z", "5 <= y - z", 7, "above its upper"),
        (" same:", " same: y = 1 ->", 8, "indicator constraints"),
        (" x <= 4", " 2 x <= 4", 10, "expected a bound"),
        (" x <= 4", " 1 <= x >= 4", 10, "both be"),
        ("Generals\n y", "Generals\n y, z", 14, "commas"),
        ("Generals", "Semi-Continuous", 13, "semi-continuous"),
        ("Generals", "SOS", 13, "special ordered sets"),
        ("Generals", "General Constraints", 13, "general constraints"),
        ("Generals", "Lazy Constraints", 13, "lazy constraints"),
        ("Generals", "Minimize", 13, "second objective"),
        ("Maximize", "Maximize multi-objectives", 2, "several objectives"),
        ("End\n", "", 14, "without End"),
        ("End\n", "End\n\n x >= 1", 17, "more after End"),
    ],
)
def test_a_fault_gets_its_line_and_cause(old, new, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        parse(changed(old, new))
    assert caught.value.line == line


def test_a_long_file_keeps_its_entries_and_its_line_numbers():
    rng = random.Random(0)
    rows = [[Fraction(rng.randint(-(10**20), 10**20), 10**9) for _ in range(4)] for _ in range(4000)]
    lines = ["min", "st"]
    for i, row in enumerate(rows):
        lines += [f"r{i}:", *(f"{int(value * 10**9):+}e-9 x{j}" for j, value in enumerate(row)), "= 0"]
    assert parse("\n".join([*lines, "end"])).digest == Problem(rows, variable_cones=[("L+", 4)]).digest
    with pytest.raises(InputError, match="line 20002:"):
        parse("\n".join([*lines[:20001], "+ 1 2", *lines[20001:], "end"]))


@pytest.mark.parametrize("row", ["inf <= x <= inf", "-inf >= x >= -inf", "1e30 <= x <= 1e30"])
def test_a_range_at_infinity_is_no_free_row(row):
    with pytest.raises(InputError, match="the row 'r' is required to be infinite"):
        parse_problem(f"Minimize\n x\nSubject To\n r: {row}\nEnd\n".encode(), "model.lp")
