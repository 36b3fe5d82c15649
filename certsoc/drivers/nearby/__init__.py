"""Answers for data near the user's, where rounding decides the exact ones.

strategies.py seeks one, for `within` and for the test of every exact answer in fragility.py. Its points come from a
regularised path or from elastic.py, and shifts.py moves the data to them. sensitivity.py says when to look.
"""
