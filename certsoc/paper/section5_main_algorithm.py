"""The main algorithm of section 5 of the paper: call a basic procedure, rescale by its cut, and repeat."""

import math
from collections.abc import Iterator
from typing import TypeAlias, cast

import numpy as np

from certsoc.deadline import GaveUp, count_work
from certsoc.exact import Array, Vector
from certsoc.model.cones import LORENTZ, Cones
from certsoc.model.faces import Face
from certsoc.numerics.arithmetic import FLOAT64
from certsoc.numerics.arithmetic.integers import log2_sizes, times_powers_of_two
from certsoc.paper.perceptron import smooth_perceptron
from certsoc.paper.section3_cuts import ScaledCut
from certsoc.paper.section4_basic_procedure import Solution, basic_procedure, margin_for
from certsoc.paper.section5_ledger import Keeper, note_cut
from certsoc.paper.section5_rescaling import Subspace
from certsoc.results.findings.ipm import Numerical
from certsoc.results.statistics import current, phase, progress
from certsoc.search.algebra.cone import PrecisionLost
from certsoc.search.algebra.program import DUAL, PRIMAL, Program
from certsoc.search.algebra.second_order import SecondOrderCones
from certsoc.search.faces.hidden import rational_ray
from certsoc.search.ipm.iteration import Iterate, Iteration
from certsoc.search.ipm.polish import polished, projected
from certsoc.search.ipm.precision import Numerics, Precision

PROCEDURES = {"paper": basic_procedure, "perceptron": smooth_perceptron}
MOST_COORDINATES = 3000  # P is a dense matrix

# A side, and the conic's x or y. It nearly meets its equations, and is strictly inside the cones, or else this face.
Exit: TypeAlias = tuple[int, Vector, Face | None]


class Rescaling:
    """The state is the exact normal of each block's truncated cone, in the program's order and scale."""

    def __init__(self, program: Program, method: str, numerics: Numerics, keeper: Keeper | None = None) -> None:
        """It starts from the keeper's state, or else from the set F."""
        self.program, self.method, self.keeper = program, method, keeper
        self.blocks = blocks = cast(SecondOrderCones, program.cone)
        forms = program.forms[program.in_cone]
        if len(forms) > MOST_COORDINATES:
            raise GaveUp(Numerical.TOO_MANY_COORDINATES(method=method, most=MOST_COORDINATES, count=len(forms)))
        self.cones = Cones(np.full(len(forms), LORENTZ, dtype=np.int8), blocks.first)
        self.precision = Precision(program, numerics)
        # A ledger has tau, the program's last variable, after the rows. Its blocks v are 2^exponents times these.
        is_tau = (forms == len(program.conic.c) - 1) & (keeper is not None and keeper.has_tau)
        self._order = np.argsort(is_tau, kind="stable")
        self._block_order = np.argsort(is_tau[blocks.starts], kind="stable")
        self._exponents = np.where(program.is_x, program.exponents, -program.exponents)[program.in_cone]
        self.identity = Vector(blocks.first.astype(int).astype(object))
        self.normals = times_powers_of_two(self.identity, self._exponents)
        self._follow_keeper()

    def _log2_condition(self) -> float:
        heads = log2_sizes(self.normals[self.cones.starts])
        return float(heads.max() + (heads - self._log2_determinants()).max())

    def candidates(self, further: float = math.inf) -> Iterator[Exit]:
        """Asking for the next says that the last was no use. They end if the condition grows by `further` bits."""
        if not self.blocks.degree:
            yield PRIMAL, Vector.zeros(len(self.program.conic.c)), None
            return
        limit = self._log2_condition() + further
        while (log2_condition := self._log2_condition()) <= limit:
            try:
                self.precision.provide_for(log2_condition + 16)
                yield from self._until_worn()
            except (PrecisionLost, ZeroDivisionError):
                self.precision.rise()
            self._follow_keeper()

    def _until_worn(self) -> Iterator[Exit]:
        """The iterations that one factorisation by the KKT solver can carry."""
        precision, blocks, arithmetic = self.precision, self.blocks, self.precision.system.arithmetic
        with phase("projection"), arithmetic.active(), FLOAT64.active():
            subspace = Subspace(precision, arithmetic.array(self.normals))
            if subspace.is_worn and precision.is_automatic:
                raise PrecisionLost
        before = self._log2_determinants() - 2 * self._exponents[blocks.starts]
        in_ledger_order, may_touch = SecondOrderCones(blocks.first[self._order]), True
        while True:
            with phase("search"), arithmetic.active(), FLOAT64.active():
                outcome = self._basic_procedure(subspace)
                if isinstance(outcome, Solution):
                    self._keep(subspace)
                    break
                touching = self._on_face(subspace, outcome.s) if may_touch else None
            if touching is not None:
                may_touch = False
                yield touching
            with phase("rescaling"), arithmetic.active(), FLOAT64.active():
                self._record(subspace, outcome)
                subspace.rescale(outcome)
                log2_determinants = (before + 2 * subspace.log2_growth)[self._block_order]
                note_cut(in_ledger_order, outcome.chosen, log2_determinants)
                current().rounds += 1
                progress(f"iteration {current().rounds}, condition 1e{log2_determinants.max() * math.log10(2) / 2:.0f}")
                if self.keeper is not None:
                    self.keeper.stop_at_eps()
                if subspace.is_worn:
                    return self._keep(subspace)
        yield outcome.side, self._polished(subspace, outcome), None
        raise PrecisionLost

    def _basic_procedure(self, subspace: Subspace) -> Solution | ScaledCut:
        """Its work counts with that of forming P, and of the rescaling."""
        before, size, cost = current().steps, len(self.blocks.first), subspace.steps.cost
        outcome = PROCEDURES[self.method](self.blocks, subspace.steps, subspace.projection)
        # A step of the paper's takes a few rows of P, and one of the perceptron all of them.
        each = 12e3 + 10 * size * cost if self.method == "paper" else 8e4 + size * (size + 50) * cost
        count_work(1e6 + size**3 * cost / 2 + (current().steps - before) * each)
        return outcome

    def _log2_determinants(self) -> Array:
        return log2_sizes(Vector(self.cones.determinants(self.normals.num), self.normals.den**2))

    def _keep(self, subspace: Subspace) -> None:
        normals = subspace.system.arithmetic.exact(subspace.unscaled_normals())
        if not (self.cones.position(normals.num) > 0).all():
            raise PrecisionLost
        self.normals = normals

    def _follow_keeper(self) -> None:
        if self.keeper is not None:
            normals = Vector.of(self.keeper.w).scatter(self._order, len(self._order))
            self.normals = times_powers_of_two(normals, self._exponents)

    def _record(self, subspace: Subspace, cut: ScaledCut) -> None:
        if self.keeper is None:
            return
        with phase("ledger"):
            exact, blocks = subspace.system.arithmetic.exact, self._block_order
            y = subspace.system.point(DUAL, subspace.preimage(DUAL, cut.s))
            normals = times_powers_of_two(exact(subspace.unscaled_normals(cut.normals)), -self._exponents)[self._order]
            mu, theta = (subspace.steps.exact(values[blocks]) for values in (cut.mu, cut.theta))
            if not self.keeper.add(y, mu, cut.chosen[blocks], theta, normals, published=self.method == "paper"):
                raise PrecisionLost

    def _on_face(self, subspace: Subspace, s: Array) -> Exit | None:
        """The dual exit for a vector on the boundary of the cones, if rounding errors are all that keep it out."""
        program, blocks, conic = self.program, self.blocks, self.program.conic
        (low, high), margin = blocks.eigenvalues(FLOAT64, subspace.steps.floats(s)), margin_for(blocks)
        if low.min() < -margin:
            return None
        y = subspace.system.point(DUAL, subspace.preimage(DUAL, s))
        forms, values = program.forms[program.in_cone], conic.multipliers(y).rationals()
        face = Face.whole(len(conic.cones))
        face.cut[forms] = blocks.spread(low < margin)
        for block in np.flatnonzero((low < margin) & (high >= margin)):
            span = forms[blocks.block == block]
            if (ray := rational_ray(conic.cones[span], values[span], -subspace.accuracy)) is None:
                return None
            face.ray[span] = ray
        return DUAL, y, face

    def _polished(self, subspace: Subspace, solution: Solution) -> Vector:
        """Exits (C2) and (C3). Beside its own inverse the solution is an iterate, which `polished` can refine."""
        program, system, blocks, side = self.program, subspace.system, self.blocks, solution.side
        arithmetic, own = system.arithmetic, program.is_x == (side == PRIMAL)
        with phase("rounding"), arithmetic.active():
            z = subspace.preimage(side, solution.vector)
            s = system.padded(system.skew(z)[program.in_cone])
            forms = np.where(own, z, s)[program.in_cone]
            if not blocks.inside(arithmetic, forms).all():
                raise PrecisionLost
            inverse = system.padded(blocks.reflect(forms) / blocks.spread(blocks.determinants(forms)))
            iterate = Iterate(arithmetic.trim(np.where(own, z, inverse)), arithmetic.trim(np.where(own, inverse, s)))
            iteration = Iteration(system, subspace.kkt, iterate)
        if (moved := projected(iteration, side)) is None:
            raise PrecisionLost
        return polished(iteration, side, moved)
