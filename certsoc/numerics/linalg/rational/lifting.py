"""The exact solution of a sparse integer system from one float64 factorisation.

Each step solves for the exact residual in floats and keeps the leading bits, which gives the binary expansion of the
solution piece by piece (Z. Wan, J. Symbolic Computation 41, 2006). Continued fractions then find its denominator.
The work follows the length of the answer, and not a bound on it.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
from gmpy2 import mpz

from certsoc.deadline import check_time, count_work
from certsoc.exact import Array, Matrix, Vector, objects
from certsoc.numerics.arithmetic.integers import bit_lengths, largest

DIGIT_BITS = 48
_LONGEST_ROW = 2**13  # two sums of that many 48-bit products fit in an int64
_LEAST_GAIN = 4  # bits in a step
_WEIGHT_BITS = 12
_LEHMER_BITS = 400


class IllConditioned(Exception):
    """float64 cannot tell the matrix from a singular one."""


def solve_by_lifting(matrix: Matrix, rhs: Array) -> Vector:
    """For a square matrix and a right-hand side of Python integers."""
    system = _System(matrix)
    random = np.random.default_rng(0)
    weights = random.integers(1, 2**_WEIGHT_BITS, len(rhs))
    # A singular matrix may reach `rhs`, but not a random vector.
    list(islice(system.digits(weights.astype(object) << system.row_bits.astype(object)), 4))

    # A random sum of the unknowns has nearly their common denominator, and is cheap to keep.
    digits, total, bits, next_try = [], mpz(0), 0, 128
    for digit, exponent in system.digits(rhs):
        digits.append((digit, exponent))
        total, bits = total << max(-exponent - bits, 0), max(-exponent, bits)
        total += ((mpz(weights @ (digit >> 24)) << 24) + mpz(weights @ (digit & 0xFFFFFF))) << (exponent + bits)
        if bits >= next_try:
            next_try = bits + bits // 4
            # The last digit may be wrong in all but its leading bits.
            den = _denominator(total, bits, DIGIT_BITS + _WEIGHT_BITS + len(rhs).bit_length())
            if den and (solution := system.solution(digits, den, rhs)):
                return solution
    if not digits:
        return Vector.zeros(len(rhs))
    num, exponent = _assemble(digits)
    return Vector(num << (system.col_shifts + max(exponent, 0)), mpz(1) << max(-exponent, 0))


class _System:
    """An integer matrix with its columns shifted to like sizes, and the float factors of that."""

    def __init__(self, matrix: Matrix) -> None:
        from scipy.sparse import csr_array
        from scipy.sparse.linalg import splu

        size, entries = matrix.shape[0], matrix.entries.num
        lengths = bit_lengths(entries)
        self.row_bits = largest(lengths, matrix.row, size)
        col_shifts = -largest(lengths - self.row_bits[matrix.row], matrix.col, size)
        self.col_shifts = col_shifts.astype(object)
        self.matrix = replace(matrix, entries=Vector(entries << self.col_shifts[matrix.col]))
        self.limbs = Limbs(self.matrix) if _suits_limbs(self.matrix) else None
        scaled = _floats(self.matrix.entries.num, self.row_bits[matrix.row])
        floats = csr_array((scaled, matrix.col, matrix.pointers), shape=matrix.shape)
        # The ordering bounds the fill by that of A'A, in which each row of A is a clique. So long rows become columns.
        by_rows, by_columns = ((np.bincount(index) ** 2).sum() for index in (matrix.row, matrix.col))
        self.orientation = "T" if by_rows > by_columns else "N"
        try:
            self.factors = splu((floats.T if self.orientation == "T" else floats).tocsc())
        except RuntimeError:
            raise IllConditioned from None

    def times(self, x: Array) -> Array:
        return np.add.reduceat(self.matrix.entries.num * x[self.matrix.col], self.matrix.pointers[:-1])

    def digits(self, rhs: Array) -> Iterator[tuple[Array, int]]:
        """Pairs (d, e) such that the vectors d 2^e add up to the solution. They end only if it is dyadic."""
        residual, bits, previous = rhs, 0, np.inf  # the true residual is residual / 2^bits
        while residual.any():
            count_work(50_000 + 500 * len(rhs) + 30 * len(self.matrix.row) + 3 * self.factors.nnz)
            scaled, excess = self._leading_bits(residual)
            step = self.factors.solve(scaled, self.orientation)
            size = np.abs(step).max()
            shift = DIGIT_BITS - int(np.frexp(size)[1])
            exponent = excess - shift - bits
            if not 0 < size < np.inf or exponent > previous - _LEAST_GAIN:
                raise IllConditioned
            digit, previous = np.rint(np.ldexp(step, shift)).astype(np.int64), exponent
            yield digit, exponent
            product = self.limbs.times(digit) if self.limbs else self.times(digit.astype(object))
            if -exponent >= bits:
                residual, bits = (residual << (-exponent - bits)) - product, -exponent
            else:
                residual = residual - (product << (exponent + bits))

    def _leading_bits(self, residual: Array) -> tuple[Array, int]:
        """Floats f and an integer e with residual = f 2^(e + row_bits), nearly."""
        if self.row_bits.max() < 500:
            try:
                scaled = np.ldexp(residual.astype(np.float64), -self.row_bits)
                if np.abs(scaled).max() < 2.0**500:
                    return scaled, 0
            except OverflowError:
                pass
        excess = int((bit_lengths(residual) - self.row_bits)[residual.astype(bool)].max())
        return _floats(residual, self.row_bits + excess), excess

    def solution(self, digits: list[tuple[Array, int]], den: Any, rhs: Array) -> Vector | None:
        """The solution, if its denominator is `den` times a short number."""
        wanted = den.bit_length() - digits[-1][1] // 16 + 4 * DIGIT_BITS
        enough = next((count for count, (_, exponent) in enumerate(digits, 1) if -exponent > wanted), len(digits))
        values, exponent = _assemble(digits[:enough])
        bits, values = -exponent, values * den
        for index in range(len(values)):
            error = den.bit_length() + DIGIT_BITS
            if (values[index] + (1 << error)) % (1 << bits) >> (error + 1):
                if not (factor := _denominator(values[index], bits, error)):
                    return None
                den, values = den * factor, values * factor
        num = (values + (mpz(1) << (bits - 1))) >> bits
        return Vector(num << self.col_shifts, den) if (self.times(num) == rhs * den).all() else None


def _limb_count(matrix: Matrix) -> int:
    return int(bit_lengths(matrix.entries.num).max()) // 32 + 1


def _suits_limbs(matrix: Matrix) -> bool:
    """Whether limbs are safe, and faster than Python's integers: they cost more by the row and less by the entry."""
    cost = _limb_count(matrix) * (matrix.shape[0] // 4 + 100) + 2 * matrix.shape[0]
    return len(matrix.row) > cost and np.diff(matrix.pointers).max() < _LONGEST_ROW


class Limbs:
    """Multiplies long integers by a digit in int64: the matrix in limbs of 32 bits, and the digit in pieces of 16."""

    def __init__(self, matrix: Matrix) -> None:
        from scipy.sparse import csr_array

        (m, n), entries = matrix.shape, matrix.entries.num
        self.count = count = _limb_count(matrix)
        magnitudes = b"".join(abs(entry).to_bytes(4 * count, "little") for entry in entries.tolist())
        limbs = np.frombuffer(magnitudes, dtype="<u4").reshape(-1, count) * np.where(entries < 0, -1, 1)[:, None]
        entry, limb = np.nonzero(limbs)
        places = (limb * m + matrix.row[entry], matrix.col[entry])
        self.stacked = csr_array((limbs[entry, limb], places), shape=(count * m, n))

    def times(self, x: Array) -> Array:
        """From int64s of at most 2^DIGIT_BITS to Python integers."""
        # sums[t] has the weight 2^(16 t). The top ones take the carries, and end up holding the sign.
        sums = np.zeros((2 * self.count + 5, self.stacked.shape[0] // self.count), dtype=np.int64)
        for place, piece in enumerate((x & 0xFFFF, x >> 16 & 0xFFFF, x >> 32)):
            sums[place : place + 2 * self.count : 2] += (self.stacked @ piece).reshape(self.count, -1)
        for place in range(len(sums) - 1):
            sums[place + 1] += sums[place] >> 16
        packed = sums.T.astype("<u2", order="C").view(f"V{2 * len(sums)}").ravel().tolist()
        return objects(int.from_bytes(row, "little", signed=True) for row in packed)


def _floats(integers: Array, exponents: Array) -> Array:
    """integers / 2^exponents, however long the integers."""
    dropped = np.maximum(bit_lengths(integers) - 64, 0)
    return np.ldexp((integers >> dropped.astype(object)).astype(np.float64), dropped - exponents)


def _assemble(digits: list[tuple[Array, int]]) -> tuple[Array, int]:
    """The sum of the digits, as one digit."""
    if len(digits) == 1:
        return digits[0][0].astype(object), digits[0][1]
    (high, above), (low, below) = _assemble(digits[: len(digits) // 2]), _assemble(digits[len(digits) // 2 :])
    check_time()
    total = (high << (above - below)) + low
    return (objects(map(mpz, total)) if 16 <= len(digits) <= 32 else total), below


def _denominator(value: Any, bits: int, error: int) -> Any:
    """The q of a fraction within 2^(error - bits) of value / 2^bits, if q is too short to be chance. Otherwise 0."""
    # Euclid's algorithm, on remainders r = q value modulo 2^bits.
    r0, r1, q0, q1 = mpz(1) << bits, mpz(value) % (mpz(1) << bits), mpz(0), mpz(1)
    stop = (bits + error) // 2
    while r1.bit_length() > stop:
        dropped = r0.bit_length() - 2 * _LEHMER_BITS
        if dropped > stop and r0.bit_length() - r1.bit_length() < _LEHMER_BITS // 2:
            check_time()
            a, b, c, d = _euclid_steps(int(r0 >> dropped), int(r1 >> dropped))
            r0, r1, q0, q1 = a * r0 + b * r1, c * r0 + d * r1, a * q0 + b * q1, c * q0 + d * q1
            (r1, q1), (r0, q0) = sorted((r, q) if r >= 0 else (-r, -q) for r, q in ((r0, q0), (r1, q1)))
        if r1.bit_length() > stop:
            quotient, remainder = divmod(r0, r1)
            r0, r1, q0, q1 = r1, remainder, q1, q0 - quotient * q1
    return abs(q1) if r1 <= abs(q1) << error and 2 * q1.bit_length() + error + 16 < bits else 0


def _euclid_steps(r0: int, r1: int) -> tuple[int, int, int, int]:
    """The matrix of the steps that halve the length of two leading parts (Lehmer)."""
    a, b, c, d = 1, 0, 0, 1
    while r1.bit_length() > _LEHMER_BITS + 16:
        quotient, remainder = divmod(r0, r1)
        r0, r1, a, b, c, d = r1, remainder, c, d, a - quotient * c, b - quotient * d
    return a, b, c, d
