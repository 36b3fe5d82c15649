"""certsoc show, and the line with a problem's size."""

import json
import subprocess
import sys

import pytest
from click.testing import CliRunner
from support import CASES, ROOT

from certsoc.cli import main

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
