"""Float least-norm solutions of E d = r, and a guess at the smallest singular value of E."""

from __future__ import annotations

from typing import Any

import numpy as np

from certsoc.checker.definite import gram_row_sums
from certsoc.checker.singular import is_dense, singular_values_exceed
from certsoc.exact import Array
from certsoc.numerics.linalg.ldl import float_ldl


class Gram:
    """A factorisation of EE', shifted a little so that it exists when rows are dependent. E's entries are at most 1."""

    def __init__(self, matrix: Any) -> None:
        self.matrix = matrix
        lengths = matrix.power(2) @ np.ones(matrix.shape[1])
        self.shift = 2.0**-46 * (lengths + 1)
        if is_dense(matrix):
            from scipy.linalg import cho_factor, cho_solve

            dense = matrix.toarray()
            factor = cho_factor(dense @ dense.T + np.diag(self.shift), check_finite=False)
            self.pivots, self.solve = factor[0].diagonal() ** 2, lambda rhs: cho_solve(factor, rhs, check_finite=False)
        else:
            gram, diagonal = matrix @ matrix.T, np.arange(len(lengths))
            row = diagonal.repeat(np.diff(gram.indptr))
            above = row < gram.indices
            ldl = float_ldl(len(lengths), np.append(diagonal, row[above]), np.append(diagonal, gram.indices[above]))
            ldl.factor(np.append(gram.diagonal() + self.shift, gram.data[above]))
            self.pivots, self.solve = ldl.pivots(), ldl.solve

    def smallest_eigenvalue(self) -> float:
        """By inverse iteration, which may leave it a small factor too large."""
        vector, growth = np.random.default_rng(0).standard_normal(len(self.pivots)), 1.0
        for _ in range(8):
            vector = self.solve(vector / np.linalg.norm(vector))
            growth = float(np.linalg.norm(vector))
        return 1 / growth

    def is_provable(self, sigma: float) -> bool:
        """Whether the checker will accept this bound on the singular values. It is asked only in case of doubt."""
        longest = np.maximum(np.diff(self.matrix.indptr), min(len(self.pivots), 4096))
        errors = (longest + 16) * 2.0**-52 * gram_row_sums(self.matrix)
        return bool(sigma * sigma > 2.0**6 * errors.max()) or singular_values_exceed(self.matrix, sigma)

    def shortest(self, residual: Array) -> Array:
        move = self.matrix.T @ self.solve(residual)
        return np.asarray(move + self.matrix.T @ self.solve(residual - self.matrix @ move))

    def weights(self, row: Array) -> Array:
        """The combination of the rows of E that comes nearest to this one."""
        weights = self.solve(self.matrix @ row)
        return np.asarray(weights + self.solve(self.matrix @ (row - self.matrix.T @ weights)))
