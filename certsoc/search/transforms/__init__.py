"""Transforms of a program, each in one file with its undo. stack.py chains them.

From the user's problem up: data.py, quadratics.py, face.py, preconditioning.py.
builder.py makes auxiliary programs.
"""
