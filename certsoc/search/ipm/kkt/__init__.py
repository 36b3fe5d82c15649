"""Ways to solve a round's linear system. dense.py and sparse.py work in float64, folding.py and long.py beyond it."""
