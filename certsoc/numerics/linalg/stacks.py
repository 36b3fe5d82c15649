"""Dense linear algebra on stacks of matrices, in any arithmetic. Float64 goes to LAPACK."""

import numpy as np

from certsoc.deadline import check_time
from certsoc.exact import Array
from certsoc.numerics.arithmetic import Arithmetic

_LARGE = 64  # the order from which a routine that knows the structure beats one call for the whole stack
_PANEL = 32  # columns that long arithmetic takes at once, so that most of its work is in products
_WORTH_CONVERTING = 12  # products for each entry, from which FLINT multiplies MPFR matrices faster


def transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def trimmed(arithmetic: Arithmetic, values: Array) -> Array:
    return arithmetic.trim(values.ravel()).reshape(values.shape)


def product(arithmetic: Arithmetic, left: Array, right: Array) -> Array:
    """Of two matrices, or two stacks."""
    if left.ndim == 3:
        if left.dtype == np.float64 or left.shape[-1] < _PANEL:
            return trimmed(arithmetic, left @ right)
        return np.array([product(arithmetic, *pair) for pair in zip(left, right, strict=True)])
    (m, k), n = left.shape, right.shape[1]
    if arithmetic.name == "mpfr" and m * k * n > _WORTH_CONVERTING * (m * k + k * n + m * n):
        from certsoc.numerics.linalg.dense import mpfr_product

        return mpfr_product(left, right)
    return arithmetic.product(left, right)


def triangular_product(arithmetic: Arithmetic, matrices: Array, lower: Array, *, on_left: bool = False) -> Array:
    """ML, or LM, for stacks of M and of lower triangular L."""
    if lower.dtype != np.float64 or lower.shape[-1] < _LARGE:
        return product(arithmetic, lower, matrices) if on_left else product(arithmetic, matrices, lower)
    from scipy.linalg.blas import dtrmm

    images = [dtrmm(1.0, each.T, matrix.T, side=int(on_left)).T for each, matrix in zip(lower, matrices, strict=True)]
    return images[0][None] if len(images) == 1 else np.array(images)


def symmetric_product(left: Array, right: Array) -> Array:
    """A product of floats that is known to be symmetric. Only its lower triangle is filled in."""
    result, size = np.empty((len(left), len(left))), len(left)
    step = max(2 * _LARGE, -(-size // 4))
    for begin in range(0, size, step):
        rows, end = slice(begin, begin + step), begin + step
        np.matmul(left[rows], right[:, :end], out=result[rows, :end])
    return result


def congruent(arithmetic: Arithmetic, matrices: Array, by: Array) -> Array:
    """T'MT for a stack of T, and stacks of M. Long arithmetic skips the rows of M that are zero."""
    if matrices.dtype == np.float64:
        return np.asarray(transposed(by) @ (matrices @ by))
    result = arithmetic.zeros(matrices.size).reshape(matrices.shape)
    used = (matrices != 0).any(axis=-1)
    for index in zip(*np.nonzero(used.any(axis=-1)), strict=True):
        rows = np.flatnonzero(used[index])
        factor = by[index[-1]][rows]
        result[index] = product(arithmetic, factor.T, product(arithmetic, matrices[index][np.ix_(rows, rows)], factor))
    return result


def cholesky(arithmetic: Arithmetic, matrices: Array) -> Array | None:
    """The lower factors, or None unless all are certainly definite."""
    if matrices.dtype == np.float64 and len(matrices) == 1 and matrices.shape[-1] >= _LARGE:
        from scipy.linalg.lapack import dpotrf

        upper, failure = dpotrf(matrices[0].T)
        return None if failure or not np.isfinite(upper.diagonal()).all() else np.asarray(upper.T[None])
    if matrices.dtype == np.float64:
        try:
            lower = np.linalg.cholesky(matrices)
        except np.linalg.LinAlgError:
            return None
        return lower if np.isfinite(lower.diagonal(0, -1, -2)).all() else None
    lower = arithmetic.zeros(matrices.size).reshape(matrices.shape)
    for begin in range(0, matrices.shape[-1], _PANEL):
        check_time()
        panel, done = matrices[:, begin:, begin : begin + _PANEL], lower[:, begin:, :begin]
        panel = panel - product(arithmetic, done, transposed(done[:, :_PANEL])) if begin else panel
        own = lower[:, begin:, begin : begin + _PANEL]
        for k in range(panel.shape[-1]):
            column = panel[:, k:, k] - (own[:, k:, :k] @ own[:, k, :k, None])[..., 0]
            if not arithmetic.positive(column[:, 0]).all():
                return None
            own[:, k:, k] = trimmed(arithmetic, column / arithmetic.sqrt(column[:, 0])[:, None])
    return lower


def pivoted_cholesky(arithmetic: Arithmetic, matrix: Array) -> tuple[Array, Array]:
    """An order of one matrix's rows, and its factor in that order, which is zero from a pivot that is not positive."""
    size = len(matrix)
    if matrix.dtype == np.float64:
        from scipy.linalg.lapack import dpstrf

        lower, order, rank, _ = dpstrf(matrix, tol=0.0, lower=1)
        return order - 1, np.tril(lower) * (np.arange(size) < rank)
    lower, order, left = arithmetic.zeros(matrix.size).reshape(matrix.shape), np.arange(size), matrix.diagonal().copy()
    for k in range(size):
        best = k + int(arithmetic.log2(left[order[k:]]).argmax())
        order[[k, best]] = order[[best, k]]
        rest = order[k:]
        column = matrix[rest, rest[0]] - lower[rest, :k] @ lower[rest[0], :k]
        if not arithmetic.positive(column[:1])[0]:
            break
        lower[rest, k] = arithmetic.trim(column / arithmetic.sqrt(column[:1]))
        left[rest] -= lower[rest, k] * lower[rest, k]
    return order, lower[order]


def substituted(arithmetic: Arithmetic, lower: Array, right: Array, *, backward: bool = False) -> Array:
    """Solves L x = right, or L'x = right, for one matrix L."""
    if not len(lower):
        return right
    if lower.dtype == np.float64:
        from scipy.linalg.lapack import dtrtrs

        if lower.flags.f_contiguous:
            return np.asarray(dtrtrs(lower, right, lower=1, trans=int(backward))[0])
        return np.asarray(dtrtrs(lower.T, right, lower=0, trans=int(not backward))[0])
    if backward:
        return substituted(arithmetic, lower.T[::-1, ::-1], right[::-1])[::-1]
    x = right.copy()
    for begin in range(0, len(lower), _PANEL):
        check_time()
        if begin:
            rows = lower[begin : begin + _PANEL, :begin]
            x[begin : begin + _PANEL] -= product(arithmetic, rows, x[:begin]) if x.ndim == 2 else rows @ x[:begin]
        for k in range(begin, min(begin + _PANEL, len(lower))):
            x[k : k + 1] = trimmed(arithmetic, (x[k : k + 1] - lower[k : k + 1, begin:k] @ x[begin:k]) / lower[k, k])
    return x


def inverse_traces(arithmetic: Arithmetic, lower: Array) -> Array:
    """For a stack of L, the traces of the inverses of LL'."""
    order = lower.shape[-1]
    if lower.dtype != np.float64:
        identity = arithmetic.from_floats(np.eye(order).ravel()).reshape(order, order)
        inverses = np.array([substituted(arithmetic, each, identity) for each in lower])
    elif order < _LARGE:
        inverses = np.linalg.inv(lower)
    else:
        from scipy.linalg.lapack import dtrtri

        inverses = np.array([dtrtri(each.T)[0].T for each in lower])
    return np.asarray((inverses * inverses).sum(axis=(-1, -2)))


def largest_eigenvalues(matrices: Array) -> Array:
    """Of a stack of symmetric floats. For a large one it is an estimate, which leans upward."""
    if not np.isfinite(matrices.sum()):
        return np.full(len(matrices), np.inf)
    if matrices.shape[-1] < 2 * _LARGE:
        return np.asarray(np.linalg.eigvalsh(matrices)[:, -1])
    return np.array([_lanczos(each) for each in matrices])


def _lanczos(matrix: Array, most_steps: int = 64, tolerance: float = 2e-3) -> float:
    """Stops once the largest Ritz value is that near an eigenvalue. Those below 1 need no more than that either."""
    basis, projected = np.zeros((most_steps + 1, len(matrix))), np.zeros((most_steps, most_steps))
    basis[0] = np.random.default_rng(0).standard_normal(len(matrix))
    basis[0] /= np.linalg.norm(basis[0])
    for k in range(1, most_steps + 1):
        image = matrix @ basis[k - 1]
        projected[k - 1, :k] = basis[:k] @ image
        image -= projected[k - 1, :k] @ basis[:k]
        image -= (basis[:k] @ image) @ basis[:k]
        length = np.sqrt(image @ image)
        is_exhausted = length <= 1e-12 * abs(projected[0, 0])
        if (k % 8 == 0 and k > 8) or is_exhausted:
            values, vectors = np.linalg.eigh(projected[:k, :k])
            error = abs(vectors[-1, -1]) * length
            if is_exhausted or error < tolerance * max(values[-1], 1):
                break
        basis[k] = image / length
    return float(values[-1] + error)
