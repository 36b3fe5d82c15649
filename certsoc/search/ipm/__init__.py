"""The default method: projection and rescaling with Newton steps.

start.py makes the first iterate. path.py then repeats round.py and step.py, at the precision that ladder.py chooses.
polish.py turns an iterate into an exact point that nearly meets its equations.
"""
