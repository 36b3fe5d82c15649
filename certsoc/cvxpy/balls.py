"""The value of an atom as a ball: a centre, and a radius for all that rounding can explain.

The centre comes from the atom's own `numeric`, which shares nothing with CVXPY's conic form. The radii are generous
estimates and no proofs. Where one is infinite or not a number, nothing is known, and no comparison with it holds.
"""

from __future__ import annotations

import copy
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.atoms.affine.binary_operators import DivExpression
from cvxpy.utilities.power_tools import is_power2

from certsoc.cvxpy.expressions import hermitian_part
from certsoc.exact import Array

ROUNDING = 1e-11  # of the terms of a sum: float64's unit, with room for very many terms
CURVED_ROUNDING = 1e-8  # of the value of any other atom, for which CVXPY may factor a matrix
UNDERFLOW = 1e-300  # below which a product may have become 0
_UNIT = 1e-15  # a few roundings of one number

_PRODUCTS = (cp.MulExpression, cp.kron, cp.conv, cp.convolve, cp.cumprod)
_OF_MAGNITUDES = (cp.abs, cp.norm1, cp.norm_inf, cp.huber)
_INCREASING = (cp.max, cp.min, cp.maximum, cp.minimum, cp.cummax, cp.sum_largest, cp.Prod)
_OF_EIGENVALUES = (cp.lambda_max, cp.lambda_sum_largest)


@dataclass(frozen=True)
class Ball:
    centre: Any  # an array, which is sparse only for a constant
    radius: Any = 0.0  # an array of the same shape, or one number for all entries

    @staticmethod
    def unknown(shape: tuple[int, ...]) -> Ball:
        return Ball(np.zeros(shape), np.full(shape, np.inf))

    def __neg__(self) -> Ball:
        return Ball(np.asarray(-self.centre), self.radius)

    def widened(self, amount: Any) -> Ball:
        centre = dense(self.centre)
        return Ball(centre, np.broadcast_to(self.radius + amount, centre.shape))

    @property
    def low(self) -> Array:
        return self.centre - self.radius

    @property
    def high(self) -> Array:
        return self.centre + self.radius

    @property
    def least_size(self) -> Array:
        return np.maximum(abs(self.centre) - self.radius, 0)

    @property
    def greatest_size(self) -> Any:
        return abs(self.centre) if _is_sparse(self.centre) else abs(self.centre) + self.radius


class OutsideDomain(Exception):
    """An atom's argument is outside its domain by more than its radius."""


def dense(value: Any) -> Array:
    return np.asarray(value.toarray() if _is_sparse(value) else value)


def _is_sparse(value: Any) -> bool:
    """SciPy's test is slow beside the evaluation of a scalar atom, so the usual answer comes first."""
    return not isinstance(value, (np.ndarray, np.generic)) and sp.issparse(value)


def ball_of(atom: Any, arguments: list[Ball], shift: float) -> Ball:
    """`shift` is how far each row of the conic form may be missed, as it is by a point for nearby data."""
    if isinstance(atom, (AffAtom, cp.real, cp.imag)):
        return _affine(atom, arguments)
    if atom.is_constant():
        return _between(atom, [dense(argument.centre) for argument in arguments])
    if isinstance(atom, cp.QuadForm):  # CVXPY may read only one triangle, and divides it by its largest pivot
        x, matrix = arguments[0], arguments[1].centre
        unread = abs(_at(atom, [x.greatest_size, abs(matrix - matrix.T.conj())]))
        return _multilinear(atom, arguments, CURVED_ROUNDING).widened(unread + shift * abs(matrix).max())
    arguments = [argument.widened(shift) for argument in arguments]
    if isinstance(atom, cp.Power | cp.GeoMean | cp.Pnorm):
        return _with_exponent(atom, arguments[0])
    if isinstance(atom, _OF_MAGNITUDES):
        return _of_magnitudes(atom, arguments[0])
    if isinstance(atom, _INCREASING):
        corners = ((argument.centre, argument.low, argument.high) for argument in arguments)
        return _between(atom, *map(list, zip(*corners, strict=True)))
    if isinstance(atom, cp.gmatmul):  # its logarithm is linear in the logarithms
        x, centre = arguments[0], _at(atom, [arguments[0].centre])
        change = (abs(atom.A.value) @ np.log(x.centre / x.least_size)).reshape(atom.shape)
        return Ball(centre, centre * np.expm1(change + CURVED_ROUNDING) + UNDERFLOW)
    if isinstance(atom, cp.quad_over_lin):
        x, y = arguments[0], _nonnegative(arguments[1])
        return _between(atom, [x.centre, y.centre], [x.least_size, y.high], [x.greatest_size, y.least_size])
    if isinstance(atom, cp.MatrixFrac | cp.tr_inv):
        return _of_inverse(atom, arguments)
    if isinstance(atom, (*_OF_EIGENVALUES, cp.sigma_max, cp.normNuc, cp.dotsort)):
        return _lipschitz(atom, arguments)
    return Ball.unknown(atom.shape)


def is_even(power: Any) -> bool:
    """CVXPY defines these powers for negative numbers too."""
    return bool(power.p_used is not None and power.p_used == int(power.p_used) > 1 and is_power2(int(power.p_used)))


def least_eigenvalues(matrices: Ball) -> Ball:
    """Of each Hermitian part. By Weyl's inequality they move by at most the norm of the change."""
    if not np.isfinite(matrices.centre).all():
        return Ball.unknown(matrices.centre.shape[:-2])
    change = np.linalg.norm(matrices.radius + ROUNDING * abs(matrices.centre), axis=(-2, -1))
    return Ball(np.linalg.eigvalsh(hermitian_part(matrices.centre))[..., 0], change)


def _at(atom: Any, values: list[Any]) -> Array:
    return dense(atom.numeric(values)).reshape(atom.shape)


def _affine(atom: Any, arguments: list[Ball]) -> Ball:
    centres = [argument.centre for argument in arguments]
    if isinstance(atom, (cp.real, cp.imag)):
        return Ball(_at(atom, centres), arguments[0].radius)
    if isinstance(atom, DivExpression):
        top, bottom = (argument.widened(0) for argument in arguments)
        size = abs(centre := _at(atom, [top.centre, bottom.centre]))
        return Ball(centre, _at(atom, [top.greatest_size, bottom.least_size]) - size + ROUNDING * size + UNDERFLOW)
    if any(map(_is_sparse, centres)):
        if atom.is_constant() and _is_sparse(value := atom.numeric(centres)):
            return Ball(value)
    elif not isinstance(atom, _PRODUCTS):  # linear in all arguments together, which spares an evaluation
        changes = [argument.radius + ROUNDING * abs(argument.centre) for argument in arguments]
        return Ball(_at(atom, centres), abs(_at(atom, changes)))
    return _multilinear(atom, arguments, ROUNDING)


def _multilinear(atom: Any, arguments: list[Ball], rounding: float) -> Ball:
    """The atom adds up products of its arguments' entries, all with one sign. So it changes most at their sizes."""
    terms = abs(_at(atom, [abs(argument.centre) for argument in arguments]))
    greatest = abs(_at(atom, [argument.greatest_size for argument in arguments]))
    radius = abs(greatest - terms) + rounding * terms + UNDERFLOW
    return Ball(_at(atom, [argument.centre for argument in arguments]), radius)


def _between(atom: Any, centres: list[Array], *extremes: list[Array]) -> Ball:
    """The atom is least and greatest at the `extremes`."""
    centre, radius = _at(atom, centres), np.zeros(atom.shape)
    for reading in _readings(atom):
        for values in extremes or [centres]:
            radius = np.maximum(radius, abs(_at(reading, values) - centre))
    return Ball(centre, radius + CURVED_ROUNDING * abs(centre) + UNDERFLOW)


def _readings(atom: Any) -> list[Any]:
    """With the exponent as written, and with CVXPY's fraction. That these differ is a warning's matter."""
    if not getattr(atom, "approx_error", 0):
        return [atom]
    other = copy.copy(atom)
    if isinstance(atom, cp.Power):
        other.p = cp.Constant(float(atom.p_used))
    elif isinstance(atom, cp.Pnorm):
        other.p = atom.original_p
    else:
        other.w = np.array(atom.p, dtype=float) / float(sum(atom.p))
    return [atom, other]


def _of_magnitudes(atom: Any, x: Ball) -> Ball:
    return _between(atom, [abs(x.centre)], [x.least_size], [x.greatest_size])


def _with_exponent(atom: Any, x: Ball) -> Ball:
    if isinstance(atom, cp.Power):
        if atom.p_used in (0, 1):
            return Ball(np.ones(atom.shape)) if atom.p_used == 0 else x
        x = x.widened(_UNIT)  # CVXPY's cone has the rows x + 1 and x - 1, whose constants are rounded
        if is_even(atom):
            return _of_magnitudes(atom, x)
    elif isinstance(atom, cp.Pnorm):
        if atom.p >= 1:
            return _of_magnitudes(atom, x)
    else:  # likewise it has the sum and the difference of two entries; those without a weight are left out
        x = x.widened(_UNIT / ROUNDING * x.radius.max())
        if not all(limit.value(tolerance=0) for limit in atom.copy([cp.Constant(np.nan_to_num(x.high))]).domain):
            raise OutsideDomain
        return _between(atom, *([np.maximum(values, 0)] for values in (x.centre, x.low, x.high)))
    x = _nonnegative(x)
    return _between(atom, [x.centre], [x.least_size], [x.high])


def _nonnegative(x: Ball) -> Ball:
    if (x.high < 0).any():
        raise OutsideDomain
    return Ball(np.maximum(x.centre, 0), x.radius)


def _lipschitz(atom: Any, arguments: list[Ball]) -> Ball:
    """Sums of eigenvalues and singular values move by at most the nuclear norm of a change, and so its 1-norm."""
    x, *weights = arguments
    change = x.radius + ROUNDING * abs(x.centre)
    if isinstance(atom, _OF_EIGENVALUES):
        return Ball(_at(atom, [hermitian_part(x.centre)]), change.sum(axis=(-2, -1)))
    slope = weights[0].greatest_size.max() if weights else 1
    return Ball(_at(atom, [argument.centre for argument in arguments]), slope * change.sum())


def _of_inverse(atom: Any, arguments: list[Ball]) -> Ball:
    """trace(X' P^-1 X), where X is the identity for tr_inv. A change of P by d times I is at most one by d / least."""
    *factors, matrix = arguments
    least = least_eigenvalues(matrix)
    if least.high < 0:
        raise OutsideDomain
    if not least.low > 0:
        return Ball.unknown(atom.shape)
    x = factors[0] if factors else Ball(np.eye(len(matrix.centre)))
    value = np.vdot(x.centre, np.linalg.solve(hermitian_part(matrix.centre), x.centre)).real
    greatest = (np.sqrt(value) + np.linalg.norm(x.radius) / np.sqrt(least.low)) ** 2 * least.centre / least.low
    return Ball(np.full(atom.shape, value), greatest - value + CURVED_ROUNDING * value)
