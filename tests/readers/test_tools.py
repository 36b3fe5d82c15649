"""One model, as seven tools write it in two formats. It maximises 3.1x + 2.3y + 1.7z + 5."""

from fractions import Fraction

import pytest
from support import CASES

import certsoc

pytestmark = pytest.mark.filterwarnings("ignore::certsoc.errors.InputWarning")

FILES = sorted(path for path in (CASES / "tools").iterdir() if path.suffix in (".lp", ".mps"))
OPTIMA = {"lp": Fraction(3409, 30), "milp": Fraction(3409, 30), "qp": Fraction(6437, 140)}  # milp is relaxed


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_each_file_has_the_answer_of_the_model(path):
    tool, model = path.stem.split("_")
    problem = certsoc.read(path, sense="max" if tool == "glpk" else None)  # GLPK's MPS has no sense
    assert len(problem.integers) == 2 * (model == "milp")
    result = certsoc.solve(problem, relax=True, gap="1e-9")
    assert result.status == {"inf": "infeasible", "unb": "unbounded"}.get(model, "optimal")
    if result.status == "optimal":
        optimum = OPTIMA[model] - 5 * (tool in ("pulp", "glpk"))  # they leave out the constant
        if (tool, path.suffix) == ("cplex", ".mps"):  # it negates the costs, but not the constant
            optimum = 10 - optimum
        assert result.lower - 1e-12 <= optimum <= result.upper + 1e-12  # some print 17 digits of a float
