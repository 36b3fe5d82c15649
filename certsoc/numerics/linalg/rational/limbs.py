"""The product of a sparse matrix of long integers with a vector of short ones, in int64 pieces."""

import numpy as np

from certsoc.exact import Array, Matrix, objects
from certsoc.numerics.linalg.rational.integers import bit_lengths

SHORT_BITS = 48  # of the vector, which is cut in three pieces of 16 bits; the matrix is cut in limbs of 32
_LONGEST_ROW = 2**13  # two sums of that many 48-bit products fit in an int64


def _limb_count(matrix: Matrix) -> int:
    return int(bit_lengths(matrix.entries.num).max()) // 32 + 1


def suits_limbs(matrix: Matrix) -> bool:
    """Whether limbs are safe, and faster than Python's integers: they cost more by the row and less by the entry."""
    cost = _limb_count(matrix) * (matrix.shape[0] // 4 + 100) + 2 * matrix.shape[0]
    return len(matrix.row) > cost and np.diff(matrix.pointers).max() < _LONGEST_ROW


class Limbs:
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
        """From int64s of at most 2^SHORT_BITS to Python integers."""
        # sums[t] has the weight 2^(16 t). The top ones take the carries, and end up holding the sign.
        sums = np.zeros((2 * self.count + 5, self.stacked.shape[0] // self.count), dtype=np.int64)
        for place, piece in enumerate((x & 0xFFFF, x >> 16 & 0xFFFF, x >> 32)):
            sums[place : place + 2 * self.count : 2] += (self.stacked @ piece).reshape(self.count, -1)
        for place in range(len(sums) - 1):
            sums[place + 1] += sums[place] >> 16
        packed = sums.T.astype("<u2", order="C").view(f"V{2 * len(sums)}").ravel().tolist()
        return objects(int.from_bytes(row, "little", signed=True) for row in packed)
