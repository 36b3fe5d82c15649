"""Kitahara and Tsuchiya's algorithm, with the files named after the sections of their paper.

perceptron.py is another basic procedure. The condition number of section 6.1 is in drivers/condition.py, and the two
phases of the appendix are in stages/paper_appendix.py. docs/paper.md lists where the code differs from the paper.
"""
