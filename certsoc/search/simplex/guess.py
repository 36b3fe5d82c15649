"""Bases from HiGHS, which are only guesses, and their iterative refinement.

Refinement follows Gleixner, Steffy and Wolter (INFORMS J. Computing 28, 2016): move the origin to the exact basic
solution, take the reduced costs as costs, and magnify both until what is wrong with them is large enough for floats.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from gmpy2 import frexp, mpfr

from certsoc.deadline import count_work, remaining, work_left
from certsoc.exact import Array, Matrix, Vector
from certsoc.numerics.arithmetic.integers import exponents, largest
from certsoc.results.statistics import phase, progress
from certsoc.search.simplex.pivots import Basis
from certsoc.search.simplex.program import Program, improving

_TOLERANCE = 1e-9
_BOUND_BITS, _COST_BITS, _ENTRY_BITS = 60, 50, 40  # larger numbers are cut short, to what HiGHS accepts
_DEPENDENT_EQUATIONS = 1 << 10  # HiGHS's search for them can take longer than the solve, which finds them anyway
_IPM_PIVOTS = 200  # that one of its interior-point iterations counts as
_COMFORTABLE_BITS = 20  # data whose typical size is within this of 1 are not rescaled


class Guesser:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.units = _units(program.a)  # z[j] is measured in units of 2^units[j]
        self.primal_scale = self.dual_scale = 0  # exponents of the last magnification

    @phase("basis guess")
    def first(self, solver: str) -> tuple[bool, Basis]:
        """Whether HiGHS found an optimum, and its last basis, or else that of the slacks."""
        progress("asking HiGHS for a basis")
        program, units = self.program, self.units
        m, n = program.a.shape
        sizes = [exponents(bound.value) - units for bound in (program.lower, program.upper)]
        lower, upper = self._box(Vector.zeros(n + m), _centring(np.concatenate(sizes)))
        cost = _floats(program.c, units[:n] + _centring(exponents(program.c) + units[:n]), _COST_BITS)
        highs = self._load(program.a, cost, lower, upper)
        highs.setOptionValue("solver", solver)
        optimal, status = _run(highs)
        if status is None:
            return False, Basis(program, np.arange(n + m) >= n, np.zeros(n + m, dtype=bool))
        return optimal, Basis(program, status == 1, status == 2)

    @phase("basis guess")
    def refined(self, basis: Basis) -> Basis | None:
        """A basis that should be less wrong than this one, which is nonsingular and not optimal."""
        import highspy

        program, units, z, reduced = self.program, self.units, basis.z, basis.reduced
        m, n = program.a.shape
        over_lower, under_upper = sides = program.sides(z)
        violations = [
            exponents(z[wrong] - bound.value[wrong]) - units[wrong]
            for bound, wrong in ((program.lower, over_lower < 0), (program.upper, under_upper < 0))
        ]
        # One side at a time, bounds first. The other keeps its magnification, or its repair would be undone.
        if len(errors := np.concatenate(violations)):
            self.primal_scale = -int(errors.max())
        else:
            self.dual_scale = -int((exponents(reduced) + units)[improving(sides, reduced)].max())
        lower, upper = self._box(z, self.primal_scale)
        # Slacks now have costs, so they become columns, and the rows become equations.
        zeros = np.zeros(m)
        cost = _floats(reduced, units + self.dual_scale, _COST_BITS)
        highs = self._load(program.equations, cost, np.append(lower, zeros), np.append(upper, zeros))
        names = highspy.HighsBasisStatus
        start = highspy.HighsBasis()
        codes = np.select([basis.basic, basis.on_upper, program.lower.finite], [1, 2, 0], 3)
        start.col_status, start.row_status = [names(code) for code in codes.tolist()], [names.kLower] * m
        highs.setBasis(start)
        _, status = _run(highs)
        if status is None:
            return None
        basic = status[: n + m] == 1
        basic[n:] |= status[n + m :] == 1
        return Basis(program, basic, status[: n + m] == 2)

    def _box(self, origin: Vector, shift: int) -> tuple[Array, Array]:
        lower, upper = (
            np.where(bound.finite, _floats(bound.value - origin, shift - self.units, _BOUND_BITS), absent)
            for bound, absent in ((self.program.lower, -np.inf), (self.program.upper, np.inf))
        )
        return lower, upper

    def _load(self, matrix: Matrix, cost: Array, lower: Array, upper: Array) -> Any:
        """The bounds are those of the columns and then of the rows."""
        import highspy

        m, n = matrix.shape
        shifts = self.units[matrix.col] - self.units[len(self.program.c) + matrix.row]
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("small_matrix_value", 1e-12)
        highs.setOptionValue("primal_feasibility_tolerance", _TOLERANCE)
        highs.setOptionValue("dual_feasibility_tolerance", _TOLERANCE)
        highs.setOptionValue("presolve_rule_off", _DEPENDENT_EQUATIONS)
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_, lp.col_cost_ = m, n, cost
        lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_ = lower[:n], upper[:n], lower[n:], upper[n:]
        lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.pointers.tolist(), matrix.col.tolist()
        lp.a_matrix_.value_ = _floats(matrix.entries, shifts, _ENTRY_BITS).tolist()
        highs.passModel(lp)
        return highs


def _run(highs: Any) -> tuple[bool, Array | None]:
    """Whether HiGHS ends at an optimum, and for columns and rows 0 at lower, 1 in the basis, 2 at upper, 3 at zero."""
    import highspy

    size = highs.getNumRow() + highs.getNumCol()
    per_pivot = 1 + highs.getNumNz() + 10 * size
    count_work(2e6 + 1000 * per_pivot)
    affordable = work_left() / per_pivot
    highs.setOptionValue("simplex_iteration_limit", int(min(10 * size + 1000, affordable + 1)))
    highs.setOptionValue("ipm_iteration_limit", int(min(300, affordable / _IPM_PIVOTS + 1)))
    highs.setOptionValue("time_limit", max(remaining(), 0.0))
    # HiGHS runs beside this thread, which stays free to see Ctrl-C and to stop it.
    highs.HandleUserInterrupt = True
    with ThreadPoolExecutor(1) as worker:
        try:
            worker.submit(highs.run).result()
        finally:
            highs.cancelSolve()
    info = highs.getInfo()
    pivots = max(info.simplex_iteration_count, 0) + max(info.crossover_iteration_count, 0)
    count_work(per_pivot * (pivots + _IPM_PIVOTS * max(info.ipm_iteration_count, 0)))
    basis = highs.getBasis()
    status = np.array([code.value for code in basis.col_status + basis.row_status]) if basis.valid else None
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal, status


def _units(a: Matrix) -> Array:
    """Exponents for x and Ax that bring the entries of A near 1, if they are not comfortably so already."""
    (m, n), sizes = a.shape, exponents(a.entries)
    rows, cols = np.zeros(m, dtype=np.int64), np.zeros(n, dtype=np.int64)
    if np.abs(sizes).max(initial=0) > _COMFORTABLE_BITS:
        for _ in range(8):
            rows = _midrange(sizes + cols[a.col], a.row, m)
            cols = -_midrange(sizes - rows[a.row], a.col, n)
    return np.concatenate([cols, rows])


def _midrange(values: Array, group: Array, groups: int) -> Array:
    """Halfway between the extremes, but near enough to the largest that only small entries are lost."""
    top, bottom = largest(values, group, groups), -largest(-values, group, groups)
    return np.maximum((top + bottom) // 2, top - _COMFORTABLE_BITS // 2)


def _centring(sizes: Array) -> int:
    sizes = sizes[np.isfinite(sizes)]
    middle = int(np.median(sizes)) if len(sizes) else 0
    return -middle if abs(middle) > _COMFORTABLE_BITS // 2 else 0


def _floats(vector: Vector, shifts: Array, bits: int) -> Array:
    """vector * 2^shifts, whatever the range of the vector, and cut short at 2^bits."""
    mantissas, powers = np.frexp(vector.floats() if vector.den.bit_length() < 900 else np.zeros(len(vector)))
    den = mpfr(vector.den)
    for k in np.flatnonzero(vector.nonzero() & ~(np.isfinite(mantissas) & (mantissas != 0))).tolist():
        powers[k], mantissas[k] = frexp(mpfr(vector.num[k]) / den)
    return np.clip(np.ldexp(mantissas, np.minimum(powers + shifts, bits + 1)), -(2.0**bits), 2.0**bits)
