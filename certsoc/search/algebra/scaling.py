"""A rescaling of all coordinates, and the linear system that projects in the scaled space."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from certsoc.exact import Array
from certsoc.numerics.arithmetic import Number
from certsoc.search.algebra.compiled import CompiledAutomorphism
from certsoc.search.algebra.lorentz import Automorphism
from certsoc.search.algebra.program import Program, System


class PrecisionLost(ArithmeticError):
    """Rounding errors have spoilt a step."""


@dataclass(frozen=True, eq=False)
class Scaling:
    """z = W (scaled z) and s = inverse(W) (scaled s).

    On free coordinates W is a large number. They then act as half-lines far from their boundary, which keeps the
    linear system regular when rows or free columns are dependent.
    """

    program: Program
    cones: Automorphism
    free_x: Number
    free_y: Number
    shares: Array | None = None  # by coordinate: 1 on the cones, else the share of W that its size calls for

    @cached_property
    def inverse(self) -> Scaling:
        return Scaling(self.program, self.cones.inverse, 1 / self.free_x, 1 / self.free_y)

    def __call__(self, v: Array) -> Array:
        program = self.program
        if isinstance(self.cones, CompiledAutomorphism) and v.dtype == np.float64:
            return np.asarray(self.cones.between(v, program.cone.start, self.free_x, self.free_y))
        on_x, on_y = v[..., program.free_x] * self.free_x, v[..., program.free_y] * self.free_y
        return np.concatenate([on_x, self.cones(v[..., program.cone]), on_y], axis=-1)


class Projector(ABC):
    """Solves (I + WQW) d = target + W residual, which moves a pair (z, s) onto the subspace s = Qz.

    The move is W d for z, and inverse(W) (target - d) for s. With a zero target it is the shortest in the scaled space.
    """

    error: float  # of the last solve, in units of the accuracy that it was asked for
    correctors: int  # how many further solves are worth trying, to make more of one factorisation
    factored: Scaling | None = None  # by which the rounds that share it know whose factorisation it holds

    @abstractmethod
    def work(self) -> float:
        """About the nanoseconds of the last factorisation and of an iteration's solves, by their sizes alone."""

    def preview(self, target: Array) -> Array | None:
        """The d on the cones for a target there and no residual, in float64, if that is far cheaper than a solve."""
        return None

    def estimate(self, target: Array, residual: Array, accuracy: Number) -> Array | None:
        """The same with a residual, for a target in the arithmetic itself."""
        return None

    def slack_move(self, scaling: Scaling, move: Array, slack: Array, residual: Array) -> Array:
        """The move of s on the cones that belongs to a solve's move of z. `slack` is that move, scaled."""
        return scaling.cones.inverse(slack)

    @abstractmethod
    def rescale(self, system: System, scaling: Scaling) -> None:
        """Factors for a new W, which holds until the next call."""

    @abstractmethod
    def solve(self, target: Array, residual: Array, accuracy: Number, only: Array | None = None) -> tuple[Array, Array]:
        """W d and d. A projector that iterates stops once the error in d is about `accuracy`.

        `only` masks the equations of one side, if no others matter. The move may then be longer than the shortest.
        """
