"""The user's own expressions and constraints at a point. No variable's value is touched."""

from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.atom import Atom
from cvxpy.transforms.indicator import indicator
from cvxpy.transforms.partial_optimize import PartialProblem

from certsoc.cvxpy.balls import Ball, OutsideDomain, ball_of, dense
from certsoc.cvxpy.cones import cone_of
from certsoc.cvxpy.expressions import brief, nodes_of, projections
from certsoc.results.findings.cvxpy import Disagreement


class Violated(Exception):
    """The point misses something by more than rounding explains. Its argument is a Disagreement."""


class Evaluation:
    """`point` has a ball for the id of each variable. Each row of the conic form may be missed by `shift`."""

    def __init__(self, point: dict[int, Ball], shift: float = 0.0) -> None:
        self._point, self._shift = point, shift
        self._known: dict[int, tuple[Any, Ball]] = {}  # a node is kept, so that no other gets its id

    def ball(self, expression: Any) -> Ball:
        for node in nodes_of(expression, _operands, self._known):
            ball = self._of_node(node)
            if self._shift and not node.is_constant():
                ball = ball.widened(self._shift * (1 + abs(ball.centre)))
            self._known[id(node)] = node, ball
        return self._known[id(expression)][1]

    def require(self, constraint: Any, name: str) -> Ball:
        """Returns for each entry or cone a number that is negative where there is slack."""
        if (cone := cone_of(constraint)) is None:
            # CVXPY replaces the other cones that get here by approximations, which need not meet them.
            return Ball.unknown(())
        excess = cone.excess(constraint, lambda side: self.ball(side).widened(self._shift))
        if (is_violated := excess.low > 0).any():
            amount = np.max(excess.centre[is_violated])
            raise Violated(Disagreement.VIOLATION(name=name, amount=amount, constraint=brief(constraint)))
        return excess

    def _of_node(self, node: Any) -> Ball:
        if 0 in node.shape:
            return Ball(np.zeros(node.shape))
        if isinstance(node, cp.Variable):
            return self._point.get(node.id) or Ball.unknown(node.shape)
        if isinstance(node, cp.Constant | cp.Parameter):
            return _of_data(node)
        if isinstance(node, indicator):
            for constraint in node.args:
                self.require(constraint, "a constraint of an indicator")
            return Ball(np.zeros(()))
        if isinstance(node, PartialProblem):  # its own variables are part of the point
            for constraint in node.args[0].constraints:
                self.require(constraint, "a constraint of a partial problem")
            return self.ball(node.args[0].objective.expr)
        if isinstance(node, cp.perspective):
            return self._of_perspective(node)
        try:
            return ball_of(node, [self._known[id(argument)][1] for argument in _operands(node)], self._shift)
        except OutsideDomain:
            raise Violated(Disagreement.DOMAIN(atom=brief(node))) from None
        except (ArithmeticError, ValueError, TypeError, IndexError, NotImplementedError):
            # From an atom's `numeric`, at values that overflowed or in a sparse format that it does not take.
            return Ball.unknown(node.shape)

    def _of_perspective(self, node: Any) -> Ball:
        """s f(x / s)."""
        s = self.ball(node.args[0]).widened(0)
        s = Ball(s.centre.item(), s.radius.item())
        if not s.low > 0:
            return Ball.unknown(node.shape)
        scaled = {}
        for variable in node.args[1:]:
            x = self.ball(variable)
            scaled[variable.id] = Ball(x.centre / s.centre, x.greatest_size / s.low - abs(x.centre) / s.centre)
        inner = Evaluation(scaled, self._shift / float(s.low)).ball(node.f)
        return Ball(inner.centre * s.centre, inner.greatest_size * s.high - abs(inner.centre) * s.centre)


def _operands(node: Any) -> list[Any]:
    return list(node.args) if isinstance(node, Atom) else []


def _of_data(leaf: Any) -> Ball:
    """The radius covers what CVXPY does not read.

    That is the real part of what it takes for imaginary, and all by which a parameter's value misses its attributes.
    """
    if leaf.sparse_idx is not None:
        return Ball(leaf.value_sparse)
    is_complex = np.iscomplexobj(value := leaf.value)
    if is_complex and leaf.is_imag() and np.max(abs(value.real)):
        return Ball(dense(value).astype(complex), abs(dense(value).real))
    if sp.issparse(value):  # a parameter keeps a diagonal matrix in a format without indexing
        return Ball(sp.csc_array(value) if value.ndim == 2 else value)
    value = np.asarray(value, dtype=complex if is_complex else float)  # CVXPY keeps complex64, and single Fractions
    if isinstance(leaf, cp.Constant):
        return Ball(value)
    return Ball(value, sum(2 * abs(value - nearest) for _, nearest in projections(value, leaf)))
