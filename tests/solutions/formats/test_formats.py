"""Each solver's format, on one small plan whose answer was worked out on paper.

    max 3 chairs + 5 tables - waste - 2 idle + 4 stools + 10, at (1, 21/4, 0, 0, 5/2) with the value 197/4

The Gurobi, CPLEX, SCIP and GLPK samples are shortened from what those programs wrote for it, and HiGHS runs here.
"""

import gzip
import io
import re
from fractions import Fraction

import numpy as np
import pytest
from highs_support import written_by_highs
from support import corpus_file

from certsoc.errors import InputError, InputWarning
from certsoc.model.problem import Problem
from certsoc.readers import parse_problem, read
from certsoc.solutions.check import check_solution
from certsoc.solutions.formats import parse_solution, read_solution, solution_of

PLAN = """NAME plan
OBJSENSE
 MAX
ROWS
 N profit
 L wood
 G a_rather_long_row_name
 E mix
 L band
COLUMNS
 chairs profit 3 wood 1
 chairs a_rather_long_row_name 1 mix 1
 tables_of_a_long_name profit 5 wood 2
 tables_of_a_long_name a_rather_long_row_name 1 band 1
 waste profit -1 mix -1
 idle profit -2 wood 1
 stools profit 4 wood 1
RHS
 rhs wood 14 a_rather_long_row_name 1
 rhs mix 1 band 9
 rhs profit -10
RANGES
 rng band 8
BOUNDS
 UP bnd stools 2.5
ENDATA
"""
POINT = [1, Fraction(21, 4), 0, 0, Fraction(5, 2)]
VALUE = Fraction(197, 4)

WITH_DUALS = {
    "Gurobi JSON": """{ "SolutionInfo": { "Status": 2, "ObjVal": 49.25}, "Vars": [ { "VarName": "chairs", "X": 1},
{ "VarName": "tables_of_a_long_name", "X": "5.25"}, { "VarName": "stools", "X": 2.5},
{ "VarName": "MPS_Rgband", "X": 3.75}], "Constrs": [ { "ConstrName": "wood", "Slack": 0, "Pi": 2.5},
{ "ConstrName": "a_rather_long_row_name", "Pi": 0},
{ "ConstrName": "mix", "Pi": 0.5}, { "ConstrName": "band", "Pi": 0}]}""",
    "CPLEX": """<?xml version = "1.0" encoding="UTF-8" standalone="yes"?>
<CPLEXSolution version="1.2">
 <header problemName="t.mps" objectiveValue="49.25" solutionStatusString="optimal" writeLevel="1"/>
 <linearConstraints>
  <constraint name="wood" index="0" status="LL" slack="0" dual="2.5"/>
  <constraint name="a_rather_long_row_name" index="1" status="BS" slack="-5.25" dual="0"/>
  <constraint name="mix" index="2" status="LL" slack="0" dual="0.5"/>
  <constraint name="band" index="3" status="BS" slack="-3.75" dual="0"/>
 </linearConstraints>
 <variables>
  <variable name="stools" index="0" status="UL" value="2.5" reducedCost="1.5"/>
  <variable name="chairs" index="1" status="BS" value="1" reducedCost="0"/>
  <variable name="tables_of_a_long_name" index="2" status="BS" value="5.25" reducedCost="0"/>
  <variable name="waste" index="3" status="LL" value="0" reducedCost="-0.5"/>
  <variable name="idle" index="4" status="LL" value="0" reducedCost="-4.5"/>
 </variables>
</CPLEXSolution>""",
    "GLPK report": """Problem:    plan
Status:     OPTIMAL
Objective:  profit = 49.25 (MAXimum)

   No.   Row name   St   Activity     Lower bound   Upper bound    Marginal
------ ------------ -- ------------- ------------- ------------- -------------
     1 wood         NU            14                          14           2.5
     2 a_rather_long_row_name
                    B           6.25             1
     3 mix          NS             1             1             =           0.5
     4 band         B           5.25             1             9         < eps

   No. Column name  St   Activity     Lower bound   Upper bound    Marginal
------ ------------ -- ------------- ------------- ------------- -------------
     1 chairs       B              1             0
     2 tables_of_a_long_name
                    B           5.25             0
     3 waste        NL             0             0                        -0.5
     4 idle         NL             0             0                        -4.5
     5 stools       NU           2.5             0           2.5           1.5
""",
    "GLPK raw": "c Problem: plan\ns bas 4 5 f f 49.25\ni 1 u 14 2.5\ni 2 b 6.25 0\ni 3 s 1 0.5\ni 4 b 5.25 0\n"
    "j 1 b 1 0\nj 2 b 5.25 0\nj 3 l 0 -0.5\nj 4 l 0 -4.5\nj 5 u 2.5 1.5\ne o f\n",
    "MOSEK": """NAME                : plan
PROBLEM STATUS      : PRIMAL_AND_DUAL_FEASIBLE
SOLUTION STATUS     : OPTIMAL
PRIMAL OBJECTIVE    : 49.25

CONSTRAINTS
INDEX NAME  AT ACTIVITY LOWER LIMIT UPPER LIMIT DUAL LOWER DUAL UPPER
0     C1    UL 14       NONE        14          0          -2.5
1     C2    BS 6.25     1           NONE        0          0
2     C3    EQ 1        1           1           0          -0.5
3     C4    BS 5.25     1           9           0          0

VARIABLES
INDEX NAME                  AT ACTIVITY LOWER LIMIT UPPER LIMIT DUAL LOWER DUAL UPPER
0     chairs                BS 1        0           NONE        0          0
1     tables_of_a_long_name BS 5.25     0           NONE        0          0
2     waste                 LL 0        0           NONE        -0.5       0
3     idle                  LL 0        0           NONE        -4.5       0
4     stools                UL 2.5      0           2.5         0          -1.5
""",
    "MOSEK JSON": '{"Task/solutions":{"basic":{"solsta":"optimal","xx":[1,5.25,0,0,2.5],"y":[2.5,0,0.5,0]}}}',
    "SoPlex": "\nPrimal solution (name, value):\nchairs\t1\ntables_of_a_long_name\t21/4\nstools\t5/2\n"
    "All other variables are zero.\n\nDual solution (name, value):\nwood\t5/2\nmix\t1/2\n"
    "All other dual values are zero.\n\nReduced costs (name, value):\nidle\t-9/2\nAll other reduced costs are zero.\n",
    "CBLIB": "PRIMVAR\n1\n5.25\n0\n0\n2.5\n\nDUALVAR\n2.5\n0\n0.5\n0\n",
    "JSON": '{"status": "optimal", "x": [1, "21/4", 0, 0, 2.5], "y": [2.5, 0, 0.5, 0], "solver": "any"}',
}
POINT_ONLY = {
    "Gurobi": "# Solution for model plan\n# Objective value = 49.25\nchairs 1\ntables_of_a_long_name 5.25\n"
    "waste 0\nidle 0\nstools 2.5e+00\nMPS_Rgband 3.75\n",
    "SCIP": "objective value:   49.25\nchairs 1 \t(obj:3)\ntables_of_a_long_name 21/4 \t(obj:5)\nstools 2.5\n",
    "MIPLIB": "=obj= 49.25\nchairs 1\ntables_of_a_long_name 5.25\nstools 2.5\n",
}
NAMED = Problem(None, c=[0, 0, 0], variable_names=["x", "flow[1,2]", "crème brûlée"])
NAMELESS = Problem(None, c=[0, 0, 0])


@pytest.fixture(scope="module")
def plan():
    return parse_problem(PLAN.encode(), "plan")


def parsed(text, problem):
    return parse_solution(text.encode(), "answer", problem)


@pytest.mark.parametrize("name", WITH_DUALS)
def test_a_point_and_its_duals_prove_the_optimum(plan, name):
    solution = parsed(WITH_DUALS[name], plan)
    report = check_solution(plan, solution)
    assert solution.x.fractions() == POINT
    assert (report.status, report.claim, report.lower, report.upper) == ("valid", "optimal", VALUE, VALUE)


@pytest.mark.parametrize("name", POINT_ONLY)
def test_a_point_and_its_claimed_objective(plan, name):
    solution = parsed(POINT_ONLY[name], plan)
    assert (solution.x.fractions(), solution.objective, solution.y) == (POINT, VALUE, None)


@pytest.mark.parametrize("style", range(5))
@pytest.mark.parametrize("wood, status", [("14", "optimal"), ("-1", "infeasible")])
def test_every_style_that_highs_writes(tmp_path, style, wood, status):
    (tmp_path / "plan.mps").write_text(PLAN.replace("wood 14", f"wood {wood}"))
    written = written_by_highs(tmp_path / "plan.mps", style, presolve="off")
    problem = read(tmp_path / "plan.mps")
    solution = read_solution(written, problem)
    assert solution.status == status
    if status == "optimal":
        assert (solution.x.fractions(), solution.objective) == (POINT, VALUE)
        assert style == 4 or check_solution(problem, solution).upper == VALUE  # the sparse style has no duals


@pytest.mark.parametrize(
    "text",
    [
        "Dual ray (name, value):\nwood\t-1\nAll other entries are zero.\n",
        '{"SolutionInfo": {"Status": 3}, "Constrs": [{"ConstrName": "wood", "FarkasDual": 1}]}',
        '{"Task/solutions": {"basic": {"solsta": "prim_infeas_cer", "y": [1, 0, 0, 0]}}}',
        "DUALVAR\n1\n0\n0\n0\n",
    ],
)
def test_farkas_rays_in_each_solvers_signs(text):
    problem = parse_problem(PLAN.replace("wood 14", "wood -1").encode(), "plan")
    report = check_solution(problem, parsed(text, problem))
    assert (report.status, report.claim) == ("valid", "infeasible")


@pytest.mark.parametrize("text", [*WITH_DUALS.values(), *POINT_ONLY.values()])
def test_however_it_was_saved(plan, tmp_path, text):
    windows = text.replace("\n", " \r\n")
    for data in (windows.encode("utf-8-sig"), windows.encode("utf-16"), gzip.compress(text.encode())):
        (tmp_path / "ANSWER").write_bytes(data)
        assert read_solution(tmp_path / "ANSWER", plan).x.fractions() == POINT


@pytest.mark.parametrize("text", [*WITH_DUALS.values(), *POINT_ONLY.values(), "name;value\nchairs;1,5\nidle;2\n"])
@pytest.mark.filterwarnings("ignore::certsoc.errors.InputWarning")
def test_damage_raises_nothing_but_input_errors(plan, text):
    random, refused = np.random.default_rng(5), 0
    for _ in range(60):
        start, length = random.integers(len(text)), random.choice([1, 3, 20, 10**4])
        damaged = text[:start] + random.choice(["", " ", "\n", "x", "-", '"', "[]"]) + text[start + length :]
        try:
            check_solution(plan, parsed(damaged, plan))
        except InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize(
    "text",
    [
        "0.1\n-1234.5\n3\n",
        "0.1 -1234.5 3",
        "0.1,-1234.5,3",
        "0,1;-1234,5;3",
        "0,1\n-1.234,5\n3\n",
        "[ 1.0e-01 -1.2345e+03\n  3.0e+00]",
        "[[0.1], [-1234.5], [3]]",
        "Run 12 of the plan\n\nx\n1D-1\n\u22121234.5\n3.\n",
        ",value\n0,0.1\n1,-1234.5\n2,3\n",
        "x 0.1\nflow[1,2] -1234.5\ncrème brûlée 3\n",
        "crème_brûlée = 3\nx = 1/10\nflow[1,2] = -1234.5\n",
        "x,0.1\nflow[1,2],-1234.5\ncrème brûlée,3\n",
        'name,value\nx,0.1\n"flow[1,2]","-1,234.5"\ncrème brûlée,3\n',
        "sep=;\nPlan;2024;\n;;\nName;Wert\nx;0,1\nflow[1,2];-1 234,5\ncrème brûlée;3\n",
        ";name;lower;value\n0;x;0;0,1\n1;flow[1,2];-9;-1234,5\n2;crème brûlée;0;3\n",
        "\tx\t0,1\n\tflow[1,2]\t-1234,5\n\tcrème brûlée\t3\n",
        'crème brûlée,x,"flow[1,2]"\n3,0.1,-1234.5\n',
        '{"x": 0.1, "flow[1,2]": "-1234.5", "crème brûlée": 3}',
        '[["x", 0.1], ["flow[1,2]", -1234.5], {"Name": "crème brûlée", "Value": 3}]',
        "```\n\x1b[32m0.1\x1b[0m\n-1234.5\n3\n```\n",
    ],
)
def test_tables(text):
    assert parsed(text, NAMED).x.fractions() == [Fraction(1, 10), Fraction(-2469, 2), 3]


@pytest.mark.parametrize(
    "text", ["x2 7\nx0 5\nx1 6", "X[3] 7\nX[1] 5\nX[2] 6", "i,value\n3,7\n1,5\n2,6", "0 5\n1 6\n2 7"]
)
def test_numbers_stand_in_for_names(text):
    assert parsed(text, NAMELESS).x.fractions() == [5, 6, 7]


def test_names_that_are_numbers_are_names():
    problem = Problem(None, c=[0, 0, 0], variable_names=["3", "1", "2"])
    assert parsed("1 5\n2 6\n3 7\n", problem).x.fractions() == [7, 5, 6]


def test_a_table_that_leaves_variables_out_says_so():
    with pytest.warns(InputWarning, match="no value for 2 of the 3 variables"):
        solution = parsed("objective 4\nx 2\n", NAMED)
    assert (solution.x.fractions(), solution.objective) == ([2, 0, 0], 4)


BOMB = '<?xml version="1.0"?><!DOCTYPE a [<!ENTITY b "c"><!ENTITY d "&b;&b;">]><CPLEXSolution>&d;</CPLEXSolution>'


@pytest.mark.parametrize(
    "problem, text, message",
    [
        (NAMED, "", "is empty"),
        (NAMED, "Presolve removed all rows\n", "no solution format"),
        (NAMED, PLAN, "is a problem, not a solution"),
        (NAMED, '{"format": "certsoc-certificate"}', "is a certificate"),
        (NAMED, "1\n2\n", "2 values, but the problem has 3"),
        (NAMED, "1\nnan\n3\n", "line 2: 'nan' is not a finite number"),
        (NAMED, "name,value\nx,n/a\ncrème brûlée,1\n", "line 2: x: 'n/a' is not"),
        (NAMED, "y 1\nx 2\n", "line 1: the problem has no variable 'y'"),
        (NAMED, "x 1\nx 2\n", "line 2: the variable 'x' has two values"),
        (NAMED, "x\t1,234\ncrème brûlée\t2\n", "line 1: the comma in '1,234' may mark decimals or thousands"),
        (NAMED, "x;1,5\ncrème brûlée;2.5\n", "decimal points and decimal commas are mixed"),
        (NAMED, "x,1,5\ncrème brûlée,2,5\n", "not clear which column"),
        (NAMED, "Optimal - objective value 1\n0 x0 1 0\n", "line 2: x0 is a name that CBC made up.*here 'flow"),
        (NAMED, "0 x 1 0\n1 crème 2 0\n", "like CBC's, but does not begin with its status"),
        (NAMED, "# Objective value = 1\nx 1\n", "no value for 2 of the 3 variables"),
        (NAMED, "Model status\nOptimal\n# Primal solution values\n# Columns 999999999999\nx 1\n", "file ends after 1"),
        (NAMED, "1\n1e999999999\n3\n", "line 2: the exponent .* CERTSOC_MAX_EXPONENT"),
        (NAMED, "[" * 10**4, "CERTSOC_MAX_NESTING"),
        (NAMED, "<a>" * 10**4, "CERTSOC_MAX_NESTING"),
        (NAMED, BOMB, "entities are never expanded"),
        (NAMED, "[true, 1, 2]", "not a number"),
        (NAMELESS, "0,5\n1,25\n2,5\n", "not clear whether commas or blanks"),
        (NAMELESS, "x1 5\nx2 6\n", "from 0 or from 1"),
        (NAMELESS, "x0 5\ny1 6\nz2 7\n", "have no names"),
    ],
)
def test_refusals_name_their_cause(problem, text, message):
    with pytest.raises(InputError, match=f"^answer.*{message}"):
        parsed(text, problem)


@pytest.mark.parametrize("other", ["茶", "y[1]"])
def test_a_name_that_cbc_made_up_is_not_taken_for_another_variable(other):
    """From an LP file CBC calls these two x0 and x1, and it leaves out the zeros."""
    problem = Problem(None, c=[1, 1], variable_names=["x1", other])
    with pytest.raises(InputError, match="x1 is a name that CBC made up"):
        parsed("Optimal - objective value 2\n1 x1 2 0\n", problem)
    assert parsed(f"Optimal - objective value 3\n0 x1 1 0\n1 {other} 2 0\n", problem).x.fractions() == [1, 2]


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def test_npy_holds_dyadics_and_is_never_unpickled():
    assert parse_solution(npy(np.array([[0.1, 2, 3]], ">f8")), "a", NAMED).x.fractions() == [Fraction(0.1), 2, 3]
    with pytest.raises(InputError, match="nothing is unpickled"):
        parse_solution(npy(np.array([1, 2, Fraction(1, 3)], dtype=object)), "a", NAMED)
    with pytest.raises(InputError, match="does not fit the shape"):
        parse_solution(npy(np.zeros(3)).replace(b"(3,), }" + b" " * 12, b"(3000000000000,), }"), "a", NAMED)


def test_python_values(plan):
    expected = [Fraction(0.1), Fraction(1, 10), 2**70 + 1]
    values = [0.1, "0.1", 2**70 + 1]
    for value in (values, np.array(values, dtype=object), dict(zip(NAMED.variable_names, values, strict=True))):
        assert solution_of(value, NAMED).x.fractions() == expected
    with pytest.raises(InputError, match="another size"):
        solution_of(solution_of(values, NAMED), plan)
    with pytest.raises(InputError, match="must be a vector"):
        solution_of(None, NAMED)


def test_every_solution_of_the_corpus_is_read():
    index = corpus_file("index.tsv").read_text()
    entries = re.findall(r"^(solutions/\S+)\t.*problem: ([^\s;]+)(.*)", index, re.MULTILINE)
    assert len(entries) > 50
    for name, problem_name, notes in entries:
        problem = read(corpus_file(problem_name.replace("mixed-integer", "relaxed")))
        report = check_solution(problem, corpus_file(name), relax=True)
        is_wrong = "NOT a solution" in notes or "pretty" in name or "/glpk/" in name  # the last two print 6 digits
        assert report.status == ("invalid" if is_wrong else "approximate"), name
        if measured := re.search(r"in rational arithmetic: ([\d.e+-]+)", notes):
            worst = next(item for item in report.violations if not re.match("the (reduced|multiplier)", item.name))
            assert float(worst.size) == pytest.approx(float(measured[1]), rel=0.05), name


def test_the_basis_of_an_older_highs_is_passed_over(plan):
    point = "".join(f"{name} 1\n" for name in plan.variable_names)
    text = f"Model status\nOptimal\n# Primal solution values\nFeasible\n# Columns {plan.shape[1]}\n{point}"
    solution = parsed(text + "# Basis\nHiGHS v1\nValid\n# Columns 5\n1 0 0 1 0\n# Rows 3\n0 1 0\n", plan)
    assert solution.x.fractions() == [1] * plan.shape[1]


def test_a_certificate_of_illposedness_is_no_point(plan):
    with pytest.raises(InputError, match="ill-posed"):
        parsed('{"Task/solutions": {"interior": {"solsta": "dual_illposed_cer", "xx": [1]}}}', plan)
