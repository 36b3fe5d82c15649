"""certsoc show, and the line with a problem's size."""

import json
import subprocess
import sys

import pytest
from click.testing import CliRunner
from support import CASES, ROOT

import certsoc
from certsoc.cli import main
from certsoc.writers.algebraic import algebraic_lines

DIET = ROOT / "examples" / "diet.mps"
MODEL = """NAME model
OBJSENSE
 MAX
ROWS
 N profit
 G band
 E mix
 L disc
 L cone
COLUMNS
 x profit 0.5 band 1
 x mix -1
 MARKER 'MARKER' 'INTORG'
 n profit -1 band 2
 MARKER 'MARKER' 'INTEND'
 y mix 3 disc 1
 t profit 0
RHS
 rhs profit -7 band 1
 rhs disc 4
RANGES
 range band 2.5
BOUNDS
 FR b x
 UP b n 9
 MI b y
 UP b y -1
 LO b t 2
QUADOBJ
 x x -4
 x y 1
 y y -2
QCMATRIX disc
 x x 1
QCMATRIX cone
 y y 1
 t t -1
ENDATA
"""
SHOWN = """problem: maximise, 4 variables (1 integer), 4 rows, 5 nonzeros, 4 quadratic terms, 1 second-order cone
maximise
  0.5 x - n - 2 x^2 + x*y - y^2 + 7
rows
  band: 1 <= x + 2 n <= 3.5
  mix: -x + 3 y = 0
  disc: y + x^2 <= 4
bounds
  x free
  0 <= n <= 9
  y <= -1
  t >= 2
cones
  row cone: norm(y) <= t
integers
  n
"""


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_every_part_of_a_file(tmp_path):
    (tmp_path / "model.mps").write_text(MODEL)
    outcome = run("show", tmp_path / "model.mps")
    assert (outcome.exit_code, outcome.stdout) == (0, SHOWN)
    assert "\nmaximise\n  0.3 OATS + 0.9 MILK" in run("show", DIET, "--sense", "max").stdout
    assert run("show", tmp_path / "absent.mps").exit_code == 2


def test_cones_without_names():
    cones = {"variable_cones": [("QR", 3)], "row_cones": [("PSD*", 3)]}
    assert algebraic_lines(certsoc.Problem([[1, 0, 0], [0, 0, "1/3"], [0, 0, 0]], [0, 1, 0], **cones)) == [
        "problem: no objective, 3 variables, 3 rows, 2 nonzeros, 1 second-order cone, 1 semidefinite block",
        "minimise",
        "  0",
        "cones",
        "  x0 to x2: norm(x2)^2 <= 2 (x0) (x1), x0 >= 0, x1 >= 0",
        "  r0 to r2: a semidefinite matrix of order 2, with these entries in its lower triangle, and otherwise 0",
        "    (0, 0): x0",
        "    (1, 0): (1/3 x2 + 1) / 2",
    ]


def test_a_large_problem_is_cut_short():
    lines = algebraic_lines(certsoc.Problem([[0.1] * 100] * 1000, variable_cones=[("Q", 100)]))
    assert len(lines) < 80 and "  ... (940 more)" in lines and lines[-1].endswith("x39, ... (60 more)) <= x0")
    assert lines[4].startswith("  r0: ~0.1 x0 + ") and lines[4].endswith(" x39 ... (60 more) = 0")


@pytest.mark.parametrize(
    "arguments",
    [
        ["solve"],
        ["solve", "--time-limit", "0"],
        ["interior"],
        ["certify", DIET.with_suffix(".sol")],
        ["check", DIET.with_suffix(".sol")],
        ["check", ROOT / "tests" / "samples" / "disc.optimal.json"],
    ],
)
def test_every_result_has_the_size(arguments):
    lines = json.loads(run(arguments[0], DIET, *arguments[1:], "--json").stdout)["lines"]
    assert lines.count("problem: minimise, 3 variables, 2 rows, 6 nonzeros") == 1


def test_a_search_that_is_killed_at_the_limit_has_it_too():
    stall = "import time, certsoc.drivers.solve, certsoc.cli\n"
    stall += "import sys; sys.modules['certsoc.drivers.solve'].solve_from = lambda *_, **__: time.sleep(60)\n"
    arguments = ["solve", CASES / "faults" / "big_m.lp", "--time-limit", "1"]
    outcome = subprocess.run([sys.executable, "-c", f"{stall}certsoc.cli.main()", *arguments], capture_output=True)
    assert outcome.returncode == 3 and b"problem: minimise, 2 variables, 2 rows, 3 nonzeros" in outcome.stdout
