"""The stages that decide a program. flow.py runs them in this order, and stops at the first answer.

1. exact_optimum.py: a linear or quadratic program exactly, from a basis or from the later stages' points.
2. central_path.py: a direct attempt at the optimum.
3. facial_reduction.py: the primal and then the dual, by the searches of interior_or_face.py. Either may turn out empty.
4. central_path.py again, or paper_appendix.py: the optimum, at whatever precision it takes.

pair.py rounds iterates, bounds.py keeps the best bounds so far, and checked.py has the checker accept every answer.
"""
