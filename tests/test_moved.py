"""Each class that a release could pickle is found under the name that it had then."""

import importlib.util
import subprocess
import sys

PICKLED = {
    "certificate": "Certificate Convexity Cut Enclosure Ledger Shift Shrink Squares",
    "check.report": "Report Violation",
    "cones": "Cones",
    "cones.product": "Cones",
    "conic": "Conic",
    "core.statistics": "Statistics",
    "errors": "FragileWarning InputError InputWarning",
    "exact": "Matrix Vector",
    "exact.matrix": "Matrix",
    "exact.vector": "Vector",
    "formats.quadratic": "NotConvex",
    "formats.solutions.record": "Solution",
    "layout": "Layout",
    "problem": "Problem",
    "solve.readout": "Readout",
    "solve.result": "Result",
    "stages.fragility": "Fragile",
    "study.families": "Instance",
    "study.families.catalogue": "Instance",
    "study.results": "Results",
}
SCRIPT = """
import pickle, sys
for place in sys.argv[1:]:
    module, name = place.split(":")
    assert isinstance(pickle.loads(f"ccertsoc.{module}\\n{name}\\n.".encode()), type), place
import certsoc
assert callable(certsoc.check) and callable(certsoc.solve)
"""


def test_a_fresh_process_finds_every_class():
    pickled = PICKLED | {"cvxpy": "NotConvexError Proof _Objective"} if importlib.util.find_spec("cvxpy") else PICKLED
    places = [f"{module}:{name}" for module, names in pickled.items() for name in names.split()]
    done = subprocess.run([sys.executable, "-c", SCRIPT, *places], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
