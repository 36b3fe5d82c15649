"""Exposing vectors: presolve.py reads them off the rows, and hidden.py guesses them from the iterates."""
