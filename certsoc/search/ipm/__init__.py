"""The default method: a primal-dual interior-point method with Nesterov-Todd scaling and Mehrotra's corrector.

path.py is the loop. It repeats iteration.py and step.py from the iterate of start.py, until the caller's policy stops
it. precision.py chooses the arithmetic, and the KKT solver from kkt/. polish.py turns an iterate into an exact point
that nearly meets its equations.
"""
