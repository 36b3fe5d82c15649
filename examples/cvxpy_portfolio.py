"""The best return at a given risk, with a proof that no portfolio does better. Needs certsoc[cvxpy]."""

import cvxpy as cp
import numpy as np

import certsoc
from certsoc.cvxpy import CertSOC

returns = np.array([0.12, 0.10, 0.07, 0.03])
exposures = np.array(  # the covariance is exposures' exposures
    [
        [0.20, 0.06, 0.02, 0.00],
        [0.00, 0.15, 0.03, 0.00],
        [0.00, 0.00, 0.09, 0.00],
        [0.00, 0.00, 0.00, 0.01],
    ]
)

weights = cp.Variable(4, nonneg=True)
risk = cp.norm(exposures @ weights) <= 0.1
model = cp.Problem(cp.Maximize(returns @ weights), [cp.sum(weights) == 1, risk])
model.solve(solver=CertSOC(), gap="1e-20")

print("weights:", weights.value.round(4))
print(f"return per unit of further risk: {risk.dual_value:.4f}")

# The proof is about the float64 data above: 0.12 stands for the double nearest to 12/100.
proof = model.solver_stats.extra_stats
print(f"the best return is {float(proof.lower):.12f}, to within {float(proof.upper - proof.lower):.0e}")
print(certsoc.check(proof.problem, proof.certificate))
