"""Solvers of an iteration's linear system. solver.py is their interface, and ../precision.py chooses among them."""
