"""Builds a problem from Python data, proves 30 digits of its optimal value, and checks the certificate."""

import certsoc

# Maximise x + y on the unit disc: the rows (1, x, y) lie in a second-order cone.
problem = certsoc.Problem(A=[[0, 0], [1, 0], [0, 1]], b=[1, 0, 0], c=[1, 1], row_cones=[("Q", 3)], sense="max")
result = certsoc.solve(problem, gap="1e-30")
print(result)
assert result.lower**2 <= 2 <= result.upper**2
assert certsoc.check(problem, result.certificate)
