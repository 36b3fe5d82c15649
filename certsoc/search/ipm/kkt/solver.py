"""The scaling of all coordinates, and the interface of the KKT solvers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from certsoc.exact import Array
from certsoc.numerics.arithmetic import Number
from certsoc.search.algebra.cone import ConeScaling
from certsoc.search.algebra.program import Program, System


@dataclass(frozen=True, eq=False)
class Scaling:
    """z = W' (scaled z) and s = inverse(W) (scaled s).

    On free coordinates W is a large number. They then act as half-lines far from their boundary, which keeps the
    linear system regular when rows or free columns are dependent.
    """

    program: Program
    on_cone: ConeScaling
    free_x: Number
    free_y: Number
    shares: Any = None  # by coordinate: 1 on the cones, else the share of W that its size calls for

    @cached_property
    def inverse(self) -> Scaling:
        return Scaling(self.program, self.on_cone.inverse, 1 / self.free_x, 1 / self.free_y)

    def inverted_beside(self, is_x: bool) -> Scaling:
        """W on the side of x or on that of y, and inverse(W') on the other."""
        free = (self.free_x, 1 / self.free_y) if is_x else (1 / self.free_x, self.free_y)
        return Scaling(self.program, self.on_cone.inverted_on(self.program.block_is_x != is_x), *free)

    def __call__(self, v: Array) -> Array:
        return self.on_cone.between(v, self.program.in_cone, self.free_x, self.free_y)


class KktSolver(ABC):
    """Solves (I + WQW') d = target + W residual, which moves a pair (z, s) onto the subspace s = Qz.

    The move is W'd for z, and inverse(W) (target - d) for s. With a zero target it is the shortest in the scaled space.
    """

    error = 0.0  # of the last solve, in units of the accuracy that it was asked for
    correctors: int  # how many further solves are worth trying, to make more of one factorisation
    system_type = System  # in which it wants the numbers
    system: System
    scaling: Scaling
    _factored: Scaling | None = None

    def use(self, system: System, scaling: Scaling) -> None:
        """Factors for this W, unless that is the one whose factors it holds."""
        if self._factored is not scaling:
            self._factored = None  # the factorisation may fail halfway
            is_new_system = getattr(self, "system", None) is not system
            self.system, self.scaling = system, scaling
            if is_new_system:
                self.convert()
            self.update()
            self._factored = scaling

    def convert(self) -> None:  # noqa: B027
        """Prepares for the numbers of a new system."""

    @abstractmethod
    def update(self) -> None:
        """Factors for a new scaling."""

    @abstractmethod
    def solve(self, target: Array, residual: Array, accuracy: Number, only: Array | None = None) -> tuple[Array, Array]:
        """W'd and d. A solver that iterates stops once the error in d is about `accuracy`.

        `only` masks the equations of one side, if no others matter. The move may then be longer than the shortest.
        """

    @abstractmethod
    def work(self) -> float:
        """About the nanoseconds of the last factorisation and of an iteration's solves, by their sizes alone."""

    def preview(self, target: Array) -> Array | None:
        """The d on the cones for a target there and no residual, in float64, if that is far cheaper than a solve."""
        return None

    def estimate(self, target: Array, unit: Number, residual: Array, accuracy: Number) -> Array | None:
        """The same with a residual, where the target and d are multiples of `unit`."""
        return None

    def slack_move(self, scaling: Scaling, move: Array, slack: Array, residual: Array) -> Array:
        """The move of s on the cones that belongs to a solve's move of z. `slack` is that move, scaled."""
        return scaling.on_cone.inverse(slack)
