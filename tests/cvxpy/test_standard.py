"""CVXPY's own tests for solvers: each passes, or its model is refused for a cause that is named."""

import cvxpy as cp
import pytest
from cvxpy.tests import solver_test_helpers

from certsoc.cvxpy import CertSOC

STANDARD = {
    f"{group}.{name}": getattr(tests, name)
    for group, tests in vars(solver_test_helpers).items()
    if group.startswith("StandardTest")
    for name in vars(tests)
    if name.startswith("test_")
}
CAUSES = {
    "_mi_": "integer variables",
    "exp": "the exponential cone",
    "pcp": "the power cone",
    "power": "the power cone",
}
# These are for other solvers, so only their models are tried. The first two assert that CVXPY hands bounds over
# apart from the rows, and the third imports SDPA.
FOR_OTHERS = {
    "StandardTestLPs.test_lp_bound_attr": solver_test_helpers.lp_bound_attr,
    "StandardTestQPs.test_qp_bound_attr": solver_test_helpers.qp_bound_attr,
    "StandardTestLPs.test_lp_7": solver_test_helpers.lp_7,
}


@pytest.mark.filterwarnings("error::certsoc.InputWarning", "ignore:.*backend")
@pytest.mark.parametrize("name", sorted(STANDARD.keys() - FOR_OTHERS.keys()))
def test_a_standard_test_passes_or_is_refused_by_name(name):
    cause = next((cause for word, cause in CAUSES.items() if word in name), None)
    if cause is None:
        STANDARD[name](solver=CertSOC())
    else:
        with pytest.raises(cp.SolverError, match=cause):
            STANDARD[name](solver=CertSOC())


@pytest.mark.parametrize("name", FOR_OTHERS)
def test_the_model_of_a_test_for_other_solvers(name):
    helper = FOR_OTHERS[name]()
    helper.solve(CertSOC())
    helper.verify_objective(places=4)
    helper.verify_primal_values(places=4)
    helper.verify_dual_values(places=4)
