"""Programs without an interior point.

presolve.py reads exposing vectors off the rows, and hidden.py guesses faces from the iterates. reduction.py holds a
program to its face, and carries points and multipliers back.
"""
