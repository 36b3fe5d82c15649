"""Factorisations and scalings of matrices, which know nothing of cones. rational/ solves linear systems exactly."""
