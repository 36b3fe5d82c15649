"""What solvers write beside the plain case: made-up names, stopped runs, partial lists, and statuses without a point.

The samples have the layout of real files. The problem is max 3x + 2y - z, with the value 11 at (3, 1, 0).
"""

import json
import warnings

import pytest
from highs_support import written_by_highs

from certsoc.errors import InputError, InputWarning
from certsoc.readers import parse_problem
from certsoc.solutions.check import check_solution
from certsoc.solutions.formats import parse_solution, read_solution

pytestmark = pytest.mark.filterwarnings("error::certsoc.errors.InputWarning")

TEXT = "Maximize\n obj: 3 x + 2 y - z\nSubject To\n c1: x + y + z <= 4\n c2: x + 3 y <= 9\n c3: x - z <= 3\nEnd\n"
POINT = [3, 1, 0]
SDP = '"min x\n1\n1\n2\n1\n0 1 1 1 1\n0 1 2 2 1\n1 1 1 1 1\n1 1 2 2 1\n'


def lp(text=TEXT, name="p.lp", **renamed):
    for old, new in renamed.items():
        text = text.replace(f" {old}", f" {new}")
    with warnings.catch_warnings(action="ignore"):  # about odd names
        return parse_problem(text.encode(), name)


def parsed(text, problem=None):
    return parse_solution(text.encode(), "answer", problem or lp())


def cplex(header, values="x=3 y=1 z=0", rows=""):
    pairs = [pair.split("=") for pair in values.split()]
    variables = "".join(f'<variable name="{name}" value="{value}"/>' for name, value in pairs)
    return f"<CPLEXSolution><header {header}/>{rows}<variables>{variables}</variables></CPLEXSolution>"


def mosek(problem_status, status, values="x=0 y=0 z=0"):
    text = f"PROBLEM STATUS : {problem_status}\nSOLUTION STATUS : {status}\n\nCONSTRAINTS\n"
    text += "".join(f"{i} c{i + 1} BS 0 NONE 4 0 0\n" for i in range(3)) + "\nVARIABLES\n"
    return text + "".join(f"{j} {pair.replace('=', ' BS ')} 0 NONE 0 0\n" for j, pair in enumerate(values.split()))


def pyomo(condition, values, bound=11.0):
    solution = {"Variable": {name: {"Value": value} for name, value in values.items()}}
    sections = {"Problem": [{"Upper bound": bound}], "Solver": [{"Termination condition": condition}]}
    return json.dumps(sections | {"Solution": [solution]}, indent=4)


def glpk_raw(comment, flags):
    rows, columns = "i 1 b 0 0\ni 2 b 0 0\ni 3 b 0 0\n", "j 1 l 0 3\nj 2 l 0 2\nj 3 l 0 -1\n"
    return f"c Status:     {comment}\ns bas 3 3 {flags} 0\n" + (rows + columns + "e o f\n") * (flags != "u u")


def glpk_report(status, names, values):
    text = f"Status:     {status}\n\n   No.   Row name   St   Activity\n"
    text += "".join(f"     {i} c{i}           B              0\n" for i in (1, 2, 3)) + "   No. Column name  St\n"
    for j, (name, value) in enumerate(zip(names, values, strict=True), 1):
        start = f"{j:6} {name:12} " if len(name) <= 12 else f"{j:6} {name}\n{'':20}"
        text += f"{start}NL {value:13} {0:13} {'':13} {1:13}\n"
    return text


def sdpa(phase):
    return f"phase.value  = {phase}\nxVec = \n{{+2.000e+00}}\nyMat = \n{{\n{{ {{+9.0,+0.0 }},\n{{+0.0,+9.0 }} }}\n}}\n"


@pytest.mark.parametrize("style", range(5))
def test_highs_with_unlabelled_rows_and_ranging(tmp_path, style):
    text = TEXT.replace("c1:", "").replace("c3:", "").replace("obj:", "Obj:")
    (tmp_path / "p.lp").write_text(text)
    written = written_by_highs(tmp_path / "p.lp", style, ranging="on")
    solution = read_solution(written, lp(text))
    assert solution.x.fractions() == POINT
    assert style == 4 or check_solution(lp(text), solution).upper == 11


@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize(("sense", "sign"), [("min", 1), ("max", -1)])
def test_the_objective_among_the_rows_of_glpk_is_told_from_a_row_with_its_value(sense, sign, place):
    problem = lp(f"{sense} {sign} x\nst\n slack: {sign} y <= 9\n tight: x >= 2\nbounds\n y = 2\nend")
    rows = [f"b {2 * sign} 0", f"l 2 {sign}"]
    rows.insert(place, f"b {2 * sign} 0")
    listed = "".join(f"i {i} {row}\n" for i, row in enumerate(rows, 1))
    result = check_solution(problem, parsed(f"s bas 3 2 f f {2 * sign}\n{listed}j 1 b 2 0\nj 2 s 2 0\ne o f", problem))
    assert (result.status, result.lower, result.upper) == ("valid", 2 * sign, 2 * sign)


def test_the_objective_among_the_rows_of_glpk_lacks_its_constant():
    problem = lp("min x + 5\nst\n tight: x >= 2\n slack: 3 x <= 9\nend")
    text = "s bas 3 1 f f 7\ni 1 b 2 0\ni 2 l 2 1\ni 3 b 6 0\nj 1 b 2 0\ne o f"
    result = check_solution(problem, parsed(text, problem))
    assert (result.status, result.lower, result.upper) == ("valid", 7, 7)


def test_made_up_row_names_go_by_position_only_where_the_row_has_no_label():
    text = "Optimal - objective value 11\n0 cons0 4 2\n1 cons1 6 0\n2 cons2 3 1\n0 x 3 0\n1 y 1 0\n2 z 0 -2\n"
    assert check_solution(lp(), parsed(text)).upper == 11
    assert parsed(text, lp(c1="wood")).y is None
    assert check_solution(lp(), parsed("Dual solution (name, value):\nC1\t2\nC3\t1\nAll other\n")).upper == 11


@pytest.mark.parametrize(
    "text",
    [
        "Model status\nTime limit reached\n# Primal solution values\nFeasible\n# Columns 3\nx 0\ny 0\nz 0\n"
        "# Dual solution values\nInfeasible\n# Rows 3\nc1 0\nc2 0\nc3 0\n",
        "Columns\nIndex Status Lower Upper Primal Dual Name\n0 LB 0 inf 0 3 x\n1 LB 0 inf 0 2 y\n2 LB 0 inf 0 -1 z\n"
        "Rows\n0 BS -inf 4 0 0 c1\n1 BS -inf 9 0 0 c2\n2 BS -inf 3 0 0 c3\nModel status: Time limit reached\n",
        "Stopped on iterations - objective value 0\n0 c1 0 0\n1 c2 0 0\n2 c3 0 0\n0 x 0 3\n",
        glpk_raw("FEASIBLE", "f i"),
        glpk_report("FEASIBLE", "xyz", [0, 0, 0]),
        cplex('dualFeasible="0"', "x=0 y=0 z=0", "".join(f'<constraint name="c{i}" dual="0"/>' for i in (1, 2, 3))),
        mosek("PRIMAL_FEASIBLE", "PRIMAL_FEASIBLE"),
    ],
)
def test_a_stopped_run_is_not_blamed_for_duals_that_it_does_not_put_forward(text):
    solution = parsed(text)
    report = check_solution(lp(), solution)
    assert (solution.x.fractions(), report.status, report.claim) == ([0, 0, 0], "valid", "feasible")


def test_the_last_iterate_of_sdpa_is_no_ray_and_no_dual_solution():
    problem = lp(SDP, "p.dat-s")
    assert check_solution(problem, parsed(sdpa("pFEAS"), problem)).status == "valid"
    for phase, status in (("dUNBD", "infeasible"), ("pUNBD", "unbounded")):
        solution = parsed(sdpa(phase), problem)
        assert (solution.status, solution.ray, solution.farkas) == (status, None, None)


@pytest.mark.parametrize(
    "text, status, has_point",
    [
        (glpk_raw("INFEASIBLE (FINAL)", "u u"), "infeasible", False),
        (glpk_raw("FEASIBLE", "f f"), None, True),
        (mosek("PRIMAL_INFEASIBLE", "UNKNOWN"), "infeasible", False),
        (mosek("UNKNOWN", "NEAR_PRIMAL_INFEASIBLE_CER"), "infeasible", False),
        (mosek("PRIMAL_INFEASIBLE_OR_UNBOUNDED", "UNKNOWN"), "infeasible-or-unbounded", False),
        ('{"Task/solutions": {"integer": {"prosta": "prim_infeas", "xx": [0, 0, 0]}}}', "infeasible", False),
        (cplex('solutionStatusString="all reachable solutions enumerated, integer optimal"'), "optimal", True),
        (pyomo("infeasible", {}, float("-inf")), "infeasible", False),
        (pyomo("optimal", {"x": 3}, float("nan")), "optimal", True),
        ('{"status": "PrimalInfeasible"}', "infeasible", False),
        ('{"status": "unbounded_inaccurate"}', "unbounded", False),
        ("Status: Optimal\nx = 3\ny = 1\nz = 0\n", "optimal", True),
        ("Status: Infeasible\nx = 3\ny = 1\nz = 0\n", "infeasible", False),
    ],
)
def test_statuses(text, status, has_point):
    solution = parsed(text)
    assert (solution.status, solution.x is not None) == (status, has_point)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("rest, weights", [("c2: x >= 2", {"c1": 1, "c2": -1}), ("Bounds\n x >= 2", {"c1": 1})])
def test_the_dual_ray_of_soplex_has_either_sign_in_a_maximisation(sign, rest, weights):
    problem = lp(f"Maximize\n obj: x\nSubject To\n c1: x <= 1\n{rest}\nEnd\n")
    body = "".join(f"{name}\t{sign * weight}\n" for name, weight in weights.items())
    report = check_solution(problem, parsed(f"Dual ray (name, value):\n{body}All other entries are zero.\n", problem))
    assert (report.status, report.claim) == ("valid", "infeasible")


def test_the_infinity_of_soplex_is_no_claimed_objective():
    text = "SoPlex status : problem is solved [unbounded]\nObjective value : 1.00000000e+100\n"
    assert parsed(text + "Primal solution (name, value):\nx\t1\nAll other variables are zero.\n").objective is None


@pytest.mark.parametrize(
    "renamed, text",
    [
        ({"x": "#x"}, "objective value: 11\n# a comment\n#x 3 (obj:3)\ny 1 (obj:2)\n"),
        ({"x": "#x"}, "# Objective value = 11\n#x 3\ny 1\nz 0\n"),
        ({}, "objective value: 11\nx 3 (obj:3)\ny 1 (obj:2)\nqmatrixvar 2 (obj:1)\n"),
        ({"x": "x('New_York_City')", "y": "y(a~b)"}, glpk_report("", ["x['New York City']", "y[a-b]", "z"], POINT)),
        ({"x": "x_of_New_York_City"}, glpk_report("", ["x of New York City", "y", "z"], POINT)),
        ({"x": "x(cr_me)"}, pyomo("optimal", {"x[crème]": 3, "y": 1})),
        (
            {},
            '{"SolutionInfo":{},"Vars":[{"VTag":["z"],"X":0},{"VTag":["y"],"X":1},{"VTag":["x"],"X":3}]}',
        ),
        ({}, "z=0, y=1, x=3\n"),
        ({}, "n=3 m=3\nx 3\ny 1\nz 0\ndtype: float64\n"),
        ({}, ",z,y,x,objective\n0,0,1,3,11\n"),
        ({}, "name,solution\nx,3\n** y,1\nz,0\n"),
    ],
)
def test_names(renamed, text):
    assert parsed(text, lp(**renamed)).x.fractions() == POINT


def test_values_that_happen_to_count_are_no_index():
    assert parsed("value,cost\n1,3\n2,2\n3,-1\n").x.fractions() == [1, 2, 3]
    assert parsed("value,name\n1,z\n2,y\n3,x\n").x.fractions() == [3, 2, 1]


@pytest.mark.parametrize(
    "renamed, text, message",
    [
        ({}, '{"SolutionInfo": {}, "Vars": [{"VTag": ["x"], "X": 3}, {"VTag": ["y"], "X": 1}]}', "taken as 0"),
        ({}, pyomo("optimal", {"x": 3, "y": 1, "fixed": 2}), "no variable 'fixed'"),
        ({"x": "x2", "y": "x3", "obj": "x1"}, pyomo("optimal", {"x2": 3, "x3": 1}), "numbered alike"),
        ({"x": "X2", "y": "X1", "z": "X3"}, mosek("", "OPTIMAL", "X1=1 X2=3 X3=0"), "taken as the problem's names"),
        ({}, "first,second,third\n3,1,0\n", "taken in order"),
        ({}, "x 3 kg\ny 1 kg\nz 0 kg\n", "such as 'kg', is passed over"),
    ],
)
def test_a_doubtful_reading_is_named(renamed, text, message):
    with pytest.warns(InputWarning, match=message):
        assert parsed(text, lp(**renamed)).x.fractions() == POINT


def test_the_duals_of_the_tagged_rows_alone_are_left_out():
    variables = [{"VTag": [name], "X": value} for name, value in zip("xyz", POINT, strict=True)]
    document = {"SolutionInfo": {"Status": 2}, "Vars": variables, "Constrs": [{"CTag": ["c1"], "Pi": 2}]}
    assert parsed(json.dumps(document)).y is None


def test_a_format_without_names_says_that_the_order_matters():
    assert "solver's order" in parsed(glpk_raw("OPTIMAL", "f f")).notes[0]


@pytest.mark.parametrize(
    "text, message",
    [
        ('{"SolutionInfo": {"Status": 2, "ObjVal": 11}}', "holds no point"),
        (cplex('writeLevel="2"', "x=3"), "leaves out the continuous variables"),
        ("objective value: 9\nx 3 (obj:3)\nobjective value: 2\ny 1 (obj:2)\n", "line 3: a second solution"),
        ("No primal information available.\n", "holds no point.*SoPlex"),
        ("Index Status Lower Upper Primal Dual Name\n0 0 inf x\nObjective value: inf\n", "before it had a point"),
        (pyomo("optimal", {"x": 3, "x7": 1}), "no variable 'x7'.*symbolic_solver_labels"),
        ("z,y,w\n0,1,3\n", "no variable 'w'"),
        ("name,reduced cost\nx,0\ny,0\nz,-2\n", "'reduced cost' is no point"),
        ("x =\n\n   1.0e+03 *\n\n 0.003\n 0.001\n 0\n", "line 3: .* scales the values"),
        ("x = - 3\ny = - 1\n", "line 1: '-' is not read"),
        ("x = [3, 1, 0]\n", r"line 1: '\[3,' is not read"),
        ("(x, y, z) = (3, 1, 0)\n", r"line 1: '0\)' is not read"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parsed(text)
