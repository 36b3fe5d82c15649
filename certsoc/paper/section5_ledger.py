"""Turns approximate cuts into the short, exact ones of a ledger, on the blocks of `Homogeneous`."""

import math
from fractions import Fraction

import numpy as np
from gmpy2 import mpq

from certsoc.exact import Array, Matrix, Vector
from certsoc.exact.numerals import rational
from certsoc.model.certificate import Cut, Ledger, Shrink
from certsoc.model.cones import FREE
from certsoc.model.conic import Conic
from certsoc.model.homogeneous import Homogeneous, lorentz_map
from certsoc.numerics.arithmetic import arithmetic_named
from certsoc.numerics.arithmetic.integers import log2_of, log2_sizes, on_grid, times_powers_of_two
from certsoc.paper.section2_automorphism import onto_truncation
from certsoc.paper.section3_cuts import deepest_cut
from certsoc.results.statistics import current, phase
from certsoc.search.algebra.second_order import SecondOrderCones

_MU_BITS, _THETA_BITS, _NORMAL_BITS = 16, 16, 24  # relative to the mean mu, to 1, and to a normal's smaller eigenvalue


def note_cut(blocks: SecondOrderCones, chosen: Array, log2_determinants: Array) -> None:
    """For the statistics. A block's volume is det(w)^(-d/2) of the standard one."""
    statistics = current()
    statistics.cuts += int(chosen.sum())
    statistics.volumes.append(0.0 - log2_determinants * blocks.sizes * (math.log10(2) / 2))


class BelowEps(Exception):
    """Ends a search with the answer no-eps-interior."""

    def __init__(self, ledger: Ledger) -> None:
        super().__init__()
        self.ledger = ledger


class Keeper:
    """The cuts so far and the state w that they lead to. It takes only those that the checker's rule accepts."""

    def __init__(self, conic: Conic, eps: Fraction | None = None, *, wanted: bool = False) -> None:
        """`wanted` says that the cuts are of interest whether or not they prove anything."""
        self.eps, self.wanted, self.cuts, self.all_published = eps, wanted, list[Cut](), True
        system = Homogeneous(conic)
        self.has_tau = system.has_tau
        self.cones, self.blocks = system.cones, SecondOrderCones(system.cones.first)
        self.w = system.identity.rationals()
        self.determinants = self.cones.determinants(self.w)
        # The multipliers (-A'y, y, -b'y) as matrices on y: for the blocks, and for the forms where they must be zero.
        rows = np.arange(len(conic.b))
        on_tau = [Matrix.column(-conic.b).T] if system.has_tau else []
        multipliers = Matrix.stack([-conic.a.T, Matrix.identity(len(rows)), *on_tau])
        dual_map = lorentz_map(system.form_cones[system.proper], dual=True)
        self.to_blocks = dual_map.times(multipliers.select(system.proper, rows))
        self.to_free = multipliers.select(np.flatnonzero(system.form_cones.kind == FREE), rows)
        self._log2_entries = [log2_sizes(matrix.entries) for matrix in (self.to_blocks, self.to_free)]

    @property
    def ledger(self) -> Ledger:
        return Ledger("paper" if self.all_published and self.cuts else "general", tuple(self.cuts))

    def stop_at_eps(self) -> None:
        """Step 5 of section 5: raises `BelowEps` if some volume is below eps^d V_d."""
        if self.eps is not None and max(self.determinants, default=0) * rational(self.eps) ** 2 > 1:
            raise BelowEps(self.ledger)

    def wants(self, log2_condition: float) -> bool:
        """An interior-point iterate is worth a cut, unless it is plainly far from eps and nobody wants the cuts."""
        return self.wanted or (self.eps is not None and log2_condition > -log2_of(self.eps) / 2)

    def feed(self, y: Vector) -> bool:
        """Takes the deepest cut that any multipliers y give, and says whether there was one."""
        with phase("ledger"):
            y = self._zero_on_free_forms(y, self._grid_of_y())
            s = self.to_blocks @ y
            if not s.nonzero().any():
                return False
            limit = 20 + (0 if self.eps is None else 2 * max(0, -log2_of(self.eps)))
            log2_condition = self._log2_radii().max() + log2_sizes(Vector.of(self.w[self.blocks.starts])).max()
            arithmetic = arithmetic_named("mpfr", int(2 * (log2_condition + limit)) + 100)
            with arithmetic.active():
                g = onto_truncation(self.blocks, arithmetic, arithmetic.array(Vector.of(self.w)))
                cut = deepest_cut(self.blocks, arithmetic, g(arithmetic.array(s)), limit)
                mu, theta, normals = map(arithmetic.exact, (cut.mu, cut.theta, g.inverse(cut.normals)))
        if not (cut.chosen.any() and self.add(y, mu, cut.chosen, theta, normals)):
            return False
        note_cut(self.blocks, cut.chosen, log2_sizes(Vector(self.determinants)))
        return True

    def add(
        self, y: Vector, mu: Vector, chosen: Array, theta: Vector, normals: Vector, published: bool = False
    ) -> bool:
        """Rounds a cut that has room to spare, and takes it if it is then valid. A published one shrinks by 0.96^d."""
        with phase("ledger"):
            index = np.flatnonzero(self.blocks.spread(chosen))
            part, normals, theta = self.cones[index], normals[index], on_grid(theta[chosen], -_THETA_BITS)
            log2_determinants = log2_sizes(Vector(part.determinants(normals.num), normals.den**2))
            grid = log2_determinants - log2_sizes(normals[part.starts]) - np.log2(part.sizes) - _NORMAL_BITS
            if not np.isfinite(grid).all():
                return False
            normals = _on_grids(normals, np.floor(grid).astype(np.int64)[part.block])
            new = normals.rationals()
            determinants = part.determinants(new)
            if not (part.position(normals.num) > 0).all():
                return False
            if published and not (self.determinants[chosen] <= mpq(96, 100) ** 2 * determinants).all():
                return False
            # A cut keeps its meaning when y and mu are scaled alike, so the mu can be integers.
            shift = _MU_BITS - math.floor(log2_of(mu.rationals().sum() / len(mu)))
            y, mu = times_powers_of_two(y, shift), on_grid(times_powers_of_two(mu, shift), 0)
            blend, coarsest = theta.rationals()[part.block], self._grid_of_y()
            for finer in (0, 32, 128, 512):  # the exact solve on the free forms can magnify the rounding of y
                short = self._zero_on_free_forms(_on_grids(y, coarsest - finer), coarsest)
                t = mu.num[self.cones.block] * self.w + (self.to_blocks @ short).rationals()
                slack = (1 - blend) * self.w[index] + blend * t[index] / mu.num.sum() - new
                if (self.cones.position(t) >= 0).all() and (part.position(slack) >= 0).all():
                    break
            else:
                return False
            spans = zip(np.flatnonzero(chosen).tolist(), theta.rationals(), part.starts, part.sizes, strict=True)
            shrinks = (Shrink(block, share, normals[start : start + size]) for block, share, start, size in spans)
            self.cuts.append(Cut(short, mu, tuple(shrinks)))
            self.w[index], self.determinants[chosen] = new, determinants
            self.all_published &= published
            return True

    def _log2_radii(self) -> Array:
        """By block, about the norm of the longest point of its truncated cone."""
        return log2_sizes(Vector(self.w[self.blocks.starts] / self.determinants))

    def _grid_of_y(self) -> Array:
        """By row, the exponent of a change that moves no scaled block of the multipliers by more than about 1."""
        radii, effects = self._log2_radii(), np.full(self.to_blocks.shape[1], -np.inf)
        np.maximum.at(effects, self.to_blocks.col, self._log2_entries[0] + radii[self.cones.block[self.to_blocks.row]])
        np.maximum.at(effects, self.to_free.col, self._log2_entries[1] + radii.max(initial=0))
        effects[np.isinf(effects)] = 0
        return -np.ceil(effects + math.log2(len(self.to_blocks.row) + 1)).astype(np.int64)

    def _zero_on_free_forms(self, y: Vector, grid: Array) -> Vector:
        """An exact correction, on the rows where it disturbs the blocks least."""
        from certsoc.numerics.linalg.rational import solve_any

        correction = solve_any(self.to_free, self.to_free @ y, grid)
        return Vector.zeros(len(y)) if correction is None else y - correction


def _on_grids(values: Vector, exponents: Array) -> Vector:
    return times_powers_of_two(on_grid(times_powers_of_two(values, -exponents), 0), exponents)
